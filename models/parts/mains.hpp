// Mains zero crossings, switching in step with them, and the power triac that such a switch fires.
#pragma once

#include "sim/field/signal.hpp"

namespace canisle::parts {

// The zero crossings of a terminal "mains". A rising one falls on each new waveform; while the frequency
// ramps, the phase runs on.
class Mains {
public:
    explicit Mains(Signal& terminal);

    // 0 without mains.
    [[nodiscard]] double frequency() const { return hertz_; }
    [[nodiscard]] Scheduler& scheduler() const { return terminal_.scheduler(); }

    // The nth crossing later than `time`, counting from 1; `never` without mains.
    [[nodiscard]] Time next_crossing(Time time, std::uint64_t nth = 1) const;
    [[nodiscard]] Time next_rising_crossing(Time time) const;

    // 1 between these angles, in degrees from 0 to 180, of each half-wave. Only with mains.
    [[nodiscard]] PulseTrain window(double from, double to) const;

    // The frequency or the phase is another.
    Notifier<> changed;

private:
    void take(double turns);

    Signal& terminal_;
    double hertz_ = 0;
    PulseTrain half_waves_;
    Subscription waveform_watch_;
    Subscription ramp_watch_;
};

// A part of each half-wave, in degrees.
struct PhaseWindow {
    double from = 0;
    double to = 0;

    static constexpr PhaseWindow whole() { return {0, 180}; }
    [[nodiscard]] bool empty() const { return to <= from; }
    bool operator==(const PhaseWindow&) const = default;
};

// Drives a signal within a window of each half-wave, in closed form; without mains it is off. With the whole
// half-wave it is a zero-voltage switch.
class PhaseSwitch {
public:
    // `applied` tells that window() is another.
    PhaseSwitch(Mains& mains, Signal& output, std::function<void()> applied = {});

    // The running half-wave ends as it began, unless it was off and the new window is still ahead.
    void set(PhaseWindow window);

    // Off at once.
    void cut();

    [[nodiscard]] PhaseWindow window() const { return mains_.frequency() > 0 ? active_ : PhaseWindow{}; }

private:
    void apply();

    Mains& mains_;
    Signal& output_;
    std::function<void()> applied_;
    PhaseWindow wanted_;
    PhaseWindow active_;
    Timer crossing_;
    Subscription watch_;
};

// A power triac and its resistive load, fired through a triac coupler. The formulas are those of the B&R
// System 2003 User's Manual, "DO164: Controllable Phase Angle".
struct PowerTriac {
    double mains_volts = 230;  // RMS
    double load_ohms = 100;
    double gate_amperes = 0.05;
    double gate_volts = 1.5;
    double latching_amperes = 0.1;
    double holding_amperes = 0.05;
    double on_state_volts = 1.5;
    double snubber_ohms = 0;
    double gate_ohms = HUGE_VAL;

    // The momentary mains voltages that it needs.
    [[nodiscard]] double trigger_volts() const;
    [[nodiscard]] double latching_volts() const { return on_state_volts + latching_amperes * load_ohms; }
    [[nodiscard]] double holding_volts() const { return on_state_volts + holding_amperes * load_ohms; }

    // From the earliest angle at which it latches to the one at which it drops out.
    [[nodiscard]] PhaseWindow controllable() const;

    // When it conducts with its gate driven in that window; empty if it misfires.
    [[nodiscard]] PhaseWindow conduction(PhaseWindow gate) const;

    // At the load, neglecting the on-state voltage.
    [[nodiscard]] double rms_volts(PhaseWindow conduction) const;
    [[nodiscard]] double power_watts(PhaseWindow conduction) const;
};

}  // namespace canisle::parts
