#pragma once

#include <chrono>

namespace canisle {

using namespace std::chrono_literals;
using std::chrono::microseconds;
using std::chrono::milliseconds;
using std::chrono::seconds;

using Duration = std::chrono::nanoseconds;

// An instant, as the time since the run began.
using Time = std::chrono::nanoseconds;

inline constexpr Time never = Time::max();

// Products of a time and a rate need more than 64 bits.
__extension__ using Wide = __int128;

// An instant beyond the range of Time is `never`.
constexpr Time after(Time start, Duration delay) {
    return start > 0ns && delay >= never - start ? never : start + delay;
}

constexpr Time saturated(Wide nanoseconds) {
    return nanoseconds >= never.count() ? never : Time{static_cast<Time::rep>(nanoseconds)};
}

constexpr double in_seconds(Duration duration) { return static_cast<double>(duration.count()) / 1e9; }

constexpr Duration from_seconds(double value) {
    const double rounded = value * 1e9 + (value < 0 ? -0.5 : 0.5);
    return rounded >= 9e18 ? never : Duration{static_cast<Duration::rep>(rounded)};
}

}  // namespace canisle
