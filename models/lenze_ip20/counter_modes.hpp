// The T410's "Counter mode overview". A mode is one choice from each of a few independent pieces.
#pragma once

#include "models/parts/counter.hpp"

namespace canisle::lenze_ip20 {

struct CounterMode {
    enum class Job : std::uint8_t { count, count_halves, pulse_width, frequency, period };
    // IN1 or IN4.
    enum class FirstPin : std::uint8_t { unused, level_reset, edge_reset, gate_and_reset, gate };
    // IN3 or IN6: the direction, track B or the second clock; or else a gate.
    enum class ThirdPin : std::uint8_t { track, gate };
    enum class Output : std::uint8_t {
        none,
        at_zero,
        at_compare,
        reload_toggles,
        until_compare,  // the "set" function
        from_compare,   // the "reset" function
        measuring,      // from START
        counting        // from the first CLK edge
    };

    std::uint8_t number = 0;
    Job job = Job::count;
    parts::StepRule rule{};  // in the 16-bit modes A is counter x.1 and B is x.2
    FirstPin first_pin = FirstPin::unused;
    ThirdPin third_pin = ThirdPin::track;
    Output output = Output::none;
    std::int64_t fixed_hertz = 0;  // of the time base, unless it is programmable

    [[nodiscard]] bool needs_both_counters() const { return job == Job::frequency || job == Job::period; }
};

// Null for a number that is no mode.
const CounterMode* counter_mode(std::uint8_t number);

}  // namespace canisle::lenze_ip20
