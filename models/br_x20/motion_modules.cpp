// The encoder module and the motor bridge. What their registers mean is assumed.
#include <algorithm>
#include <deque>
#include <utility>

#include "models/br_x20/module.hpp"
#include "models/br_x20/switching.hpp"
#include "models/parts/counter.hpp"
#include "models/parts/meters.hpp"

namespace canisle::br_x20 {

namespace {

using enum Direction;
using Use = Register::Use;
using Role = SignalSpec::Role;

constexpr parts::InputFigures track_figures{.delays_assumed = true};
constexpr parts::InputFigures bridge_inputs{parts::at_most(5us), parts::at_most(5us), true};

parts::OutputFigures bridge_figures() {
    return {.delays_assumed = true,
            .current_limit = 5,
            .trip_time = 1ms,
            .cool_down = 10ms,
            .report_delay = 10ms};
}

class EncoderModule final : public Module {
public:
    EncoderModule(Slot& slot, const Wake& wake)
        : Module(slot, wake),
          tracks_(slot, {&slot.terminal("a"), &slot.terminal("b"), &slot.terminal("ref")}, track_figures,
                  wake),
          counter_(tracks_.delayed(0), &tracks_.delayed(1), parts::steps::quadrature_x4, 16, wake),
          reference_(tracks_.delayed(2), [this] { take_reference(); }) {
        add({position, 2, input, Use::analog});
        add({levels, 1, input, Use::hidden});
        add({reference_status, 1, input, Use::hidden});
        add({reference_mode, 1, output, Use::hidden});
        add_parameter(home_position, 2);
        slot.show_counts([this](Slot::Counts& counts) {
            counts.emplace_back("count", static_cast<std::int16_t>(counter_.value()));
        });
    }

private:
    enum Number : U16 {
        levels = 264,
        home_position = 2064,
        position = 2080,
        reference_mode = 2116,
        reference_status = 2118
    };
    enum Mode : U8 { off = 0, once = 1, continuous = 3 };

    void begin() override { counter_.load(0); }
    void halt() override { set_mode(off); }

    void exchange() override {
        if (const U32 mode = get(reference_mode) & 3; mode != mode_) set_mode(mode);
        put(position, counter_.value());
        put(levels, static_cast<U32>(tracks_.word()));
        put(reference_status, pulses_ == 0 ? 0 : 0x14 | (homings_ & 1) << 3 | pulses_ << 5);
    }

    void set_mode(U32 mode) {
        mode_ = mode;
        pulses_ = homings_ = 0;
        mode == once || mode == continuous ? reference_.arm(true) : reference_.disarm();
    }

    void take_reference() {
        if (pulses_++ == 0 || mode_ == continuous) {
            counter_.load(get(home_position));
            ++homings_;
        }
        reference_.arm(true);
        wake()();
    }

    parts::DigitalInputs tracks_;
    parts::Counter counter_;
    parts::EdgeTrigger reference_;
    U32 mode_ = off;
    U32 pulses_ = 0;
    U32 homings_ = 0;
};

// The register list is that of the manual's "Beispiel für manuelle Konfiguration".
class MotorBridge final : public Module {
public:
    MotorBridge(Slot& slot, const Wake& wake)
        : Module(slot, wake),
          inputs_(slot, bridge_inputs, wake),
          bridges_(slot, slot.row("pwm"), bridge_figures(), wake),
          directions_(slot.row("dir")) {
        for (const int number : {first_count, first_count + 2}) add({number, 2, input, Use::analog});
        for (const int number : {first_latch, first_latch + 2}) add({number, 2, input, Use::hidden});
        add_digital(levels, input, slot.row("di"));
        add({period, 2, output, Use::analog});
        add_analog(first_duty, output, slot.row("pwm"));
        add({trigger_time, 2, input, Use::hidden});
        for (const int number : {latch_status, error_status}) add({number, 1, input, Use::hidden});
        for (const int number : {latch_control, error_reset}) add({number, 1, output, Use::hidden});
        for (const int number : {4, 18, 20, 30, 31}) add_parameter(number, 1);
        for (int axis = 0; axis < axes; ++axis) {
            const std::size_t a = 3 * static_cast<std::size_t>(axis);
            counters_.emplace_back(inputs_.delayed(a), &inputs_.delayed(a + 1), parts::steps::quadrature_x4,
                                   16, wake);
            slot.show_counts([this, axis](Slot::Counts& counts) {
                counts.emplace_back("count" + std::to_string(axis + 1),
                                    static_cast<std::int16_t>(counters_[axis].value()));
            });
            latches_.emplace_back(inputs_.delayed(a + 2), [this, axis] {
                put(first_latch + 2 * axis, counters_[axis].value());
                latched_ |= 1U << axis;
                this->wake()();
            });
        }
    }

private:
    static constexpr int axes = 2;
    static constexpr int first_count = 0;
    static constexpr int first_latch = 6;
    static constexpr int first_duty = 14;
    static constexpr int full_duty = 0x7FFF;
    enum Number : U8 {
        levels = 10,
        period = 12,
        trigger_time = 22,
        latch_status = 24,
        latch_control = 26,
        error_status = 32,
        error_reset = 34
    };

