// What the parts share for turning data-sheet figures into options.
//
// Each part has a struct of figures, a declare(model, figures) that adds its options (and any terminals of
// its own) to a ModelSpec, and a constructor that takes the same figures and lets those options override
// them.
#pragma once

#include <cstdint>

#include "sim/island/slot.hpp"

namespace canisle::parts {

// One bit per channel, the row's lowest channel in bit 0.
using Word = std::uint64_t;

constexpr Word bit_of(std::size_t channel) { return Word{1} << channel; }
constexpr bool has_bit(Word word, std::size_t channel) { return (word & bit_of(channel)) != 0; }

// For a data sheet that gives only a maximum: that is the typical time too, and half of it the shortest.
constexpr Spread at_most(Duration time) { return {time / 2, time, time}; }

// Both do nothing if the model has an option of that name already.
void declare_option(ModelSpec& model, OptionSpec option, bool assumed);
void declare_time(ModelSpec& model, std::string name, const Spread& figure, std::string help, bool assumed);

// The option if the scenario gives it, else the figure. A time that is given holds at every corner.
Spread given_or(const Slot& slot, std::string_view option, const Spread& figure);
Duration given_or(const Slot& slot, std::string_view option, Duration figure);
double given_or(const Slot& slot, std::string_view option, double figure);

}  // namespace canisle::parts
