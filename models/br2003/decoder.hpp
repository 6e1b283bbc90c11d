// CAL frames in words.
#pragma once

#include "models/br2003/objects.hpp"

namespace canisle::br2003 {

std::string describe_frame(const CanObject& object, const Frame& frame);

// For logs, in which it takes every identifier for the fixed one.
ProtocolDecoder cal_decoder();

}  // namespace canisle::br2003
