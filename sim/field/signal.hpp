// A named value that changes over true time: a screw terminal, an LED, a node's state.
//
// Its history is a sequence of waveforms. on_waveform() tells when one replaces another and costs nothing
// in between. on_change() spells out every edge, so it is only for listeners that need each one. When a
// waveform is replaced at time T, its edges up to and including T have happened; if the new one shows the
// other level at T, that is one more edge.
#pragma once

#include <cmath>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "sim/field/waveform.hpp"
#include "sim/kernel/notifier.hpp"
#include "sim/kernel/scheduler.hpp"

namespace canisle {

class Signal;

// What the signals of one simulation share.
struct Field {
    Scheduler& scheduler;
    Notifier<const Signal&> traced{};  // a traced signal got a new waveform
};

// The voltages up to which an input reads 0 and from which it reads 1. In between it keeps its level.
struct Thresholds {
    double low = 5;
    double high = 15;
};

struct SignalSpec {
    enum class Kind : std::uint8_t { logic, integer, analog, text };
    enum class Role : std::uint8_t {
        input,    // a wire into the device: users set it; it can break or stick
        output,   // a wire out of the device; it can break or stick
        setting,  // users set it, but it is no wire: a supply, an encoder's position
        status    // only shows something: a state, an LED
    };

    Kind kind = Kind::logic;
    Role role = Role::input;
    Quantity initial{};
    Units units = Unit::none;  // analog: what it may carry
    double least = -HUGE_VAL;  // integer and analog: what users may set
    double most = HUGE_VAL;
    std::vector<std::string> labels{};  // text: the value is the position in this list
    Thresholds thresholds{};            // logic input: lets users set a voltage
    bool can_overload = false;          // output: the model heeds TerminalFaults::load
    bool traced = true;
    bool any_text = false;  // text: further labels are added as they come
};

// What is wrong with the wiring at a terminal.
struct TerminalFaults {
    static constexpr double short_circuit = HUGE_VAL;

    bool open = false;                // the signal shows 0; a model that detects open wires asks here
    std::optional<Quantity> stuck{};  // the signal shows this
    double load = 0;                  // amperes that the load would draw; 0 for a healthy one

    bool operator==(const TerminalFaults&) const = default;
};

class Signal {
public:
    Signal(Field& field, std::string path, SignalSpec spec);

    // Several logic signals as one integer. Null members leave their bit unused.
    Signal(Field& field, std::string path, std::vector<Signal*> bits);

    [[nodiscard]] const std::string& path() const { return path_; }
    [[nodiscard]] const SignalSpec& spec() const { return spec_; }
    [[nodiscard]] const std::vector<Signal*>& bits() const { return bits_; }
    [[nodiscard]] bool is_group() const { return !bits_.empty(); }
    [[nodiscard]] Scheduler& scheduler() const { return field_.scheduler; }

    // As seen at the terminal now, faults included.
    [[nodiscard]] Quantity value() const { return is_group() ? group_value() : shown_.at(scheduler().now()); }
    [[nodiscard]] bool level() const { return value().value != 0; }
    [[nodiscard]] const Waveform& waveform() const { return shown_; }

    // "1", "12mA" or "preop".
    [[nodiscard]] std::string text() const { return text_of(value()); }
    [[nodiscard]] std::string text_of(Quantity value) const;

    // What its source puts out, whatever the faults.
    [[nodiscard]] const Waveform& driven() const { return driven_; }

    // Totals of a logic signal since the run began, in closed form.
    [[nodiscard]] std::uint64_t rises() const;
    [[nodiscard]] std::uint64_t falls() const;
    [[nodiscard]] Duration high_time() const;

    // A logic signal takes 0, 1 or a voltage; a group takes an integer.
    void set(Quantity value);
    void set_level(bool high) { drive(Waveform::level(high)); }
    void set_text(std::string_view label) { set(value_of_text(label)); }
    Quantity value_of_text(std::string_view label);
    void drive(const Waveform& waveform);

    [[nodiscard]] const TerminalFaults& faults() const { return faults_; }
    void set_faults(const TerminalFaults& faults);

    // Also called when the faults change. Not for groups.
    Subscription on_waveform(std::function<void(const Waveform& before)> listener);

    // Each edge, or each sampling point of a smooth wave. A group reports its bits one by one.
    Subscription on_change(std::function<void()> listener);

private:
    [[nodiscard]] Quantity group_value() const;
    void show(bool faults_changed);
    void spell_out();

    Field& field_;
    std::string path_;
    SignalSpec spec_;
    std::vector<Signal*> bits_;
    std::vector<Subscription> bit_watches_;
    Waveform driven_;
    Waveform shown_;
    TerminalFaults faults_;
    Time shown_since_{};
    std::uint64_t earlier_rises_ = 0;
    std::uint64_t earlier_falls_ = 0;
    Duration earlier_high_time_{};
    Quantity last_spelled_;
    Notifier<const Waveform&> waveform_listeners_;
    Notifier<> change_listeners_;
    Timer next_change_;
};

}  // namespace canisle
