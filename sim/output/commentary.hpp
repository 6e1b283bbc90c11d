#pragma once

#include "sim/scenario/simulation.hpp"

namespace canisle {

// Tells `line` of each frame in words, each fault and each mistake, for as long as the result lives.
std::vector<Subscription> comment_on(Simulation& simulation,
                                     const std::function<void(const std::string&, bool is_frame)>& line);

}  // namespace canisle
