// The state of a simulation, drawn as text.
#pragma once

#include "sim/scenario/simulation.hpp"

namespace canisle::shell {

enum class Paint : std::uint8_t { good, doubtful, bad, faint, strong };
std::string painted(const std::string& text, Paint paint, bool colour);

// The cable with every rack, or only that island with all its signals.
std::string picture_of(Simulation& simulation, const Island* only, bool colour);
std::string faults_text(Simulation& simulation);

// The entries whose address begins with `filter`, or whose name holds it.
std::string dictionary_text(const Island& island, const std::string& filter);

}  // namespace canisle::shell
