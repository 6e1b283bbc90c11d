// The input circuits and output stages that several module types share.
#pragma once

#include "models/parts/digital_inputs.hpp"
#include "models/parts/protected_outputs.hpp"

namespace canisle::br_x20 {

inline constexpr parts::InputFigures x20_inputs{parts::at_most(100us), parts::at_most(100us), true};

// The figures of the X67's built-in outputs stand in for those of the X20 modules.
inline parts::OutputFigures transistor_figures(bool documented) {
    return {.on_delay = parts::at_most(400us),
            .off_delay = parts::at_most(400us),
            .delays_assumed = !documented,
            .trip_time = 1ms,
            .cool_down = 10ms,
            .cool_down_assumed = !documented,
            .report_delay = 10ms};
}

// Writes only what differs, since a write may ask for another cycle.
template <class Outputs>
void switch_to(Outputs& outputs, parts::Word levels) {
    const parts::Word changed = (levels ^ outputs.commanded()) & (parts::bit_of(outputs.size()) - 1);
    if (changed != 0) outputs.write(levels, changed);
}

}  // namespace canisle::br_x20
