#include "sim/field/pulse_train.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace canisle {

PulseTrain PulseTrain::with_period(Time start, Duration period, Duration high, std::uint64_t count) {
    return {start, 1, period.count(), high.count(), 0, count};
}

PulseTrain PulseTrain::with_frequency(Time start, double hertz, double duty, std::uint64_t count) {
    constexpr std::int64_t microhertz_ns = 1'000'000'000'000'000;
    const std::int64_t microhertz = std::max<std::int64_t>(1, std::llround(hertz * 1e6));
    const std::int64_t common = std::gcd(microhertz, microhertz_ns);
    // The factor makes a quarter period a whole number of ticks.
    const std::int64_t period = microhertz_ns / common * 4;
    const std::int64_t ticks_per_ns = microhertz / common * 4;
    // Neither level may last less than a nanosecond, or its two edges would fall together.
    const std::int64_t shortest = std::min(ticks_per_ns, period / 2);
    const std::int64_t high = std::clamp<std::int64_t>(std::llround(static_cast<double>(period) * duty),
                                                       shortest, period - shortest);
    return {start, ticks_per_ns, period, high, 0, count};
}

PulseTrain PulseTrain::lagging(double share) const {
    PulseTrain later = *this;
    later.first_rise += std::llround(static_cast<double>(period) * share);
    return later;
}

std::uint64_t PulseTrain::edges_until(Time time, std::int64_t first) const {
    const Wide ticks = (Wide{time.count()} - origin.count()) * ticks_per_ns - first;
    if (ticks < 0) return 0;
    return static_cast<std::uint64_t>(std::min<Wide>(ticks / period + 1, count));
}

Time PulseTrain::edge_time(std::uint64_t pulse, std::int64_t first) const {
    if (pulse >= count) return never;
    const Wide ticks = Wide{pulse} * period + first;
    return saturated(origin.count() + (ticks + (ticks > 0 ? ticks_per_ns - 1 : 0)) / ticks_per_ns);
}

Duration PulseTrain::high_time_until(Time time) const {
    const std::uint64_t whole = falls_until(time);
    const Duration finished = saturated(Wide{whole} * high / ticks_per_ns);
    return rises_until(time) > whole ? finished + (time - rise_time(whole)) : finished;
}

Time PulseTrain::end() const {
    if (count == endless) return never;
    return count == 0 ? origin : fall_time(count - 1);
}

double PulseTrain::frequency() const {
    return 1e9 * static_cast<double>(ticks_per_ns) / static_cast<double>(period);
}

}  // namespace canisle
