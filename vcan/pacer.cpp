#include "vcan/pacer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace canisle::vcan {

namespace {

constexpr Duration worth_reporting = 5ms;

// After a stall, waiting frames get this long to cross the cable before the overdue event.
constexpr Duration head_start = 5ms;

// At most a century, which both clocks can still add.
Duration scaled(Duration duration, double factor) {
    if (factor == 1) return std::min<Duration>(duration, 24h * 36500);
    return Duration{std::llround(std::min(static_cast<double>(duration.count()) * factor, 3e18))};
}

double in_milliseconds(Duration duration) { return in_seconds(duration) * 1000; }

}  // namespace

void Pacer::anchor(WallTime wall, Time time) {
    wall_anchor_ = wall;
    anchor_ = time;
}

WallTime Pacer::wall_time_of(Time time) const {
    return time == never ? WallTime::max() : wall_anchor_ + scaled(time - anchor_, 1 / speed_);
}

Time Pacer::target(WallTime wall, Time now, Time next_event) {
    const WallTime due = wall_time_of(next_event);
    const Duration lateness = wall > due ? wall - due : 0ns;
    worst_ = std::max(worst_, lateness);
    if (lateness > longest_made_up) {
        const Time resumed = std::max(now, next_event - scaled(head_start, speed_));
        given_up_ += wall - wall_time_of(resumed);
        anchor(wall, resumed);
        return resumed;
    }
    const Time reached = std::min(after(anchor_, scaled(wall - wall_anchor_, speed_)), never - 1ns);

    // Rounding must not keep an event waiting whose wall time has come.
    return std::max({now, reached, wall >= due ? next_event : now});
}

std::optional<std::string> Pacer::report() const {
    if (worst_ < worth_reporting) return std::nullopt;
    if (given_up_ == 0ns) {
        return fmt::format("the simulator was up to {:.1f} ms behind the wall clock, and caught up",
                           in_milliseconds(worst_));
    }
    return fmt::format(
        "the simulator fell behind the wall clock by {:.0f} ms in all and {:.0f} ms at once, so the master "
        "saw the islands that much late",
        in_milliseconds(given_up_), in_milliseconds(worst_));
}

}  // namespace canisle::vcan
