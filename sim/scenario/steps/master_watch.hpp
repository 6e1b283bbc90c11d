// Follows the master command for the steps. A process keeps its own time, so its exit and its output wait
// here for the step that expects them.
#pragma once

#include <deque>
#include <optional>

#include "sim/scenario/outside.hpp"

namespace canisle {

class MasterWatch {
public:
    // `fail` hears of an exit that nothing expects.
    MasterWatch(Clock& clock, std::function<void(const Outcome&)> fail);

    void attach(MasterProcess& process);
    [[nodiscard]] MasterProcess* process() const { return process_; }

    // Steps tell this while they are read.
    void note_need(const Location& where);
    void note_expected_exit(int status, const Location& where);

    // The first step that needs a master command, if any does.
    [[nodiscard]] const std::optional<Location>& needed_at() const { return needed_at_; }

    // Both use up what they return.
    std::optional<MasterProcess::Exit> take_exit();
    std::optional<std::string> take_line_with(const std::string& text);

    // Before a kill or a restart: what the old process did counts no longer.
    void forget();

    // An exit other than 0 that no step has taken.
    [[nodiscard]] std::optional<Outcome> unexplained_exit() const;

    Notifier<> news;
    Notifier<> gone;  // it has exited or been killed

private:
    static constexpr std::size_t kept_lines = 10'000;

    std::function<void(const Outcome&)> fail_;
    MasterProcess* process_ = nullptr;
    std::optional<Location> needed_at_;
    std::vector<int> expected_statuses_;
    std::optional<MasterProcess::Exit> exit_;
    std::deque<std::string> lines_;
    Timer judge_;
    Subscription exit_watch_;
    Subscription output_watch_;
};

// "exited with status 3", "was ended by signal 11 (Segmentation fault)"
std::string to_text(const MasterProcess::Exit& exit);

}  // namespace canisle
