#include "vcan/io/signals.hpp"

#include <sys/eventfd.h>

#include <atomic>
#include <cerrno>
#include <ctime>

namespace canisle::vcan::signals {

volatile std::sig_atomic_t pending = 0;

namespace {

constexpr std::time_t patience_seconds = 2;
std::atomic<int> wake_descriptor = -1;
std::atomic<std::time_t> pending_since = 0;

void note(int number) {
    const int saved_errno = errno;
    const std::time_t now = std::time(nullptr);
    if (pending == 0) {
        pending_since = now;
    } else if (now - pending_since > patience_seconds) {
        std::signal(number, SIG_DFL);
        std::raise(number);
    }
    pending = number;
    if (wake_descriptor >= 0) eventfd_write(wake_descriptor, 1);
    errno = saved_errno;
}

}  // namespace

void start_catching() {
    struct sigaction action = {};
    action.sa_handler = note;
    action.sa_flags = SA_RESTART;
    sigaction(SIGINT, &action, nullptr);
    sigaction(SIGTERM, &action, nullptr);

    // Under nohup, a hang-up stays ignored.
    struct sigaction before = {};
    sigaction(SIGHUP, nullptr, &before);
    if (before.sa_handler != SIG_IGN) sigaction(SIGHUP, &action, nullptr);
}

int take() {
    const int number = pending;
    if (number != 0) pending = 0;
    return number;
}

Waker::Waker(Loop& loop)
    : event_(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK)), watch_(loop, event_.get(), [this] {
          eventfd_t count = 0;
          eventfd_read(event_.get(), &count);
      }) {
    wake_descriptor = event_.get();
}

Waker::~Waker() { wake_descriptor = -1; }

}  // namespace canisle::vcan::signals
