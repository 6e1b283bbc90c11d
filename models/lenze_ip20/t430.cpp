// The 1xcounter/16xdigital input.
#include <utility>

#include "models/lenze_ip20/circuits.hpp"
#include "models/lenze_ip20/module.hpp"
#include "models/parts/counter.hpp"
#include "models/parts/meters.hpp"
#include "sim/island/terminals.hpp"

namespace canisle::lenze_ip20 {
namespace {

using parts::IntervalMeter;

enum class Mode : std::uint8_t { encoder, counter, up_down, frequency, period, none };
enum Control : std::uint8_t { start = 0x01, stop = 0x02, load = 0x04, clear = 0x08 };

constexpr std::size_t control_byte = 4;
constexpr std::size_t reference_byte = 5;
constexpr Duration pulse_input_delay = 100us;
constexpr Duration filter_unit = 2500ns;

// E.0 or E.1 on its way to the counter.
struct PulseInput {
    explicit PulseInput(Signal& terminal)
        : delay(terminal.scheduler(), pulse_input_delay, pulse_input_delay),
          filter(delay.output(), filter_unit, filter_unit),
          watch(terminal.on_waveform(
              [this, &terminal](const Waveform&) { delay.drive(terminal.waveform()); })) {}

    parts::Delay delay;
    parts::PulseFilter filter;
    Subscription watch;
};

class T430 final : public Module {
public:
    T430(Slot& slot, Changed changed)
        : changed_(std::move(changed)),
          inputs_(slot, input_figures(), changed_),
          a_(slot.terminal("di0")),
          b_(slot.terminal("di1")),
          counter_(a_.filter.output(), &b_.filter.output(), {}, 32, changed_),
          periods_(a_.filter.output(), nullptr, IntervalMeter::Span::period,
                   [this] {
                       if (runs_as(Mode::period)) changed_();
                   }),
          windows_(a_.filter.output(), [this](std::uint64_t edges) {
              result_ = static_cast<std::uint32_t>(edges);
              changed_();
          }) {
        slot.show_counts([this](Slot::Counts& counts) { counts.emplace_back("count", count()); });
    }

    void set_powered(bool /*powered*/) override { restart(); }

    void restart() override {
        set_running(false);
        gate_open_ = false;
        control_ = 0;
        result_ = window_pulses_ = 0;
        hertz_ = reference_hertz[0];
        counter_.load(0);
    }

    bool configure(const Image& parameters) override {
        const Duration shortest = (parameters.bytes[1] + 1) * (parameters.bytes[2] + 1) * filter_unit;
        a_.filter.set_hold(shortest, shortest);
        b_.filter.set_hold(shortest, shortest);

        const Mode mode = std::min(static_cast<Mode>(parameters.bytes[0]), Mode::none);
        if (mode != mode_) {
            restart();
            mode_ = mode;
            constexpr std::array rules{parts::steps::quadrature_x4, parts::steps::pulse_direction,
                                       parts::steps::up_down};
            counter_.set_rule(counts_edges() ? rules[parameters.bytes[0]] : parts::StepRule{}, 32);
            counter_.set_enabled(false);
        }
        return mode != Mode::none;
    }

    Sample read() override {
        Sample sample;
        sample.image.put(0, 4, count());
        sample.image.put(4, 2, inputs_.word());
        return sample;
    }

    void write(const Image& outputs) override {
        const std::uint8_t control = outputs.bytes[control_byte];
        const bool loads = (control & ~std::exchange(control_, control) & load) != 0;
        const std::uint8_t code = outputs.bytes[reference_byte];
        const std::int64_t hertz = code < reference_hertz.size() ? reference_hertz[code] : hertz_;
        // A measurement begins anew with a new time base.
        if (hertz != hertz_ || (loads && mode_ == Mode::frequency)) set_running(false);
        hertz_ = hertz;
        if (loads) {
            window_pulses_ = outputs.get(0, 4);
            counter_.load(window_pulses_);
        }
        gate_open_ = (control & stop) == 0 && (gate_open_ || (control & start) != 0);
        set_running(gate_open_ && (control & clear) == 0);
        if ((control & clear) != 0) {
            counter_.load(0);
            result_ = 0;
        }
        changed_();
    }

private:
    [[nodiscard]] bool counts_edges() const { return mode_ < Mode::frequency; }
    [[nodiscard]] bool runs_as(Mode mode) const { return running_ && mode_ == mode; }

    std::uint32_t count() {
        fetch_period();
        return counts_edges() ? counter_.value() : result_;
    }

    void fetch_period() {
        if (!runs_as(Mode::period)) return;
        if (const auto period = periods_.last()) result_ = static_cast<std::uint32_t>(period->ticks(hertz_));
    }

    void set_running(bool running) {
        if (running == running_) return;
        fetch_period();
        running_ = running;
        counter_.set_enabled(running);
        periods_.restart(IntervalMeter::Span::period);
        windows_.stop();
        if (runs_as(Mode::frequency) && window_pulses_ > 0)
            windows_.start(time_of(window_pulses_, hertz_), parts::FrequencyMeter::Opens::on_edge);
    }

    Changed changed_;
    Mode mode_ = Mode::none;
    bool gate_open_ = false;
    bool running_ = false;
    std::uint8_t control_ = 0;
    std::uint32_t result_ = 0;
    std::uint32_t window_pulses_ = 0;
    std::int64_t hertz_ = reference_hertz[0];
    parts::DigitalInputs inputs_;
    PulseInput a_;
    PulseInput b_;
    parts::Counter counter_;
    IntervalMeter periods_;
    parts::FrequencyMeter windows_;
};

}  // namespace

void declare_t430(ModelSpec& model) {
    model.terminals.push_back(terminal::digital_inputs(terminal::channels(0, 16)));
    parts::declare(model, input_figures());
    model.figures.emplace_back("Counter inputs", "100 kHz, delayed by 100 us");
}

std::unique_ptr<Module> make_t430(Slot& slot, Module::Changed changed) {
    return std::make_unique<T430>(slot, std::move(changed));
}

}  // namespace canisle::lenze_ip20
