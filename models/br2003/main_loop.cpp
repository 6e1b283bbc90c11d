#include "models/br2003/main_loop.hpp"

namespace canisle::br2003 {

namespace {

constexpr Duration digital_send_time = 400us;
constexpr Duration analog_send_time = 1600us;
constexpr Duration digital_receive_time = 700us;
constexpr Duration analog_receive_time = 300us;

}  // namespace

MainLoop::MainLoop(Clock& clock, Backplane& backplane, InputObjects& inputs, OutputObjects& outputs)
    : clock_(clock),
      backplane_(backplane),
      inputs_(inputs),
      outputs_(outputs),
      step_end_(clock, [this] { finish_step(); }),
      further_analog_(clock, [this] { send_analog(); }) {}

void MainLoop::start(Duration io_cycle) {
    cycle_ = io_cycle;
    cycle_number_ = 0;
    begin_cycle();
}

void MainLoop::stop() {
    cycle_ = {};
    coasting_ = false;
    step_end_.stop();
    further_analog_.stop();
}

void MainLoop::wake() {
    if (!coasting_) return;
    coasting_ = false;
    const std::int64_t skipped = (clock_.now() - cycle_began_) / cycle_;
    cycle_number_ += skipped;
    cycle_began_ += skipped * cycle_;
    step_end_.start_at(cycle_began_ + cycle_);
}

Time MainLoop::next_cycle_end() const {
    if (cycle_ == 0ns) return never;
    if (coasting_) return clock_.now() + cycle_ - (clock_.now() - cycle_began_) % cycle_;
    return step_ == Step::io_cycle ? step_end_.due() : step_end_.due() + cycle_;
}

Duration MainLoop::time_for(Step step) {
    switch (step) {
        case Step::send_digital: return inputs_.has_due(true, digital_send_time) ? digital_send_time : 0ns;
        case Step::send_analog:
            return !further_analog_.running() && inputs_.has_due(false, analog_send_time) ? analog_send_time
                                                                                          : 0ns;
        case Step::receive_analog: return outputs_.has_waiting(false) ? analog_receive_time : 0ns;
        case Step::receive_digital: return outputs_.has_waiting(true) ? digital_receive_time : 0ns;
        default: return cycle_;
    }
}

void MainLoop::finish_step() {
    switch (step_) {
        case Step::io_cycle:
            backplane_.end_cycle();
            inputs_.look_for_changes();
            ++cycle_number_;
            break;
        case Step::send_digital: inputs_.send_due(true); break;
        case Step::send_analog: send_analog(); break;
        case Step::receive_analog: outputs_.take(false); break;
        case Step::receive_digital: outputs_.take(true); break;
    }
    while (step_ != Step::receive_digital) {
        step_ = static_cast<Step>(static_cast<int>(step_) + 1);
        if (const Duration time = time_for(step_); time > 0ns) return step_end_.start(time);
    }
    begin_cycle();
}

void MainLoop::send_analog() {
    inputs_.send_due(false);
    if (inputs_.has_due(false, 0ns)) return further_analog_.start(analog_send_time);
    wake();
}

void MainLoop::begin_cycle() {
    step_ = Step::io_cycle;
    cycle_began_ = clock_.now();
    coasting_ =
        !backplane_.has_work() &&
        time_for(Step::send_digital) + time_for(Step::send_analog) + time_for(Step::receive_analog) == 0ns;
    if (coasting_) return;
    step_end_.start(cycle_);
    backplane_.begin_cycle(cycle_number_);
}

}  // namespace canisle::br2003
