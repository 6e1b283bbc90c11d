#pragma once

#include <cstdint>

#include "sim/kernel/time.hpp"

namespace canisle {

// Equal pulses in closed form: 0 before the first and after the last. It counts in fractions of a
// nanosecond, so that 3 kHz does not drift; each edge falls on the next whole nanosecond.
struct PulseTrain {
    static constexpr std::uint64_t endless = UINT64_MAX;

    Time origin{};
    std::int64_t ticks_per_ns = 1;
    std::int64_t period = 2;  // this and the next two are in ticks
    std::int64_t high = 1;    // above 0 and below the period
    std::int64_t first_rise = 0;
    std::uint64_t count = endless;

    // Both rise at `start`.
    static PulseTrain with_period(Time start, Duration period, Duration high, std::uint64_t count = endless);
    static PulseTrain with_frequency(Time start, double hertz, double duty = 0.5,
                                     std::uint64_t count = endless);

    // The same pulses, that share of a period later: 0.25 makes an encoder's lagging track.
    [[nodiscard]] PulseTrain lagging(double share) const;

    // Edges up to and including `time`.
    [[nodiscard]] std::uint64_t rises_until(Time time) const { return edges_until(time, first_rise); }
    [[nodiscard]] std::uint64_t falls_until(Time time) const { return edges_until(time, first_rise + high); }

    // Pulses count from 0; one that does not exist is at `never`.
    [[nodiscard]] Time rise_time(std::uint64_t pulse) const { return edge_time(pulse, first_rise); }
    [[nodiscard]] Time fall_time(std::uint64_t pulse) const { return edge_time(pulse, first_rise + high); }

    [[nodiscard]] bool level_at(Time time) const { return rises_until(time) > falls_until(time); }
    [[nodiscard]] Duration high_time_until(Time time) const;

    // The last falling edge.
    [[nodiscard]] Time end() const;

    // Rounded down to whole nanoseconds.
    [[nodiscard]] Duration high_width() const { return Duration{high / ticks_per_ns}; }
    [[nodiscard]] Duration low_width() const { return Duration{(period - high) / ticks_per_ns}; }
    [[nodiscard]] double frequency() const;

    bool operator==(const PulseTrain&) const = default;

private:
    [[nodiscard]] std::uint64_t edges_until(Time time, std::int64_t first) const;
    [[nodiscard]] Time edge_time(std::uint64_t pulse, std::int64_t first) const;
};

}  // namespace canisle
