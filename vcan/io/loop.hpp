// Waiting for descriptors and for the wall clock, on one thread. Waiting and acting are two calls, so that
// simulated time can be brought up to date between them. Any action may destroy any Watch or Alarm.
#pragma once

#include <functional>
#include <memory>

#include "sim/kernel/time.hpp"

namespace canisle::vcan {

using WallClock = std::chrono::steady_clock;
using WallTime = WallClock::time_point;

class Loop {
public:
    Loop();
    ~Loop();

    // Both note what is ready and call nothing. wait() returns once something is, or at `deadline`.
    void poll();
    void wait(WallTime deadline = WallTime::max());

    // Calls the actions of all that was noted.
    void dispatch();

private:
    friend class Watch;
    friend class Alarm;
    struct State;
    std::unique_ptr<State> state_;
};

// Calls an action whenever its condition is wanted and holds. At first, reading is wanted and writing is
// not. Destroy it before the descriptor is closed.
class Watch {
public:
    Watch(Loop& loop, int descriptor, std::function<void()> readable, std::function<void()> writable = {});
    ~Watch();
    Watch(const Watch&) = delete;
    Watch& operator=(const Watch&) = delete;

    void want_read(bool wanted);
    void want_write(bool wanted);

private:
    struct State;
    std::shared_ptr<State> state_;
};

// A timer on the wall clock.
class Alarm {
public:
    Alarm(Loop& loop, std::function<void()> action);
    ~Alarm();
    Alarm(const Alarm&) = delete;
    Alarm& operator=(const Alarm&) = delete;

    void start(Duration delay);
    void stop();

private:
    struct State;
    std::shared_ptr<State> state_;
};

}  // namespace canisle::vcan
