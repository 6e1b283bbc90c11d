// The strain-gauge input.
#include <numeric>
#include <utility>

#include "models/br2003/modules/module.hpp"
#include "models/parts/converters.hpp"

namespace canisle::br2003 {

namespace {

constexpr double full_scale = 0x7FFFFF;
constexpr std::uint32_t overflow = 0x7FFFFFFF;
constexpr std::uint32_t underflow = 0x80000001;
constexpr std::uint32_t invalid = 0x80000000;
constexpr double most_bridge_amperes = 0.06;

// Three running means of seven samples in a row have their first notch at 0.14 times the rate, as the data
// sheet's software filter has.
constexpr std::array<int, 19> taps{1, 3, 6, 10, 15, 21, 28, 33, 36, 37, 36, 33, 28, 21, 15, 10, 6, 3, 1};
constexpr int taps_sum = 343;

// In mV/V, by the table "Effective Resolution of the Measurement Range in Bits".
double effective_step(std::uint32_t converter_hertz, std::uint32_t range) {
    static constexpr double steps[5][4] = {{35000, 50000, 69000, 99000},
                                           {25000, 33000, 51000, 69000},
                                           {20000, 29000, 42000, 56000},
                                           {18000, 27000, 36000, 49000},
                                           {11000, 18000, 24000, 36000}};
    const std::size_t row = std::min<std::size_t>(4, (converter_hertz - 10) / 50);
    const int column = range <= 2 ? 0 : range <= 4 ? 1 : range <= 8 ? 2 : 3;
    return (2 << column) / steps[row][column];
}

// The feed leads are in series with the bridge, and a four-wire input cannot make up for them.
double share_behind_leads(const Options& options) {
    constexpr double copper_conductivity = 56;  // m / (ohm mm^2), at 25 degC
    constexpr double copper_per_kelvin = 0.0039;
    const double leads = 2 * options.quantity("lead_length") /
                         (copper_conductivity * options.quantity("lead_cross_section")) *
                         (1 + copper_per_kelvin * (options.quantity("lead_temperature") - 25));
    const double bridge = options.quantity("bridge_resistance");
    return bridge / (bridge + leads);
}

class Ai261 final : public ScrewIn {
public:
    explicit Ai261(Slot& slot)
        : ScrewIn(slot, {.code = 0x20,
                         .deciwatts = 6,
                         .inputs = {"bridge", ""},
                         .wide = true,
                         .together = true,
                         .length_given = true}),
          excitation_(slot.terminal("excitation")),
          command_time_(slot.options().duration("calibration_time")),
          measuring_time_(slot.options().duration("measuring_time")),
          lead_share_(share_behind_leads(slot.options())),
          sampler_(slot.terminal("bridge"), 6, [this] { take_sample(); }),
          command_(excitation_.scheduler().clock(), [this] { finish_command(); }),
          excitation_watch_(excitation_.on_waveform([this](const Waveform&) { sampler_.request(); })) {}

    Word16 read(std::size_t word) override {
        const std::uint32_t data = value();
        const Trouble trouble = state_.open_wire    ? Trouble::open_wire
                                : data == overflow  ? Trouble::over_range
                                : data == underflow ? Trouble::under_range
                                                    : Trouble::none;
        if (word == 0) (void)reading(0, 0, trouble);
        if (word == 1 && reads_once() && data != invalid) {
            state_.was_read = true;
            sampler_.request();
            notify();
        }
        return static_cast<Word16>(data >> (16 * word));
    }

    [[nodiscard]] std::string hint() const override {
        if (!is_set_up())
            return "converts nothing until the configuration words 10 (rate) and 9 (range) are written, in "
                   "that order";
        return is_raw() || state_.line
                   ? ""
                   : "gives no value until it is calibrated, or set to raw values with parameter 28";
    }

private:
    struct Point {
        double raw = 0;
        double scaled = 0;
    };
    struct Line {
        double slope = 0;
        double offset = 0;
    };
    struct State {
        bool range_arrived = false;
        bool bad_parameters = false;
        bool open_wire = false;
        bool was_read = false;
        std::array<double, taps.size()> history{};
        std::size_t samples = 0;
        std::size_t equal_samples = 0;
        double sum = 0;  // of the samples that the next value averages
        std::optional<double> raw{};
        std::uint32_t measured = 0;
        unsigned done_command = 0;
        Point first{};
        std::optional<Line> line{};
    };

    [[nodiscard]] bool is_raw() const { return bit(setup(), 11); }
    [[nodiscard]] bool reads_once() const { return bit(setup(), 13) && !automatic_mode(); }
    [[nodiscard]] std::uint32_t range() const { return written(9); }
    [[nodiscard]] std::uint32_t rate() const { return written(10); }
    [[nodiscard]] bool is_set_up() const {
        return range() >= 1 && range() <= 16 && rate() >= 7 && rate() <= 500;
    }
    [[nodiscard]] std::size_t averaged() const { return rate() < 50 ? 8 : 1; }
    [[nodiscard]] bool is_overloaded() const { return excitation_.faults().load > most_bridge_amperes; }

    [[nodiscard]] std::uint32_t value() const {
        if (!state_.raw || converter_failed() || (!is_raw() && !state_.line)) return invalid;
        if (reads_once() && state_.was_read) return invalid;
        const auto beyond = [](double counts) { return std::fabs(counts) > full_scale + 0.5; };
        double counts = *state_.raw;
        if (!is_raw() && !beyond(counts)) counts = state_.line->slope * counts + state_.line->offset;
        if (beyond(counts)) return counts > 0 ? overflow : underflow;
        return static_cast<std::uint32_t>(std::lround(counts));
    }

