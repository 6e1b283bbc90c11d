// Frames as Linux's SocketCAN lays them out.
#pragma once

#include <linux/can.h>

#include <optional>

#include "sim/can/chip.hpp"

namespace canisle::vcan {

can_frame to_linux(const Frame& frame);

// Nothing for an error frame, or for a length above 8.
std::optional<Frame> from_linux(const can_frame& frame);

// What a driver reports when its controller's status changes.
can_frame error_frame(CanStatus before, CanStatus now, int tec, int rec);

}  // namespace canisle::vcan
