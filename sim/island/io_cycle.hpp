#pragma once

#include "sim/kernel/scheduler.hpp"

namespace canisle {

// A controller's endless I/O cycle, of which only the rounds that carry a change are ever run.
class IoCycle {
public:
    IoCycle(Clock& clock, std::function<void()> round) : clock_(clock), timer_(clock, std::move(round)) {}

    // Rounds fall at `origin`, by that clock, plus whole lengths. A requested round stays requested.
    void start(Time origin, Duration length) {
        origin_ = origin;
        length_ = length;
        if (timer_.running()) timer_.start_at(next_round());
    }

    void stop() {
        length_ = {};
        timer_.stop();
    }

    // Runs the next round that lies after now. Does nothing while stopped.
    void request() {
        if (!timer_.running()) timer_.start_at(next_round());
    }

    // By the clock; `never` while stopped.
    [[nodiscard]] Time next_round() const {
        if (length_ <= 0ns) return never;
        const Time now = clock_.now();
        return now < origin_ ? origin_ : now + length_ - (now - origin_) % length_;
    }

    [[nodiscard]] Duration length() const { return length_; }

private:
    Clock& clock_;
    Timer timer_;
    Time origin_{};
    Duration length_{};
};

}  // namespace canisle
