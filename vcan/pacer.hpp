// Ties simulated time to the wall clock. It is told the wall time and never reads it.
//
// Small delays are made up, so that they do not add up. After a longer stall the lost time is given up
// instead: racing through it would run the islands' watchdogs down before the master's waiting frames were
// read, and a good master would get the blame.
#pragma once

#include <optional>
#include <string>

#include "vcan/io/loop.hpp"

namespace canisle::vcan {

class Pacer {
public:
    static constexpr Duration longest_made_up = 20ms;

    explicit Pacer(double speed) : speed_(speed) {}

    // From now on, `wall` is `time`.
    void anchor(WallTime wall, Time time);

    [[nodiscard]] WallTime wall_time_of(Time time) const;

    // How far simulated time, which stands at `now`, may go at this wall time.
    Time target(WallTime wall, Time now, Time next_event);

    [[nodiscard]] Duration given_up() const { return given_up_; }

    // A line for the summary, if we were late enough to matter.
    [[nodiscard]] std::optional<std::string> report() const;

private:
    double speed_;
    WallTime wall_anchor_{};
    Time anchor_{};
    Duration worst_{};
    Duration given_up_{};
};

}  // namespace canisle::vcan
