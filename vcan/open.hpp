// The one entrance to vcan/. With nothing attached and the virtual clock, it opens no descriptor.
#pragma once

#include "sim/scenario/outside.hpp"

namespace canisle::vcan {

std::unique_ptr<Outside> open(const OutsideOptions& options, Inside& inside);

}  // namespace canisle::vcan
