// The master command: its process, its output and its exit.
#pragma once

#include <deque>

#include "sim/scenario/outside.hpp"
#include "vcan/io/stream.hpp"
#include "vcan/process/keeper.hpp"

namespace canisle::vcan {

class Master final : public MasterProcess {
public:
    // Starts it. `before_exit` is called before its exit is told, to read what it sent last.
    Master(Loop& loop, Command command, std::function<void()> before_exit);

    void kill() override;
    void restart() override;
    [[nodiscard]] std::vector<std::string> recent_output() const override;

    // Asks it and its children to end, and then makes them. No notifier fires any more.
    void end();

    // Nothing more is told; the output is still kept.
    void mute() { muted_ = true; }

    [[nodiscard]] bool running() const { return exit_watch_.has_value(); }
    [[nodiscard]] bool has_exited() const { return has_exited_; }

private:
    void start();
    void take_output(std::string_view bytes);
    void end_line();
    void read_last_output();
    void note_exit();

    Loop& loop_;
    Command command_;
    std::function<void()> before_exit_;
    std::optional<Stream> output_;
    std::optional<Keeper> keeper_;
    std::optional<Watch> exit_watch_;
    std::string line_;
    std::deque<std::string> lines_;
    bool has_exited_ = false;
    bool muted_ = false;
};

}  // namespace canisle::vcan
