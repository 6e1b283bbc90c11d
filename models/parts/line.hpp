// Logic signals inside a module, and the two things that electronics do to them: delay and filter.
// Both pass a pulse train on in closed form.
#pragma once

#include "sim/field/signal.hpp"
#include "sim/kernel/ring.hpp"

namespace canisle::parts {

// A logic signal that has no terminal and appears in no trace.
class Line {
public:
    explicit Line(Scheduler& scheduler)
        : field_{scheduler}, signal_(field_, {}, SignalSpec{.traced = false}) {}

    Signal& operator*() { return signal_; }
    Signal* operator->() { return &signal_; }
    const Signal* operator->() const { return &signal_; }

private:
    Field field_;
    Signal signal_;
};

// The output takes a level once the input has held it for that long, so a shorter pulse vanishes.
// A train costs nothing per edge, whether it passes or not.
class PulseFilter {
public:
    explicit PulseFilter(Signal& input, Duration on = {}, Duration off = {});

    // The time for which the input has already held its level counts.
    void set_hold(Duration on, Duration off);

    Signal& output() { return *output_; }
    [[nodiscard]] bool level() const { return output_->level(); }

private:
    [[nodiscard]] Duration hold(bool level) const { return level ? on_ : off_; }
    [[nodiscard]] Time last_edge(const Waveform& input) const;
    [[nodiscard]] Time next_switch(bool level) const;
    [[nodiscard]] std::optional<Waveform> passed_train() const;
    void follow_input(const Waveform& before);
    void plan(bool level);
    void switch_over();

    Signal& input_;
    Line output_;
    Duration on_;
    Duration off_;
    Time waveform_since_;
    Time level_since_;  // as of `waveform_since_`
    Timer switch_;
    Subscription watch_;
};

// A switch that answers late. However short a pulse is, it only loses the difference of the two delays.
class Delay {
public:
    Delay(Scheduler& scheduler, Duration on, Duration off);

    void drive(const Waveform& waveform);
    [[nodiscard]] const Waveform& command() const { return command_; }
    Signal& output() { return skew_.output(); }
    [[nodiscard]] bool level() const { return skew_.level(); }

private:
    struct Pending {
        Time due{};
        Waveform waveform;
    };

    void deliver();

    Duration common_;
    Waveform command_;
    Ring<Pending> pending_;
    Line delayed_;
    PulseFilter skew_;
    Timer timer_;
};

// The first edge to `level` that is later than `time`; `never` if there is none.
inline Time next_edge(const Waveform& waveform, bool level, Time time, std::uint64_t nth = 1) {
    return level ? waveform.nth_rise_after(time, nth) : waveform.nth_fall_after(time, nth);
}

// Edges to `level` in the span (from, to].
inline std::uint64_t edges_between(const Waveform& waveform, bool level, Time from, Time to) {
    return level ? waveform.rises_between(from, to) : waveform.falls_between(from, to);
}

}  // namespace canisle::parts
