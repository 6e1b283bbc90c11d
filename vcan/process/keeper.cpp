#include "vcan/process/keeper.hpp"

#include <dirent.h>
#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/wait.h>

#include <array>
#include <csignal>
#include <cstring>

#include "sim/input/error.hpp"
#include "sim/input/words.hpp"
#include "vcan/io/net.hpp"

namespace canisle::vcan {

namespace {

constexpr Duration time_to_leave = 1s;
constexpr Duration time_to_die = 5s;  // what SIGKILL has not ended by then, we have no right or way to end

// The names in a folder of /proc that are numbers.
std::vector<int> numbers_in(const char* folder) {
    std::vector<int> numbers;
    if (DIR* const listing = opendir(folder)) {
        while (const dirent* entry = readdir(listing)) {
            if (const auto number = parse_integer(entry->d_name))
                numbers.push_back(static_cast<int>(*number));
        }
        closedir(listing);
    }
    return numbers;
}

pid_t parent_of(pid_t process) {
    const Descriptor file{::open(fmt::format("/proc/{}/stat", process).c_str(), O_RDONLY | O_CLOEXEC)};
    std::array<char, 256> text{};
    if (!file || read(file.get(), text.data(), text.size() - 1) <= 0) return 0;
    const char* const name_end = std::strrchr(text.data(), ')');  // then come the state and the parent
    return name_end == nullptr || std::strlen(name_end) < 5 ? 0 : std::atoi(name_end + 4);
}

void tell(int line, int number) { send(line, &number, sizeof(number), MSG_NOSIGNAL); }

[[noreturn]] void become(const Command& command, pid_t keeper, int failure) {
    setpgid(0, 0);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (getppid() != keeper) _exit(127);
    for (int number = 1; number < NSIG; ++number) std::signal(number, SIG_DFL);
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, nullptr);
    for (const auto& [name, value] : command.environment) setenv(name.c_str(), value.c_str(), 1);
    std::vector<char*> words;
    for (const std::string& word : command.words) words.push_back(const_cast<char*>(word.c_str()));
    words.push_back(nullptr);
    execvp(words.front(), words.data());
    tell(failure, errno);
    _exit(127);
}

// The keeper's own process. It tells the line an errno, 0 if the command runs, and later its wait status.
class Vigil {
public:
    explicit Vigil(int line) : line_(line) {}

    [[noreturn]] void keep(const Command& command) {
        sigset_t children;
        sigemptyset(&children);
        sigaddset(&children, SIGCHLD);
        std::signal(SIGCHLD, SIG_DFL);
        child_news_ = signalfd(-1, &children, SFD_CLOEXEC | SFD_NONBLOCK);
        tell(line_, start(command));

        std::array<pollfd, 2> waits{{{line_, POLLIN, 0}, {child_news_, POLLIN, 0}}};
        while (waits[0].revents == 0) {
            poll(waits.data(), waits.size(), -1);
            reap();
        }
        char abrupt = 0;
        if (recv(line_, &abrupt, 1, 0) <= 0) end_all(SIGTERM, time_to_leave);
        end_all(SIGKILL, time_to_die);
        _exit(0);
    }

private:
    int start(const Command& command) {
        std::array<int, 2> failure{};
        if (child_news_ < 0 || socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, failure.data()) != 0)
            return errno;
        const pid_t keeper = getpid();
        master_ = fork();
        if (master_ < 0) return errno;
        if (master_ == 0) become(command, keeper, failure[1]);
        for (const int unused : {failure[1], STDOUT_FILENO, STDERR_FILENO}) close(unused);
        int error = 0;
        recv(failure[0], &error, sizeof(error), 0);
        return error;
    }

    // False once no child is left.
    bool reap() {
        signalfd_siginfo news{};
        while (read(child_news_, &news, sizeof(news)) > 0) {
        }
        int status = 0;
        pid_t ended = 0;
        while ((ended = waitpid(-1, &status, WNOHANG)) > 0) {
            if (ended != master_) continue;
            tell(line_, status);
            master_ = -1;
        }
        return ended == 0;
    }

    // Each death hands us that process's children, so signalling our own reaches all in the end. An
    // unreaped child's number cannot have gone to a stranger.
    void end_all(int signal, Duration limit) {
        const WallTime deadline = WallClock::now() + limit;
        std::vector<pid_t> told;
        const pid_t group = master_;
        if (group > 0) kill(-group, signal);
        while (reap() && WallClock::now() < deadline) {
            for (const pid_t process : numbers_in("/proc")) {
                if (parent_of(process) != getpid()) continue;
                const bool was_told = getpgid(process) == group || std::erase(told, process) > 0;
                if (signal == SIGKILL || !was_told) kill(process, signal);
                told.push_back(process);
            }
            pollfd wait{child_news_, POLLIN, 0};
            poll(&wait, 1, 20);
        }
    }

    int line_;
    int child_news_ = -1;
    pid_t master_ = -1;
};

[[noreturn]] void become_keeper(const Command& command, int line, int output) {
    setsid();
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    prctl(PR_SET_NAME, "canisle-keeper");
    line = fcntl(line, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    output = fcntl(output, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    close(STDIN_FILENO);
    ::open("/dev/null", O_RDONLY);
    dup2(output, STDOUT_FILENO);
    dup2(output, STDERR_FILENO);
    for (const int descriptor : numbers_in("/proc/self/fd")) {
        if (descriptor > STDERR_FILENO && descriptor != line) close(descriptor);
    }
    Vigil{line}.keep(command);
}

}  // namespace

Keeper::Keeper(const Command& command, int output) {
    std::array<int, 2> ends{};
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends.data()) != 0) fail_to("start the master");
    line_ = Descriptor{ends[0]};
    Descriptor far_end{ends[1]};

    // The keeper takes no signal at all, from its first instruction.
    sigset_t all;
    sigset_t before;
    sigfillset(&all);
    sigprocmask(SIG_SETMASK, &all, &before);
    process_ = fork();
    int error = process_ < 0 ? errno : ECHILD;
    if (process_ == 0) {
        line_.close();
        become_keeper(command, far_end.get(), output);
    }
    sigprocmask(SIG_SETMASK, &before, nullptr);
    far_end.close();
    recv(line_.get(), &error, sizeof(error), 0);
    if (error == 0) return;
    dismiss();
    const char* const advice = error == ENOENT   ? "; check the path, and the #! line of a script"
                               : error == EACCES ? "; is it an executable file?"
                                                 : "";
    throw EnvironmentError(fmt::format("cannot start the master {}: {}{}", in_quotes(command.words.front()),
                                       std::strerror(error), advice));
}

Keeper::~Keeper() { dismiss(); }

void Keeper::dismiss() {
    shutdown(line_.get(), SHUT_WR);
    while (process_ > 0 && waitpid(process_, nullptr, 0) < 0 && errno == EINTR) {
    }
}

void Keeper::be_abrupt() { send(line_.get(), "k", 1, MSG_NOSIGNAL); }

std::optional<int> Keeper::take_status() {
    int status = SIGKILL;  // if the keeper is gone, that is what its death sent the command
    if (recv(line_.get(), &status, sizeof(status), MSG_DONTWAIT) < 0 && errno == EAGAIN) return std::nullopt;
    return status;
}

}  // namespace canisle::vcan
