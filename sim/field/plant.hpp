// What stands behind the terminals: wires, and small machines that close a master's control loop.
#pragma once

#include <vector>

#include "sim/field/signal.hpp"
#include "sim/kernel/ring.hpp"

namespace canisle {

class PlantBlock {
public:
    virtual ~PlantBlock() = default;
};

// Carries one signal to another, whole waveforms at a time.
class Wire final : public PlantBlock {
public:
    struct Scale {
        double gain = 1;
        double offset = 0;
        std::optional<Unit> unit{};  // nothing keeps the source's
    };

    Wire(Signal& from, Signal& to, Duration delay, Scale scale);

private:
    void carry();
    void arrive();

    Signal& from_;
    Signal& to_;
    Duration delay_;
    Scale scale_;
    bool through_threshold_;  // a voltage meets a digital input
    Ring<std::pair<Time, Waveform>> under_way_;
    Timer arrival_;
    Subscription watch_;
};

// How hard an output drives a machine: 1 for a digital output that is on, or for an analog one at `full`.
struct Drive {
    Signal* signal = nullptr;
    double full = 1;
};

// Follows a Drive. Pulses with a period up to `too_fast` count by their mean, at no cost per edge.
class DriveLevel {
public:
    DriveLevel(Drive drive, Duration too_fast, std::function<void()> changed);
    [[nodiscard]] double level() const { return level_; }

private:
    double look();

    Drive drive_;
    Duration too_fast_;
    std::function<void()> changed_;
    Timer next_look_;
    Subscription watch_;
    double level_ = 0;
};

class Cylinder final : public PlantBlock {
public:
    struct Plan {
        Signal* extend = nullptr;
        Signal* retract = nullptr;  // without it, a spring brings the piston back
        Duration travel{};
        Duration travel_back{};
        Signal* extended = nullptr;  // the limit switches; either may be missing
        Signal* retracted = nullptr;
    };

    // `position` goes from 0, retracted, to 1.
    Cylinder(const Plan& plan, Signal& position);

private:
    void move();
    void show_switches(bool retracted, bool extended) const;

    Plan plan_;
    Signal& position_;
    int direction_ = 0;
    Timer arrival_;
    std::vector<Subscription> watches_;
};

// A first-order lag towards a temperature between `ambient`, when off, and `hot`, when fully on.
class Heater final : public PlantBlock {
public:
    struct Plan {
        Drive drive;
        double ambient = 0;
        double hot = 0;
        Duration time_constant{};
    };

    Heater(const Plan& plan, Signal& temperature);

private:
    void heat();

    Plan plan_;
    Signal& temperature_;
    DriveLevel power_;
};

// A motor without inertia that turns an incremental encoder. Forwards, A leads B.
class Axis final : public PlantBlock {
public:
    struct Plan {
        Drive drive;
        Signal* reverse = nullptr;
        double full_speed = 0;  // encoder cycles a second
        Signal* track_a = nullptr;
        Signal* track_b = nullptr;
    };

    // `position` counts encoder cycles.
    Axis(const Plan& plan, Signal& position);

private:
    void turn();
    void show_track(Signal& track, double phase) const;

    Plan plan_;
    Signal& position_;
    double cycles_ = 0;
    double speed_ = 0;
    Time since_{};
    DriveLevel throttle_;
    Subscription reverse_watch_;
};

}  // namespace canisle
