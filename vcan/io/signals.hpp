// SIGINT, SIGTERM and SIGHUP. Once caught they stay caught, so that one which falls between two runs ends
// the next in good order. If one has gone unheeded for two seconds, another ends the process at once.
#pragma once

#include <csignal>

#include "vcan/io/descriptor.hpp"
#include "vcan/io/loop.hpp"

namespace canisle::vcan::signals {

void start_catching();

// The signal that has come, or 0. Taking it forgets it.
extern volatile std::sig_atomic_t pending;
int take();

// While it lives, a signal ends the loop's wait.
class Waker {
public:
    explicit Waker(Loop& loop);
    ~Waker();

private:
    Descriptor event_;
    Watch watch_;
};

}  // namespace canisle::vcan::signals
