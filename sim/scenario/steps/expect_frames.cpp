// Expectations about what arrives at the master's end.
#include <fmt/core.h>

#include <algorithm>

#include "sim/scenario/signal_values.hpp"
#include "sim/scenario/steps/stage.hpp"
#include "sim/scenario/steps/window.hpp"

namespace canisle {

namespace {

using Type = Key::Type;

// The frames that a step is about.
struct Selection {
    std::vector<FramePattern> patterns;
    const Chip* sender = nullptr;

    Selection(const Json& step, const char* verb, World& world) {
        const Json& value = step.at(verb);
        for (const Json& pattern : value.is_array() ? value.items() : std::vector{value}) {
            patterns.push_back(FramePattern::parse(pattern.as_text(), pattern.where()));
        }
        if (patterns.empty()) value.fail("the list of patterns is empty");
        if (const Json* from = step.find("from")) sender = &world.chip(*from);
    }

    [[nodiscard]] bool is_from_sender(const FrameEvent& event) const {
        return sender == nullptr || sender == event.sender;
    }

    [[nodiscard]] bool matches(const FrameEvent& event) const {
        return is_from_sender(event) &&
               std::any_of(patterns.begin(), patterns.end(),
                           [&](const FramePattern& pattern) { return pattern.matches(event.frame); });
    }

    [[nodiscard]] std::string text(const std::vector<std::string>& shown, std::string_view joint) const {
        return listed(shown, joint) + (sender == nullptr ? "" : " from " + sender->name());
    }
    [[nodiscard]] std::string text() const {
        std::vector<std::string> shown;
        for (const FramePattern& pattern : patterns) shown.push_back(pattern.text());
        return text(shown, "or");
    }
};

// Listens at the master's end for a given time.
class FrameWatch : public Activity {
protected:
    FrameWatch(World& world, const Selection& selection, Duration length, Ending& ending)
        : world_(world),
          selection_(selection),
          ending_(ending),
          start_(world.now()),
          end_(
              world.clock(), [this] { time_is_up(); }, Phase::settled),
          watch_(world.master().frames.subscribe([this](const FrameEvent& event) { see(event); })) {
        end_.start(length);
    }

    virtual void see(const FrameEvent& event) = 0;
    virtual void time_is_up() { ending_.succeed(); }
    [[nodiscard]] Duration elapsed() const { return world_.now() - start_; }

    World& world_;
    const Selection& selection_;
    Ending& ending_;

private:
    Time start_;
    Timer end_;
    Subscription watch_;
};

class ExpectFrames final : public FrameWatch {
public:
    ExpectFrames(World& world, const Selection& selection, Window window, Ending& ending)
        : FrameWatch(world, selection, window.within, ending),
          window_(window),
          taken_by_(selection.patterns.size()) {}

private:
    void see(const FrameEvent& event) override {
        std::vector<bool> tried;
        if (selection_.matches(event)) tried.resize(taken_by_.size());
        if (tried.empty() || !assign(event.frame, tried)) return note_near_miss(event);
        if (elapsed() < window_.not_before) {
            return ending_.fail(fmt::format("expected {} not before {}, but {} came after {}",
                                            selection_.text(), to_text(window_.not_before),
                                            to_text(event.frame), to_text(elapsed())));
        }
        if (++found_ == taken_by_.size()) ending_.succeed(to_text(event.frame));
    }

    // Each pattern needs a frame of its own. An earlier frame gives way if another pattern suits it too.
    bool assign(const Frame& frame, std::vector<bool>& tried) {
        for (const bool may_displace : {false, true}) {
            for (std::size_t i = 0; i < taken_by_.size(); ++i) {
                if (tried[i] || taken_by_[i].has_value() != may_displace ||
                    !selection_.patterns[i].matches(frame))
                    continue;
                tried[i] = true;
                if (may_displace && !assign(Frame{*taken_by_[i]}, tried)) continue;
                taken_by_[i] = frame;
                return true;
            }
        }
        return false;
    }

    void note_near_miss(const FrameEvent& event) {
        for (std::size_t i = 0; i < taken_by_.size(); ++i) {
            if (taken_by_[i] || !selection_.patterns[i].matches_id(event.frame)) continue;
            // The master's own guard request says less than any answer to it.
            if (near_miss_ && event.frame.remote) continue;
            near_miss_ = event;
            near_miss_after_ = elapsed();
        }
    }

