#include "models/br2003/command_frame.hpp"

#include <fmt/core.h>

#include "models/br2003/errors.hpp"
#include "models/br2003/parameters.hpp"

namespace canisle::br2003 {

namespace {

std::string subject(const CommandFrame& frame) {
    const auto code = static_cast<std::size_t>(frame.command);
    if (code >= command_names().size() || command_names()[code].empty())
        return fmt::format("unknown command {}", code);
    const std::string& name = command_names()[code];
    if (frame.command == Command::read_parameter || frame.command == Command::write_parameter) {
        const std::string_view known = parameter_name(frame.p1);
        return fmt::format("{} P{} ({}), block {}", name, frame.p1, known.empty() ? "unknown" : known,
                           frame.p2);
    }
    if (frame.command > Command::write_word) return name;
    if (frame.p1 == 0) return name + " of the whole node";
    if (frame.p2 == 0) return fmt::format("{} of address {}", name, frame.p1);
    const bool has_word = frame.command == Command::read_inputs || frame.command == Command::write_word;
    return fmt::format("{} of address {}, slot {}{}", name, frame.p1, frame.position(),
                       has_word ? fmt::format(", word {}", frame.word()) : "");
}

}  // namespace

CommandFrame CommandFrame::from(const Frame& frame) {
    CommandFrame read{frame.data[0], static_cast<Command>(frame.data[1]), frame.data[2], frame.data[3]};
    for (std::size_t byte = 4; byte < 8; ++byte) read.data = read.data << 8 | frame.data[byte];
    return read;
}

Frame CommandFrame::on(std::uint32_t id) const {
    Frame frame{id, 8, false, false, {tag, static_cast<std::uint8_t>(command), p1, p2}};
    for (std::size_t byte = 4; byte < 8; ++byte)
        frame.data[byte] = static_cast<std::uint8_t>(data >> (8 * (7 - byte)));
    return frame;
}

const std::vector<std::string>& command_names() {
    static const std::vector<std::string> names{"read_status",
                                                "read_module",
                                                "read_outputs",
                                                "read_inputs",
                                                "set_output_mask",
                                                "set_change_mask",
                                                "set_trigger_type",
                                                "set_hysteresis",
                                                "write_word",
                                                "",
                                                "read_parameter",
                                                "write_parameter",
                                                "activate",
                                                "store",
                                                "erase",
                                                "has_memory",
                                                "read_version",
                                                "",
                                                "",
                                                "",
                                                "restart",
                                                "set_node"};
    return names;
}

std::string describe_request(const Frame& frame) {
    const CommandFrame request = CommandFrame::from(frame);
    const bool writes =
        (request.command >= Command::set_output_mask && request.command <= Command::write_word) ||
        request.command == Command::write_parameter || request.command == Command::set_node;
    return fmt::format("request {}: {}{}", request.tag, subject(request),
                       writes ? fmt::format(" = {:08X}", request.data) : "");
}

std::string describe_response(const Frame& frame) {
    const CommandFrame response = CommandFrame::from(frame);
    const std::string as_error = describe(Error::from_data(response.data));
    if (response.tag == CommandFrame::unrequested) return "unrequested response: " + as_error;
    if (response.tag > CommandFrame::last_tag)
        return fmt::format("response {}: {} refused with {}", response.tag & 0x7F, subject(response),
                           as_error);
    return fmt::format(
        "response {}: {} gives {}", response.tag, subject(response),
        response.command == Command::read_status ? as_error : fmt::format("{:08X}", response.data));
}

}  // namespace canisle::br2003
