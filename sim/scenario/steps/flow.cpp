// Steps that order other steps.
#include "sim/scenario/limits.hpp"
#include "sim/scenario/steps/sequence.hpp"
#include "sim/scenario/steps/stage.hpp"
#include "sim/scenario/variables.hpp"

namespace canisle {

namespace {

using Type = Key::Type;

class Wait final : public Activity {
public:
    Wait(Clock& clock, Duration length, Ending& ending) : timer_(clock, [&ending] { ending.succeed(); }) {
        timer_.start(length);
    }

private:
    Timer timer_;
};

// Runs lists of steps side by side, each `rounds` times, and ends with the last or with the first failure.
class Branches final : public Activity {
public:
    Branches(Stage& stage, const std::vector<Steps>& branches, std::uint64_t rounds, Ending& ending)
        : left_(branches.size()) {
        if (branches.empty()) ending.succeed();
        const auto done = [this, &ending](const Outcome& outcome) {
            if (!outcome.ok) return ending.fail(outcome);
            if (--left_ == 0) ending.succeed();
        };
        for (const Steps& steps : branches) {
            running_.push_back(std::make_unique<Sequence>(stage, steps, done, rounds, &ending));
            running_.back()->start();
        }
    }

private:
    std::size_t left_;
    std::vector<std::unique_ptr<Sequence>> running_;
};

class Background final : public Job {
public:
    Background(Stage& stage, const Steps& steps)
        : sequence_(std::make_unique<Sequence>(stage, steps,
                                               [this, &stage](const Outcome& outcome) {
                                                   clear();
                                                   if (!outcome.ok) stage.failures.notify(outcome);
                                               })),
          clean_up_(
              stage.world().clock(), [this] { sequence_.reset(); }, Phase::first) {}

    void start() { sequence_->start(); }

    // One of its own steps may be what clears it, so it is destroyed in an event of its own.
    void clear() override {
        sequence_->abandon();
        clean_up_.start(0ns);
    }
    [[nodiscard]] bool is_over() const override { return !sequence_; }

private:
    std::unique_ptr<Sequence> sequence_;
    Timer clean_up_;
};

Action run_branches(Stage& stage, std::vector<Steps> branches, std::uint64_t rounds = 1) {
    return [&stage, branches = std::move(branches), rounds](Ending& ending) {
        return std::make_unique<Branches>(stage, branches, rounds, ending);
    };
}

Action read_wait(const Json& step, Stage& stage) {
    return [&stage, length = step.at("wait").as_duration()](Ending& ending) {
        return std::make_unique<Wait>(stage.world().clock(), length, ending);
    };
}

Action read_repeat(const Json& step, Stage& stage) {
    return run_branches(stage, {stage.read_nested(step.at("steps"))},
                        step.at("repeat").as_integer(0, INT64_MAX));
}

Action read_parallel(const Json& step, Stage& stage) {
    if (step.at("parallel").items().size() > limits::lasting_jobs)
        step.fail("more branches than the limit of " + std::to_string(limits::lasting_jobs));
    std::vector<Steps> branches;
    for (const Json& branch : step.at("parallel").items()) {
        if (!branch.is_array()) branch.fail("each branch of \"parallel\" is a list of steps: [[...], [...]]");
        branches.push_back(stage.read_nested(branch));
    }
    return run_branches(stage, std::move(branches));
}

Action read_each_island(const Json& step, Stage& stage) {
    if (stage.world().islands().empty())
        step.fail("\"each_island\" would check nothing, since there is no island");
    const Json* together = step.find("together");
    std::vector<Steps> branches;
    std::vector<Step> in_turn;
    for (const auto& island : stage.world().islands()) {
        Variables variables;
        variables.define("island", island->name());
        variables.define("node", island->node());
        Json steps = step.at("each_island");
        variables.fill_in_known(steps);
        branches.push_back(stage.read_nested(steps));
        in_turn.insert(in_turn.end(), branches.back()->begin(), branches.back()->end());
    }
    if (together != nullptr && together->as_bool()) return run_branches(stage, std::move(branches));
    return run_branches(stage, {std::make_shared<const std::vector<Step>>(std::move(in_turn))});
}

Action read_background(const Json& step, Stage& stage) {
    return at_once(
        [&stage, label = stage.declare_label(step), steps = stage.read_nested(step.at("background"))] {
            auto job = std::make_unique<Background>(stage, steps);
            Background& background = *job;
            stage.launch(label, std::move(job));
            background.start();
        });
}

Action read_clear(const Json& step, Stage& stage) {
    const Json& label = step.at("clear");
    stage.require_label(label);
    return at_once([&stage, label = label.as_text()] { stage.clear(label); });
}

}  // namespace

std::vector<Verb> flow_verbs() {
    return {
        {{"wait", Type::duration, "Let time pass"}, R"({"wait": "50ms"})", {}, {}, read_wait},
        {{"clear", Type::text, "End the fault, cyclic send, wave or background with this label"},
         R"({"clear": "cut"})",
         {},
         {},
         read_clear},
        {{"repeat", Type::integer, "Run steps this many times"},
         R"({"repeat": 3, "steps": [{"send": "080#"}, {"wait": "10ms"}]})",
         {{"steps", Type::steps, "the steps of one round", true}},
         {"steps"},
         read_repeat},
        {{"parallel", Type::branches, "Run lists of steps side by side, until all have ended"},
         R"({"parallel": [[{"wait": "1s"}], [{"expect_no_frame": "085#*", "for": "1s"}]]})",
         {},
         {},
         read_parallel},
        {{"background", Type::steps,
          "Run steps beside those that follow; a failure in them fails the scenario"},
         R"({"background": [{"expect_no_frame": "085#*", "for": "1h"}], "as": "calm"})",
         {{"as", Type::text, "a label to clear it by"}},
         {},
         read_background},
        {{"each_island", Type::steps,
          "Run steps once for each island, which they call ${island} and ${node}"},
         R"({"each_island": [{"nmt": "start", "node": "${node}"}]})",
         {{"together", Type::flag, "side by side instead of one after the other"}},
         {},
         read_each_island},
    };
}

}  // namespace canisle
