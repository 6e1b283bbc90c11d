#pragma once

#include "sim/kernel/scheduler.hpp"
#include "sim/scenario/steps/step.hpp"

namespace canisle {

// Runs steps in order, `rounds` times, until one fails. Steps that end at once follow each other directly;
// after any other, the next begins right behind the event that ended it, before anything else at that
// instant.
class Sequence final : public Activity, private Ending {
public:
    using Done = std::function<void(const Outcome&)>;

    Sequence(Stage& stage, Steps steps, Done done, std::uint64_t rounds = 1, const Ending* outer = nullptr);

    // Runs up to the first step that takes time. `done` may be called from within.
    void start() { proceed(); }

    // Begins with the next event instead. Then `done` may destroy the sequence.
    void start_soon() { resume_.start(0ns); }

    // No further step begins, and `done` is never called. Safe from within one of its own steps.
    void abandon() { abandoned_ = true; }

    // Asked before each step; while it says no, the sequence waits for resume().
    void set_gate(std::function<bool()> gate) { gate_ = std::move(gate); }
    void resume();

    // The step that is running or comes next; null after the last.
    [[nodiscard]] const Step* current() const { return next_ < steps_->size() ? &(*steps_)[next_] : nullptr; }
    [[nodiscard]] std::size_t steps_done() const { return next_; }

    // With the step's position in the list.
    Notifier<std::size_t> step_passed;

private:
    void succeed(Json value) override;
    void fail(Outcome outcome) override;
    [[nodiscard]] bool abandoned() const override {
        return abandoned_ || (outer_ != nullptr && outer_->abandoned());
    }

    void proceed();
    bool begin_step(const Step& step);

    Stage& stage_;
    Steps steps_;
    Done done_;
    std::uint64_t rounds_left_;
    const Ending* outer_;
    std::function<bool()> gate_;
    std::size_t next_ = 0;
    bool abandoned_ = false;
    bool at_gate_ = false;
    bool admitted_ = false;  // the gate has let the current step through
    bool beginning_ = false;
    bool step_ended_ = false;
    Outcome outcome_;
    Timer resume_;
    Timer held_;
    std::unique_ptr<Activity> running_;
};

}  // namespace canisle
