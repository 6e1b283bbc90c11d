#pragma once

#include <cstdint>

namespace canisle::canopen {

// The SDO abort codes of CiA 301. A vendor's own code is Abort{0x...}.
enum class Abort : std::uint32_t {
    none = 0,
    toggle_error = 0x05030000,
    timed_out = 0x05040000,
    unknown_command = 0x05040001,
    bad_block_size = 0x05040002,
    bad_sequence_number = 0x05040003,
    crc_error = 0x05040004,
    out_of_memory = 0x05040005,
    unsupported_access = 0x06010000,
    write_only = 0x06010001,
    read_only = 0x06010002,
    no_object = 0x06020000,
    not_mappable = 0x06040041,
    mapping_too_long = 0x06040042,
    incompatible_parameter = 0x06040043,
    incompatible_device = 0x06040047,
    hardware_error = 0x06060000,
    wrong_length = 0x06070010,
    too_long = 0x06070012,
    too_short = 0x06070013,
    no_sub_index = 0x06090011,
    invalid_value = 0x06090030,
    value_too_high = 0x06090031,
    value_too_low = 0x06090032,
    maximum_below_minimum = 0x06090036,
    general_error = 0x08000000,
    cannot_store = 0x08000020,
    local_control = 0x08000021,
    wrong_state = 0x08000022,
    no_data = 0x08000024
};

constexpr Abort refuse_if(bool condition, Abort code = Abort::invalid_value) {
    return condition ? code : Abort::none;
}

}  // namespace canisle::canopen
