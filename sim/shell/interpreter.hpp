// Carries out the lines of the shell. It reaches the world only through its Host.
#pragma once

#include "sim/shell/feed.hpp"
#include "sim/shell/line.hpp"
#include "sim/shell/timeline.hpp"

namespace canisle::shell {

class Interpreter {
public:
    explicit Interpreter(Host& host);

    // A mistake in the line is printed, and changes nothing. Throws EnvironmentError if a trace or the state
    // folder cannot be written.
    void execute(std::string_view line);

    // By `quit`, or by a request to terminate.
    [[nodiscard]] bool has_quit() const { return has_quit_; }
    [[nodiscard]] bool has_failed() const { return timeline_.has_failed(); }

    [[nodiscard]] std::string prompt() const;
    [[nodiscard]] Words complete(std::string_view line) const;

private:
    void dispatch(std::string_view line);
    void command(const std::string& name, const Words& operands);
    void perform(const Json& step);

    void step(const Words& operands);
    void next(const Words& operands);
    void run_on(Time limit, const std::function<bool()>& arrived, bool stops_at_failure);
    void tell_stop(Outside::Stop stop);
    void go_back(std::size_t kept, Time target);
    void back(Duration duration);

    void set_breakpoint(const Words& operands);
    void remove_points(const std::string& name, const Words& operands);
    void list();
    void save(const std::string& path);

    void say(const std::string& line);
    [[nodiscard]] Simulation& simulation() const { return host_.simulation(); }
    [[nodiscard]] World& world() const { return host_.simulation().world(); }
    [[nodiscard]] std::string text_of(const Json& step) const;

    Host& host_;
    Timeline timeline_;
    Feed feed_;
    bool has_quit_ = false;
};

}  // namespace canisle::shell
