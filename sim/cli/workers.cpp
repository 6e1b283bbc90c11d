#include "sim/cli/workers.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstring>
#include <map>
#include <vector>

#include "sim/input/error.hpp"

namespace canisle {

namespace {

struct Worker {
    std::size_t index;
    pid_t process;
    int pipe;
    std::string result{};
};

// Holds SIGINT and SIGTERM back, to be read from a descriptor.
class HeldSignals {
public:
    HeldSignals() {
        sigset_t held;
        sigemptyset(&held);
        sigaddset(&held, SIGINT);
        sigaddset(&held, SIGTERM);
        sigprocmask(SIG_BLOCK, &held, &before_);
        descriptor_ = signalfd(-1, &held, SFD_CLOEXEC | SFD_NONBLOCK);
    }
    ~HeldSignals() { release(); }

    void release() const {
        close(descriptor_);
        sigprocmask(SIG_SETMASK, &before_, nullptr);
    }
    [[nodiscard]] int descriptor() const { return descriptor_; }
    [[nodiscard]] int take() const {
        signalfd_siginfo info{};
        return read(descriptor_, &info, sizeof info) > 0 ? static_cast<int>(info.ssi_signo) : 0;
    }

private:
    sigset_t before_{};
    int descriptor_;
};

Worker start_worker(std::size_t index, const HeldSignals& signals,
                    const std::function<std::string(std::size_t)>& work) {
    std::fflush(nullptr);
    int ends[2] = {};
    const pid_t process = pipe2(ends, O_CLOEXEC) == 0 ? fork() : -1;
    if (process < 0)
        throw EnvironmentError(std::string{"cannot start a worker for --jobs: "} + std::strerror(errno));
    if (process > 0) {
        close(ends[1]);
        return {index, process, ends[0]};
    }
    prctl(PR_SET_PDEATHSIG, SIGTERM);
    signals.release();
    close(ends[0]);
    const std::string result = [&]() noexcept { return work(index); }();
    std::FILE* pipe = fdopen(ends[1], "w");
    std::fwrite(result.data(), 1, result.size(), pipe);
    std::fflush(nullptr);
    _exit(0);
}

// False once the worker has ended.
bool listen_to(Worker& worker) {
    char chunk[65536];
    const ssize_t count = read(worker.pipe, chunk, sizeof chunk);
    if (count > 0) worker.result.append(chunk, static_cast<std::size_t>(count));
    if (count > 0 || (count < 0 && errno == EINTR)) return true;
    close(worker.pipe);
    int status = 0;
    waitpid(worker.process, &status, 0);
    if (status != 0) worker.result.clear();
    return false;
}

}  // namespace

int run_in_workers(std::size_t count, int jobs, const std::function<std::string(std::size_t)>& work,
                   const std::function<bool(std::size_t, const std::string&)>& take) {
    const HeldSignals signals;
    std::vector<Worker> running;
    std::map<std::size_t, std::string> finished;
    std::size_t started = 0;
    std::size_t taken = 0;
    int stopped_by = 0;
    const auto stop = [&](int signal) {
        count = started;
        for (const Worker& worker : running) kill(worker.process, signal);
    };
    while (taken < count) {
        while (started < count && running.size() < static_cast<std::size_t>(jobs))
            running.push_back(start_worker(started++, signals, work));
        std::vector<pollfd> waits;
        for (const Worker& worker : running) waits.push_back({worker.pipe, POLLIN, 0});
        waits.push_back({signals.descriptor(), POLLIN, 0});
        poll(waits.data(), waits.size(), -1);
        for (std::size_t i = running.size(); i-- > 0;) {
            if (waits[i].revents == 0 || listen_to(running[i])) continue;
            finished[running[i].index] = std::move(running[i].result);
            running.erase(running.begin() + static_cast<std::ptrdiff_t>(i));
        }
        if (const int signal = signals.take()) stop(stopped_by = signal);
        for (; finished.contains(taken); ++taken) {
            if (!take(taken, finished.extract(taken).mapped()) && count > started) stop(SIGTERM);
        }
    }
    return stopped_by;
}

}  // namespace canisle