    void begin() override {
        for (parts::Counter& counter : counters_) counter.load(0);
        latched_ = errors_ = 0;
    }

    void halt() override {
        for (int axis = 0; axis < axes; ++axis) {
            drive(axis, 0ns, 0);
            latches_[axis].disarm();
        }
    }

    void exchange() override {
        for (int axis = 0; axis < axes; ++axis) {
            drive(axis, 1us * std::max<U32>(get(period), 20),
                  static_cast<std::int16_t>(get(first_duty + 2 * axis)));
            put(first_count + 2 * axis, counters_[axis].value());
            if (!parts::has_bit(get(latch_control), axis)) {
                latches_[axis].disarm();
                latched_ &= ~(1U << axis);
            } else if (!parts::has_bit(latched_, axis) && !latches_[axis].armed()) {
                latches_[axis].arm(true);
            }
        }
        errors_ = (errors_ & ~get(error_reset)) | static_cast<U32>(bridges_.overloaded());
        put(levels, static_cast<U32>(inputs_.word()));
        put(latch_status, latched_);
        put(error_status, errors_);
        set_errors(ChannelErrors::output, bridges_.overloaded());
    }

    void drive(int axis, Duration length, int duty) {
        const std::pair wanted{length, duty};
        if (std::exchange(driven_.at(axis), wanted) == wanted) return;
        directions_[axis]->set_level(duty < 0);
        const Duration high = length * std::min(std::abs(duty), full_duty) / full_duty;
        bridges_.drive(axis, high == 0ns || high == length ? Waveform::level(high > 0ns)
                                                           : Waveform::pulses(PulseTrain::with_period(
                                                                 scheduler().now(), length, high)));
    }

    parts::DigitalInputs inputs_;
    parts::ProtectedOutputs bridges_;
    std::vector<Signal*> directions_;
    std::deque<parts::Counter> counters_;
    std::deque<parts::EdgeTrigger> latches_;
    std::array<std::pair<Duration, int>, axes> driven_{};
    U32 latched_ = 0;
    U32 errors_ = 0;
};

void declare_encoder(ModelSpec& model) {
    for (const auto& [name, help] :
         {std::pair{"a", "Track A"}, {"b", "Track B"}, {"ref", "Reference pulse"}}) {
        model.terminals.push_back(terminal::logic(name, Role::input, help));
        model.terminals.back().signal.thresholds = {0.8, 2};
    }
    parts::declare(model, track_figures);
}

void declare_bridge(ModelSpec& model) {
    model.terminals.push_back(terminal::digital_inputs(terminal::channels(1, 6)));
    model.terminals.push_back(terminal::logic("pwm", Role::output, "1 while the bridge drives", {1, 2}));
    model.terminals.back().signal.can_overload = true;
    model.terminals.push_back(terminal::logic("dir", Role::output, "1 for reverse", {1, 2}));
    parts::declare(model, bridge_inputs);
    parts::declare(model, bridge_figures());
}

}  // namespace

std::vector<ModuleType> motion_types() {
    using enum ModuleType::Source;
    return {{"X20DC1196", "1 incremental encoder with reference pulse, 5 V", 0x1BAF, assumed, declare_encoder,
             build<EncoderModule>},
            {"X67MM2436", "2 PWM motor bridges, 3 A, and 6 digital inputs", 0x2273, assumed, declare_bridge,
             build<MotorBridge>}};
}

}  // namespace canisle::br_x20
