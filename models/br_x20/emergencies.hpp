// The frames of the manual's chapter "Emergency Objekte".
#pragma once

#include <string>

#include "models/br_x20/module.hpp"
#include "models/canopen/settings.hpp"
#include "sim/can/frame.hpp"

namespace canisle::br_x20 {

inline constexpr U16 analog_events_off = 0x0080;
inline constexpr U16 supply_error = 0x3010;
inline constexpr U16 module_error = 0x5000;
inline constexpr U16 first_invalid_data = 0x5010;
inline constexpr U16 last_invalid_data = 0x5017;
inline constexpr int modules_per_group = 40;

// A module's errors have keys above these.
inline constexpr U32 configuration_key = 0x6100;

// Bytes 3 and 4 of a module's error.
namespace error_kind {
inline constexpr U8 inactive = 0x36;
inline constexpr U8 supply = 0x40;
inline constexpr U8 wrong_module = 0x55;
inline constexpr std::array<U8, ChannelErrors::kinds> of_channel{0x31, 0x32, 0x33, 0x41, 0x42, 0x44};
}  // namespace error_kind

canopen::Emergency emergency(U16 code, int first_word = 0, int second_word = 0, int last_byte = 0);
canopen::Emergency configuration_error(ObjectAddress address);

// 81h, 84h or 85h from the producer's register, whose bit 0 comes with any error.
U8 shown_register(U8 bits);

// Empty for a frame that is none of these.
std::string explain_emergency(const Frame& frame);

}  // namespace canisle::br_x20
