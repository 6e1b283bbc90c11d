// The pins. Pin N is bit N - 1 of every image; the outputs are also counted as channels from 0.
#pragma once

#include "models/parts/digital_inputs.hpp"
#include "models/parts/protected_outputs.hpp"

namespace canisle::berghof_rdio {

inline constexpr int first_input_pin = 5;
inline constexpr int input_count = 8;
inline constexpr std::size_t output_count = 24;

constexpr int pin_of(std::size_t channel) {
    return static_cast<int>(channel < 4 ? channel + 1 : channel + 9);
}

inline constexpr parts::InputFigures input_figures{.on_delay = Spread::exactly(3ms),
                                                   .off_delay = Spread::exactly(3ms),
                                                   .delays_assumed = true,
                                                   .needs_supply = false};

inline parts::OutputFigures output_figures() {
    constexpr double group_amperes = 4;
    return {.on_delay = parts::at_most(500us),
            .off_delay = parts::at_most(500us),
            .current_limit = 0.9,
            .limit_assumed = false,
            .restart = parts::OutputFigures::Restart::latch,
            .groups = {{0x00000F, "supply1", group_amperes},
                       {0x0000F0, "supply3", group_amperes},
                       {0x00FF00, "supply4", group_amperes},
                       {0xFF0000, "supply5", group_amperes}}};
}

}  // namespace canisle::berghof_rdio