    void time_is_up() override {
        std::vector<std::string> missing;
        for (std::size_t i = 0; i < taken_by_.size(); ++i) {
            if (!taken_by_[i]) missing.push_back(selection_.patterns[i].text());
        }
        const std::string instead =
            near_miss_ ? fmt::format("the last with that identifier was {} from {}, after {}",
                                     to_text(near_miss_->frame), near_miss_->sender->name(),
                                     to_text(near_miss_after_))
                       : "no frame with that identifier came";
        ending_.fail(fmt::format("expected the frame {} within {}, but {}", selection_.text(missing, "and"),
                                 to_text(window_.within), instead));
    }

    Window window_;
    std::vector<std::optional<Frame>> taken_by_;
    std::size_t found_ = 0;
    std::optional<FrameEvent> near_miss_;
    Duration near_miss_after_{};
};

class ExpectSilence final : public FrameWatch {
public:
    ExpectSilence(World& world, const Selection& selection, Duration length, Ending& ending)
        : FrameWatch(world, selection, length, ending), length_(length) {}

private:
    void see(const FrameEvent& event) override {
        if (!selection_.matches(event)) return;
        ending_.fail(fmt::format("expected no frame {} for {}, but {} came from {} after {}",
                                 selection_.text(), to_text(length_), to_text(event.frame),
                                 event.sender->name(), to_text(elapsed())));
    }

    Duration length_;
};

class ExpectCycle final : public FrameWatch {
public:
    ExpectCycle(World& world, const Selection& selection, std::pair<Duration, Duration> period,
                Duration length, Ending& ending)
        : FrameWatch(world, selection, length, ending),
          period_(period),
          overdue_(
              world.clock(),
              [this] {
                  fail(fmt::format("none came for {} after {}", to_text(period_.second),
                                   last_ ? "the one at " + to_text(*last_) : "the step began"));
              },
              Phase::settled) {
        overdue_.start(period.second);
    }

private:
    void see(const FrameEvent& event) override {
        if (!selection_.matches(event)) return;
        if (last_ && event.end - *last_ < period_.first)
            return fail("two came only " + to_text(event.end - *last_) + " apart");
        last_ = event.end;
        overdue_.start(period_.second);
    }

    void fail(const std::string& instead) {
        ending_.fail(fmt::format("expected {} every {} to {}, but {}", selection_.text(),
                                 to_text(period_.first), to_text(period_.second), instead));
    }

    std::pair<Duration, Duration> period_;
    std::optional<Time> last_;
    Timer overdue_;
};

Action read_expect_frame(const Json& step, Stage& stage) {
    return [&world = stage.world(), selection = Selection{step, "expect_frame", stage.world()},
            window = Window::read(step, 1s)](Ending& ending) {
        return std::make_unique<ExpectFrames>(world, selection, window, ending);
    };
}

Action read_expect_no_frame(const Json& step, Stage& stage) {
    return [&world = stage.world(), selection = Selection{step, "expect_no_frame", stage.world()},
            length = step.at("for").as_duration()](Ending& ending) {
        return std::make_unique<ExpectSilence>(world, selection, length, ending);
    };
}

Action read_expect_cycle(const Json& step, Stage& stage) {
    (void)read_pair(step.at("period"));
    return [&world = stage.world(), selection = Selection{step, "expect_cycle", stage.world()},
            period = read_duration_range(step.at("period")),
            length = step.at("for").as_duration()](Ending& ending) {
        return std::make_unique<ExpectCycle>(world, selection, period, length, ending);
    };
}

}  // namespace

std::vector<Verb> frame_expectation_verbs() {
    const Key from{"from", Type::node, "only frames from this island, or from \"master\""};
    const Key length{"for", Type::duration, "how long to watch", true};
    return {
        {{"expect_frame", Type::patterns, "Wait for a frame, or for all of a list in any order"},
         R"({"expect_frame": "705#00", "within": "5s"})",
         {{"within", Type::duration, "the latest time; default 1s"},
          {"not_before", Type::duration, "an earlier match is a failure"},
          from},
         {"within"},
         read_expect_frame},
        {{"expect_no_frame", Type::patterns, "Fail if a frame comes"},
         R"({"expect_no_frame": "085#*", "for": "1s"})",
         {length, from},
         {"for"},
         read_expect_no_frame},
        {{"expect_cycle", Type::patterns, "Fail unless a frame keeps coming at a period"},
         R"({"expect_cycle": "705#7F", "period": ["95ms", "105ms"], "for": "1s"})",
         {{"period", Type::pair, "the shortest and the longest gap", true}, length, from},
         {"period", "for"},
         read_expect_cycle},
    };
}

}  // namespace canisle
