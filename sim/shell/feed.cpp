#include "sim/shell/feed.hpp"

#include <fmt/core.h>

#include "sim/output/commentary.hpp"
#include "sim/output/verdict_text.hpp"
#include "sim/shell/line.hpp"

namespace canisle::shell {

namespace {

constexpr std::size_t first_lines = 40;
constexpr std::size_t last_lines = 10;

}  // namespace

std::string Feed::Point::text() const {
    return fmt::format("{} {}: {}{}", stops ? "breakpoint" : "watch", number,
                       pattern ? "frame " + pattern->text() : signal, value.empty() ? "" : " = " + value);
}

void Feed::attach() {
    Simulation& simulation = host_.simulation();
    failure_told_ = false;
    watches_ = comment_on(simulation, [this](const std::string& line, bool is_frame) {
        saw_frame_ = saw_frame_ || is_frame;
        if (!is_frame || frames != Frames::off) tell(line, true);
    });
    watches_.push_back(simulation.script().step_passed.subscribe([this, &simulation](std::size_t index) {
        const Json& step = simulation.document().root.at("steps").items()[index];
        tell(fmt::format("{}  {} step {}: {}", time_column(simulation.world().now()),
                         painted("ok", Paint::good, host_.has_colour()), index + 1,
                         printable(line_of(step, simulation.stage().verbs()))),
             true);
    }));
    watch_points();
}

void Feed::detach() {
    watches_.clear();
    point_watches_.clear();
}

void Feed::watch_points() {
    World& world = host_.simulation().world();
    point_watches_.clear();
    for (const Point& point : points_) {
        if (point.pattern) {
            point_watches_.push_back(world.master().frames.subscribe([this, point](const FrameEvent& event) {
                if (point.pattern->matches(event.frame)) stop_at(point);
            }));
            continue;
        }
        Signal& signal = world.signal(point.signal);
        point_watches_.push_back(signal.on_change([this, point, &signal, &world] {
            if (!point.value.empty() && signal.text() != point.value) return;
            const std::string change = printable(point.signal + " = " + signal.text());
            tell(time_column(world.now()) + "  " + painted(change, Paint::strong, host_.has_colour()), false);
            if (point.stops) stop_at(point);
        }));
    }
}

void Feed::stop_at(const Point& point) {
    if (hit_.empty()) hit_ = point.text();
}

const Feed::Point& Feed::add(Point point) {
    point.number = ++last_number_;
    points_.push_back(std::move(point));
    watch_points();
    return points_.back();
}

std::size_t Feed::remove(const std::function<bool(const Point&)>& is_meant) {
    const std::size_t count = std::erase_if(points_, is_meant);
    watch_points();
    return count;
}

void Feed::tell(const std::string& line, bool is_routine) {
    if (muted) return;
    const bool is_flood = frames != Frames::all && !host_.is_attached();
    if (is_routine && is_flood && ++routine_lines_ > first_lines) {
        held_.push_back(line);
        if (held_.size() <= last_lines) return;
        held_.pop_front();
        ++left_out_;
        return;
    }
    end_command();
    host_.print(line + '\n');
}

void Feed::begin_command() {
    hit_.clear();
    saw_frame_ = false;
    routine_lines_ = 0;
}

void Feed::end_command() {
    if (left_out_ > 0)
        host_.print(fmt::format("{:>12}  {} lines left out; `frames all` shows them\n", "...", left_out_));
    for (const std::string& line : held_) host_.print(line + '\n');
    held_.clear();
    left_out_ = 0;
}

bool Feed::report_failure() {
    if (failure_told_ || !host_.simulation().has_failed()) return false;
    failure_told_ = true;
    end_command();
    if (!muted) {
        host_.print(painted("FAIL", Paint::bad, host_.has_colour()) + "  the scenario's steps end here\n" +
                    failure_text(host_.simulation().verdict()));
    }
    return true;
}

}  // namespace canisle::shell
