// The figures that several modules share.
#pragma once

#include <array>

#include "models/parts/digital_inputs.hpp"
#include "models/parts/protected_outputs.hpp"

namespace canisle::lenze_ip20 {

// The inputs need only a ground, so they work without the module's supply.
inline parts::InputFigures input_figures(Duration delay = 3ms, bool assumed = false) {
    return {.on_delay = Spread::exactly(delay),
            .off_delay = Spread::exactly(delay),
            .delays_assumed = assumed,
            .needs_supply = false};
}

// The manual has "< 1 ms". By "Fault messages", an output stays off until its fault is gone.
inline parts::OutputFigures output_figures(double amperes, Spread delay = {100us, 500us, 1ms}) {
    return {.on_delay = delay,
            .off_delay = delay,
            .delays_assumed = true,
            .current_limit = amperes,
            .trip_time = 100us,
            .cool_down = 100us,
            .restart = parts::OutputFigures::Restart::once_healed};
}

// By the code in a counter's process data. Higher codes are not permissible.
inline constexpr std::array<std::int64_t, 8> reference_hertz{16'000'000, 8'000'000, 4'000'000, 1'000'000,
                                                             100'000,    10'000,    1'000,     100};

// How long that many pulses of a reference frequency take.
inline Duration time_of(std::uint64_t pulses, std::int64_t hertz) {
    return saturated((Wide{pulses} * 1'000'000'000 + hertz - 1) / hertz);
}

}  // namespace canisle::lenze_ip20
