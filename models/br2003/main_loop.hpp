// The firmware's endless loop of the manual's "CAN Node Timing": an I/O cycle, then the handling of the
// frames that are to be sent or have come. Only the steps that have something to do take time and cost an
// event.
//
// The manual's digital formula allows a round only one analog object each way, and its analog formula only
// 1.6 ms for each further input object. So further ones follow at that pace, beside the next I/O cycle.
#pragma once

#include "models/br2003/input_objects.hpp"
#include "models/br2003/output_objects.hpp"

namespace canisle::br2003 {

class MainLoop {
public:
    MainLoop(Clock& clock, Backplane& backplane, InputObjects& inputs, OutputObjects& outputs);

    void start(Duration io_cycle);
    void stop();

    // Something has become due.
    void wake();

    // `never` while stopped.
    [[nodiscard]] Time next_cycle_end() const;

private:
    enum class Step : std::uint8_t { io_cycle, send_digital, send_analog, receive_analog, receive_digital };

    // 0 if it has nothing to do.
    [[nodiscard]] Duration time_for(Step step);
    void finish_step();
    void begin_cycle();
    void send_analog();

    Clock& clock_;
    Backplane& backplane_;
    InputObjects& inputs_;
    OutputObjects& outputs_;
    Duration cycle_{};
    Step step_ = Step::io_cycle;
    bool coasting_ = false;  // empty cycles follow each other from `cycle_began_`
    Time cycle_began_{};
    std::uint64_t cycle_number_ = 0;
    Timer step_end_;
    Timer further_analog_;
};

}  // namespace canisle::br2003
