// What the numbers of CiA 301 and 401 mean.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace canisle {

std::string_view sdo_abort_text(std::uint32_t code);
std::string_view emergency_text(std::uint16_t code);

// Empty for an object that the standards do not name.
std::string standard_object_name(std::uint16_t index, std::uint8_t sub);

// Of a heartbeat or guarding reply, without its toggle bit; empty for an unknown one.
std::string_view nmt_state_text(std::uint8_t state);

// Empty for an unknown one.
std::string_view nmt_command_text(std::uint8_t command);

}  // namespace canisle
