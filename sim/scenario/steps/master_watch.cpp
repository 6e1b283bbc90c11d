#include "sim/scenario/steps/master_watch.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstring>
#include <utility>

namespace canisle {

std::string to_text(const MasterProcess::Exit& exit) {
    if (exit.signal == 0) return fmt::format("exited with status {}", exit.status);
    return fmt::format("was ended by signal {} ({})", exit.signal, strsignal(exit.signal));
}

MasterWatch::MasterWatch(Clock& clock, std::function<void(const Outcome&)> fail)
    : fail_(std::move(fail)),
      judge_(
          clock,
          [this] {
              // A later step may still expect this status.
              if (!exit_ ||
                  std::count(expected_statuses_.begin(), expected_statuses_.end(), exit_->status) > 0)
                  return;
              if (const auto outcome = unexplained_exit()) fail_(*outcome);
          },
          Phase::settled) {}

void MasterWatch::attach(MasterProcess& process) {
    process_ = &process;
    exit_watch_ = process.exited.subscribe([this](const MasterProcess::Exit& exit) {
        exit_ = exit;
        gone.notify();
        news.notify();
        judge_.start(0ns);
    });
    output_watch_ = process.output_lines.subscribe([this](const std::string& line) {
        if (lines_.size() == kept_lines) lines_.pop_front();
        lines_.push_back(line.substr(0, 1000));
        news.notify();
    });
}

void MasterWatch::note_need(const Location& where) {
    if (!needed_at_) needed_at_ = where;
}

void MasterWatch::note_expected_exit(int status, const Location& where) {
    note_need(where);
    if (std::count(expected_statuses_.begin(), expected_statuses_.end(), status) == 0)
        expected_statuses_.push_back(status);
}

std::optional<MasterProcess::Exit> MasterWatch::take_exit() { return std::exchange(exit_, std::nullopt); }

std::optional<std::string> MasterWatch::take_line_with(const std::string& text) {
    const auto found = std::find_if(lines_.begin(), lines_.end(), [&](const std::string& line) {
        return line.find(text) != std::string::npos;
    });
    if (found == lines_.end()) return std::nullopt;
    std::string line = std::move(*found);
    lines_.erase(lines_.begin(), found + 1);
    return line;
}

void MasterWatch::forget() {
    if (const auto outcome = unexplained_exit()) fail_(*outcome);
    exit_.reset();
    lines_.clear();
    gone.notify();
}

std::optional<Outcome> MasterWatch::unexplained_exit() const {
    if (!exit_ || exit_->status == 0) return std::nullopt;
    return Outcome{false, "the master " + to_text(*exit_)};
}

}  // namespace canisle
