// What the shell prints while time passes: frames, faults, steps and watches. It also notices breakpoints.
#pragma once

#include <deque>

#include "sim/shell/host.hpp"
#include "sim/shell/views.hpp"

namespace canisle::shell {

class Feed {
public:
    enum class Frames : std::uint8_t { some, all, off };

    struct Point {
        bool stops = false;  // a breakpoint; else a watch
        std::optional<FramePattern> pattern{};
        std::string signal{};
        std::string value{};  // as the signal shows it; empty for any change
        int number = 0;

        [[nodiscard]] std::string text() const;
    };

    explicit Feed(Host& host) : host_(host) {}

    // Listens to the host's present simulation, in silence while `muted`.
    void attach();
    void detach();
    bool muted = false;
    Frames frames = Frames::some;

    const Point& add(Point point);
    std::size_t remove(const std::function<bool(const Point&)>& is_meant);
    [[nodiscard]] const std::vector<Point>& points() const { return points_; }

    // Around each command. The end prints the last of the lines that were held back.
    void begin_command();
    void end_command();

    // Since the command began.
    [[nodiscard]] const std::string& hit() const { return hit_; }
    [[nodiscard]] bool saw_frame() const { return saw_frame_; }

    // True once, when the scenario has newly failed; it prints why.
    bool report_failure();

private:
    void watch_points();
    void tell(const std::string& line, bool is_routine);
    void stop_at(const Point& point);

    Host& host_;
    std::vector<Point> points_;
    int last_number_ = 0;
    std::string hit_;
    bool saw_frame_ = false;
    bool failure_told_ = false;
    std::size_t routine_lines_ = 0;
    std::size_t left_out_ = 0;
    std::deque<std::string> held_;
    std::vector<Subscription> watches_;
    std::vector<Subscription> point_watches_;
};

}  // namespace canisle::shell
