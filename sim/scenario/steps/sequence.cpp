#include "sim/scenario/steps/sequence.hpp"

#include <utility>

#include "sim/scenario/steps/stage.hpp"

namespace canisle {

Action at_once(std::function<void()> work) {
    return [work = std::move(work)](Ending& ending) {
        work();
        ending.succeed();
        return nullptr;
    };
}

Sequence::Sequence(Stage& stage, Steps steps, Done done, std::uint64_t rounds, const Ending* outer)
    : stage_(stage),
      steps_(std::move(steps)),
      done_(std::move(done)),
      rounds_left_(steps_->empty() ? 0 : rounds),
      outer_(outer),
      resume_(
          stage.world().clock(), [this] { proceed(); }, Phase::first),
      held_(
          stage.world().clock(), [this] { proceed(); }, Phase::settled) {}

void Sequence::succeed(Json value) {
    if (step_ended_) return;
    step_ended_ = true;
    outcome_.value = std::move(value);
    if (!beginning_) resume_.start(0ns);
}

void Sequence::fail(Outcome outcome) {
    if (step_ended_) return;
    outcome_ = std::move(outcome);
    if (!outcome_.where.file) outcome_.where = current()->where;
    succeed({});
}

void Sequence::resume() {
    if (std::exchange(at_gate_, false)) resume_.start(0ns);
}

// False if the sequence must now wait.
bool Sequence::begin_step(const Step& step) {
    if (!admitted_ && gate_ && !gate_()) {
        at_gate_ = true;
        return false;
    }
    admitted_ = true;
    if (step.at && *step.at > stage_.world().now()) {
        held_.start_at(*step.at);
        return false;
    }
    admitted_ = false;
    beginning_ = true;
    try {
        stage_.count_step();
        running_ = step.action(*this);
    } catch (const InputError& error) {
        fail(Outcome{.ok = false, .error = error.what(), .is_bad_input = true});
    }
    beginning_ = false;
    return step_ended_;
}

void Sequence::proceed() {
    while (!abandoned()) {
        if (step_ended_) {
            running_.reset();
            if (outcome_.ok) {
                step_ended_ = false;
                step_passed.notify(next_);
                if (++next_ == steps_->size() && --rounds_left_ > 0) next_ = 0;
            }
        }
        if (!outcome_.ok || rounds_left_ == 0) {
            // Both are moved out first, because the call may destroy this.
            const Outcome outcome = std::move(outcome_);
            return std::exchange(done_, {})(outcome);
        }
        if (!begin_step((*steps_)[next_])) return;
    }
}

}  // namespace canisle
