#include "vcan/process/master.hpp"

#include <sys/wait.h>

#include "vcan/io/net.hpp"
#include "vcan/io/terminal.hpp"

namespace canisle::vcan {

namespace {

constexpr std::size_t kept_lines = 100;
constexpr std::size_t longest_line = 4096;
constexpr int most_last_reads = 64;

// Programs hold their output back in a pipe, but not on a terminal, and a step may be waiting for it.
Terminal open_output() {
    if (std::optional<Terminal> terminal = open_raw_terminal()) return std::move(*terminal);
    std::array<int, 2> ends{};
    if (pipe2(ends.data(), O_CLOEXEC) != 0) fail_to("start the master");
    fcntl(ends[0], F_SETFL, O_NONBLOCK);
    return {Descriptor{ends[0]}, Descriptor{ends[1]}, {}};
}

// On a terminal, programs use colour.
void remove_escape_sequences(std::string& line) {
    for (std::size_t start = 0; (start = line.find("\x1b[", start)) != std::string::npos;) {
        std::size_t end = start + 2;
        while (end < line.size() && line[end] >= ' ' && line[end] < '@') ++end;
        line.erase(start, end + 1 - start);
    }
}

}  // namespace

Master::Master(Loop& loop, Command command, std::function<void()> before_exit)
    : loop_(loop), command_(std::move(command)), before_exit_(std::move(before_exit)) {
    start();
}

void Master::start() {
    Terminal output = open_output();
    keeper_.emplace(command_, output.theirs.get());
    output_.emplace(loop_, std::move(output.ours), [this](std::string_view bytes) { take_output(bytes); });
    exit_watch_.emplace(loop_, keeper_->descriptor(), [this] { note_exit(); });
}

void Master::kill() {
    if (!keeper_) return;
    keeper_->be_abrupt();
    exit_watch_.reset();
    keeper_.reset();

    // A killed master's last words are kept, but must not satisfy a step that waits for its successor's.
    const bool was_muted = std::exchange(muted_, true);
    read_last_output();
    muted_ = was_muted;
    output_.reset();
}

void Master::restart() {
    kill();
    start();
}

void Master::end() {
    mute();
    if (output_) read_last_output();
    exit_watch_.reset();
    keeper_.reset();
    output_.reset();
}

std::vector<std::string> Master::recent_output() const { return {lines_.begin(), lines_.end()}; }

void Master::take_output(std::string_view bytes) {
    for (const char byte : bytes) {
        if (byte == '\n') {
            end_line();
        } else if (line_.size() < longest_line) {
            line_ += byte;
        }
    }
}

void Master::end_line() {
    std::string line = std::exchange(line_, {});
    if (line.ends_with('\r')) line.pop_back();
    remove_escape_sequences(line);
    if (lines_.size() == kept_lines) lines_.pop_front();
    lines_.push_back(line);
    if (!muted_) output_lines.notify(line);
}

void Master::read_last_output() {
    for (int reads = 0; reads < most_last_reads && output_->read();) ++reads;
    if (!line_.empty()) end_line();
}

void Master::note_exit() {
    const std::optional<int> status = keeper_->take_status();
    if (!status) return;
    exit_watch_.reset();
    has_exited_ = true;
    before_exit_();
    read_last_output();
    if (muted_) return;
    exited.notify(WIFSIGNALED(*status) ? Exit{128 + WTERMSIG(*status), WTERMSIG(*status)}
                                       : Exit{WEXITSTATUS(*status), 0});
}

}  // namespace canisle::vcan
