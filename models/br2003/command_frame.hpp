// The eight bytes of a command request or response.
#pragma once

#include <string>
#include <vector>

#include "sim/can/frame.hpp"

namespace canisle::br2003 {

enum class Command : std::uint8_t {
    read_status = 0,
    read_module = 1,
    read_outputs = 2,
    read_inputs = 3,
    set_output_mask = 4,
    set_change_mask = 5,
    set_trigger_type = 6,
    set_hysteresis = 7,
    write_word = 8,
    read_parameter = 10,
    write_parameter = 11,
    activate = 12,
    store = 13,
    erase = 14,
    has_memory = 15,
    read_version = 16,
    restart = 20,
    set_node = 21
};

struct CommandFrame {
    static constexpr std::uint8_t last_tag = 126;
    static constexpr std::uint8_t error_bit = 0x80;
    static constexpr std::uint8_t unrequested = 0xFF;

    std::uint8_t tag = 0;
    Command command{};
    std::uint8_t p1 = 0;
    std::uint8_t p2 = 0;
    std::uint32_t data = 0;  // byte 4 on top

    static CommandFrame from(const Frame& frame);
    [[nodiscard]] Frame on(std::uint32_t id) const;

    // Commands 3 and 8 have both in p2.
    [[nodiscard]] int word() const { return p2 >> 4; }
    [[nodiscard]] int position() const { return p2 & 0xF; }

    // A restart, and a request for an input object, get a response only if they fail.
    [[nodiscard]] bool is_answered() const {
        return command != Command::restart && (command != Command::read_inputs || word() >= 4);
    }
};

// As scenarios write them, by command code; empty where there is none.
const std::vector<std::string>& command_names();

std::string describe_request(const Frame& frame);
std::string describe_response(const Frame& frame);

}  // namespace canisle::br2003
