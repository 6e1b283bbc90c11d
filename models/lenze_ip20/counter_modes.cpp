#include "models/lenze_ip20/counter_modes.hpp"

#include <array>

namespace canisle::lenze_ip20 {
namespace {

using enum CounterMode::Job;
using enum CounterMode::Output;
using First = CounterMode::FirstPin;
using parts::StepRule;

constexpr auto track = CounterMode::ThirdPin::track;
constexpr auto gated = CounterMode::ThirdPin::gate;

constexpr StepRule up = parts::steps::rising;
constexpr StepRule down{.a_rises{-1, -1}};
constexpr StepRule by_dir = parts::steps::pulse_direction;
constexpr StepRule x1 = parts::steps::quadrature_x1_b_high;
constexpr StepRule x2 = parts::steps::quadrature_x2;
// The T410's text lists the same edges of A for both directions, so these are the T430's rules.
constexpr StepRule x4 = parts::steps::quadrature_x4;

constexpr StepRule halves(std::int8_t first, std::int8_t second) {
    return {.a_rises{first, first}, .b_rises{second, second}};
}

// Where the overview and a mode's own section disagree, the section counts.
constexpr std::array<CounterMode, 36> modes{{
    {0, count, by_dir, First::level_reset, track, at_zero},
    {1, count, x1, First::level_reset, track, at_zero},
    {3, count, x2, First::level_reset, track, at_zero},
    {5, count, x4, First::level_reset, track, at_zero},
    {6, pulse_width, by_dir, First::level_reset, track, none, 50'000},
    {8, count_halves, halves(1, 1)},
    {9, count_halves, halves(1, -1)},
    {10, count_halves, halves(-1, 1)},
    {11, count_halves, halves(-1, -1)},
    {12, count, up, First::level_reset, gated, at_compare},
    {13, count, down, First::level_reset, gated, at_compare},
    {14, count, up, First::level_reset, gated, reload_toggles},
    {15, count, down, First::level_reset, gated, reload_toggles},
    {16, frequency, up, First::edge_reset, track, measuring},
    {17, period, up, First::edge_reset, track, measuring},
    {18, frequency, up, First::edge_reset, track, counting},
    {19, period, up, First::edge_reset, track, counting},
    {20, pulse_width, by_dir, First::level_reset, track},
    {21, pulse_width, up, First::level_reset, gated},
    {22, pulse_width, down, First::level_reset, gated},
    {23, count, up, First::level_reset, gated, until_compare},
    {24, count, down, First::level_reset, gated, until_compare},
    {25, count, up, First::level_reset, gated, from_compare},
    {26, count, down, First::level_reset, gated, from_compare},
    {27, count, by_dir, First::gate_and_reset, track, at_zero},
    {28, count, x1, First::gate_and_reset, track, at_zero},
    {29, count, x2, First::gate_and_reset, track, at_zero},
    {30, count, x4, First::gate_and_reset, track, at_zero},
    {31, count, up, First::edge_reset, gated, at_compare},
    {32, count, down, First::edge_reset, gated, at_compare},
    {33, count, up, First::edge_reset, gated, reload_toggles},
    {34, count, down, First::edge_reset, gated, reload_toggles},
    {35, count, by_dir, First::gate, track, at_zero},
    {36, count, x1, First::gate, track, at_zero},
    {37, count, x2, First::gate, track, at_zero},
    {38, count, x4, First::gate, track, at_zero},
}};

}  // namespace

const CounterMode* counter_mode(std::uint8_t number) {
    for (const CounterMode& mode : modes) {
        if (mode.number == number) return &mode;
    }
    return nullptr;
}

}  // namespace canisle::lenze_ip20