    void reset() override {
        state_ = {};
        command_.stop();
        sampler_.stop();
        excitation_.set_level(powered());
    }

    void configured(int word, std::uint32_t /*before*/) override {
        if (word == 8) {
            const unsigned command = (written(8) >> 4) & 0xF;
            command_.start(command == 1 || command == 3 ? measuring_time_ : command_time_);
        }
        if (word != 9 && word != 10) return;
        state_.range_arrived = state_.range_arrived || word == 9;
        state_.bad_parameters = state_.range_arrived ? !is_set_up() : rate() < 7 || rate() > 500;
        if (state_.bad_parameters && refused) refused();
        state_.raw.reset();
        state_.samples = state_.equal_samples = 0;
        state_.sum = 0;
        if (!is_set_up()) return sampler_.stop();
        const Duration period = from_seconds(1.0 / static_cast<double>(rate() * averaged()));
        sampler_.start(excitation_.scheduler().now() + period, period);
    }

    void take_sample() {
        const parts::Sampler::Reading sample = *sampler_.reading();
        state_.open_wire = sample.open_wire;
        const bool fed = !excitation_.faults().open && !is_overloaded();
        const double signal = sample.open_wire ? 2.0 * range()
                              : fed            ? std::clamp(sample.value.value * lead_share_, -32.0, 32.0)
                                               : 0;
        auto& history = state_.history;
        if (state_.samples == 0) history.fill(signal);
        state_.equal_samples = signal == history[0] ? state_.equal_samples + 1 : 0;
        std::shift_right(history.begin(), history.end(), 1);
        history[0] = signal;
        state_.sum += std::inner_product(history.begin(), history.end(), taps.begin(), 0.0) / taps_sum;
        const bool complete = ++state_.samples % averaged() == 0;
        if (!complete || state_.equal_samples < taps.size() + averaged()) sampler_.request();
        if (!complete) return;
        state_.was_read = false;
        const double step = effective_step(rate() * averaged(), range());
        state_.raw = std::round(std::exchange(state_.sum, 0) / static_cast<double>(averaged()) / step) *
                     step / range() * full_scale;
        notify();
    }

    void finish_command() {
        const unsigned command = (written(8) >> 4) & 0xF;
        const Point given{static_cast<double>(static_cast<std::int32_t>(written(4))),
                          static_cast<double>(static_cast<std::int32_t>(written(6)))};
        bool possible = command <= 5;
        if (command == 1 || command == 3) {
            possible = state_.raw.has_value();
            if (possible)
                state_.measured =
                    static_cast<std::uint32_t>(std::lround(std::clamp(*state_.raw, -full_scale, full_scale)));
        } else if (command == 2) {
            state_.first = given;
        } else if (command == 4 || command == 5) {
            possible = command == 4 ? given.raw != state_.first.raw : state_.line.has_value();
            if (possible) {
                const double slope =
                    command == 5 ? state_.line->slope
                                 : (given.scaled - state_.first.scaled) / (given.raw - state_.first.raw);
                state_.line = {slope, given.scaled - slope * given.raw};
            }
        }
        if (possible) state_.done_command = command;
        if (!possible && refused) refused();
        notify();
    }

    std::uint32_t pair(int word) override { return word == 4 ? state_.measured : 0; }

    Word16 status() override {
        return with_undefined(flag(value() == invalid, 11) | flag(state_.raw.has_value(), 9) |
                                  flag(state_.range_arrived, 8) | state_.done_command << 4 |
                                  flag(state_.bad_parameters, 2) | flag(is_overloaded(), 1) |
                                  flag(excitation_.faults().open, 0),
                              0xF408);
    }

    Signal& excitation_;
    Duration command_time_;
    Duration measuring_time_;
    double lead_share_;
    State state_;
    parts::Sampler sampler_;
    Timer command_;
    Subscription excitation_watch_;
};

}  // namespace

constexpr ScrewInType ai261{
    [](ModelSpec& model) {
        using Role = SignalSpec::Role;
        model.terminals = {
            terminal::analog("bridge", Role::input, Unit::none, {}, "The bridge's output in mV/V"),
            terminal::logic("excitation", Role::output, "The bridge's supply of 4.5 V and at most 60 mA")};
        model.terminals.back().signal.can_overload = true;
        model.options = {
            option::assumed(option::duration("calibration_time", 50ms, 0ms, 100ms,
                                             "Of the calibration commands 2, 4 and 5")),
            option::duration("measuring_time", 1s, 0ms, 10s, "Of the calibration commands 1 and 3"),
            option::quantity("bridge_resistance", {350, Unit::ohm}, 75, 5000,
                             "Of the bridge, which its leads add to"),
            option::quantity("lead_length", {0}, 0, 1000, "Of the cable to the bridge, in m"),
            option::quantity("lead_cross_section", {0.25}, 0.01, 10, "Of its copper wires, in square mm"),
            option::quantity("lead_temperature", celsius(25), -50, 200, "Of that cable")};
        model.faults.push_back(converter_error());
    },
    [](Slot& slot) -> std::unique_ptr<ScrewIn> { return std::make_unique<Ai261>(slot); }};

}  // namespace canisle::br2003
