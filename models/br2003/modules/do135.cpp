// Four fast outputs, each on/off or pulse-width modulated.
#include "models/br2003/modules/module.hpp"

namespace canisle::br2003 {

namespace {

parts::OutputFigures driver_figures() {
    constexpr Spread delay{1us, 2us, 2400ns};
    return {.on_delay = delay,
            .off_delay = delay,
            .current_limit = 0.2,
            .report_delay = 10us,
            .supply{.least_volts = 10.499},
            .dead_volts = 5};
}

class Do135 final : public ScrewIn {
public:
    explicit Do135(Slot& slot)
        : ScrewIn(slot, {.code = 0x14,
                         .deciwatts = 2,
                         .inputs = {"phase counter"},
                         .outputs = numbered("do", 4),
                         .length_given = true}),
          supply_(slot.terminal("supply")),
          destroyed_(slot.terminal("destroyed")),
          pwm_mode_(static_cast<unsigned>(slot.options().integer("pwm_mode"))),
          drivers_(slot, driver_figures()),
          overvoltage_(supply_.scheduler(), &supply_, {-HUGE_VAL, 35, 5ms},
                       [this] {
                           if (!overvoltage_.good()) destroyed_.set_level(true);
                       }),
          period_end_(supply_.scheduler().clock(), [this] { begin_period(); }),
          next_phase_(supply_.scheduler().clock(), [this] { notify(); }),
          destroyed_watch_(destroyed_.on_change([this] { drive(); })) {}

    Word16 read(std::size_t /*word*/) override {
        if (period() == 0ns) return 0;
        const Duration half = period() / 2;
        const std::int64_t phases = (now() - origin_) / half;
        next_phase_.start_at(origin_ + (phases + 1) * half);
        return static_cast<Word16>(phases);
    }

    void write(std::size_t word, Word16 value) override {
        if (value == words_[word]) return;
        words_[word] = value;
        follow();
    }

    [[nodiscard]] std::string hint() const override {
        return (setup() & 0xFF) != 0 ? "" : "keeps its outputs tristate until parameter 28 gives them a mode";
    }

private:
    [[nodiscard]] Time now() const { return supply_.scheduler().now(); }
    [[nodiscard]] unsigned mode(std::size_t word) const { return (setup() >> (2 * word)) & 3; }
    [[nodiscard]] Duration period() const { return step_ * steps_; }

    void reset() override {
        words_ = duties_ = {};
        factor_ = 4;
        timing_written_ = true;
        begin_period();
    }

    void configured(int word, std::uint32_t /*before*/) override {
        if (word == 9) factor_ = written(9) == 0 || written(9) > 256 ? 256 : written(9);
        timing_written_ = timing_written_ || word == 8 || word == 9;
        follow();
    }

    // A new period or duty waits for the end of the running period.
    void follow() {
        if (period() == 0ns) return begin_period();
        if (!period_end_.running()) period_end_.start(period() - (now() - origin_) % period());
        drive();
    }

    void begin_period() {
        period_end_.stop();
        if (timing_written_ || period() == 0ns) {
            origin_ = now();
            step_ = factor_ * 125us;
            steps_ = 2 * std::int64_t{written(8)};
            next_phase_.stop();
            notify();
        }
        timing_written_ = false;
        duties_ = words_;
        drive();
    }

    // The pulse sits in the middle of the period, so that each half has one edge.
    [[nodiscard]] Waveform modulated(std::int16_t duty) const {
        if (steps_ == 0) return Waveform::level(duty == 0x7FFF);
        const std::int64_t high = (std::max<std::int64_t>(duty, 0) * steps_ + 0x7FFF / 2) / 0x7FFF;
        if (high == 0 || high == steps_) return Waveform::level(high != 0);
        return Waveform::pulses(
            PulseTrain::with_period(origin_ + (steps_ - high) / 2 * step_, period(), high * step_));
    }

    void drive() {
        for (std::size_t word = 0; word < words_.size(); ++word) {
            if (mode(word) == pwm_mode_ && !destroyed_.level()) {
                drivers_.drive(word, modulated(static_cast<std::int16_t>(duties_[word])));
            } else {
                drivers_.drive(
                    word, Waveform::level(mode(word) == 1 && bit(words_[word], 0) && !destroyed_.level()));
            }
        }
    }

    Word16 status() override {
        return with_undefined(flag(supply_.value().value > 30, 7) |
                                  flag(!drivers_.supply_good() || drivers_.overloaded() != 0, 6) |
                                  flag(period() == 0ns, 5) | static_cast<unsigned>(drivers_.read_back()),
                              0xFF10);
    }

    Signal& supply_;
    Signal& destroyed_;
    unsigned pwm_mode_;
    parts::ProtectedOutputs drivers_;
    parts::SupplyMonitor overvoltage_;
    std::array<Word16, 4> words_{};
    std::array<Word16, 4> duties_{};
    std::uint32_t factor_ = 4;
    bool timing_written_ = false;
    Time origin_{};
    Duration step_{};
    std::int64_t steps_ = 0;
    Timer period_end_;
    Timer next_phase_;
    Subscription destroyed_watch_;
};

}  // namespace

constexpr ScrewInType do135{
    [](ModelSpec& model) {
        model.terminals = {
            terminal::digital_outputs({1, 2, 3, 4}), terminal::supply(),
            terminal::logic("destroyed", SignalSpec::Role::setting,
                            "1 once a supply above 35 V has lasted 5 ms; set it to 0 to repair")};
        model.options = {option::assumed(option::integer(
            "pwm_mode", 2, 2, 3, "The two bits of a channel in configuration word 14 that select PWM"))};
        parts::declare(model, driver_figures());
    },
    [](Slot& slot) -> std::unique_ptr<ScrewIn> { return std::make_unique<Do135>(slot); }};

}  // namespace canisle::br2003
