#include "sim/analysis/narrator.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "sim/analysis/canopen_texts.hpp"

namespace canisle {

namespace {

using Part = SdoTracker::Part;
using Kind = Identifier::Kind;

std::string number_text(std::uint64_t value) {
    return value < 10 ? std::to_string(value) : fmt::format("0x{0:X} ({0})", value);
}

std::int64_t value_of(const ProcessField& field, const Frame& frame) {
    std::uint64_t value = frame.little_endian(0, 8) >> field.first_bit;
    if (field.big_endian && field.bits > 8) value = __builtin_bswap64(value) >> (64 - field.bits);
    const int unused = 64 - field.bits;
    value <<= unused;
    return field.is_signed ? static_cast<std::int64_t>(value) >> unused
                           : static_cast<std::int64_t>(value >> unused);
}

// Digital channels at 0 are left out, or a frame of 64 would not fit a line.
std::string describe_process_data(const Directory::Entry& entry, const Frame& frame) {
    const std::string& island = entry.island->name();
    if (frame.remote) return fmt::format("request for {} of {}", entry.use.name, island);
    std::string values;
    bool left_out = false;
    for (const ProcessField& field : entry.use.fields) {
        if (field.bits < 1 || field.first_bit + field.bits > 8 * frame.length) continue;
        const std::int64_t value = value_of(field, frame);
        if (field.bits == 1 && value == 0) {
            left_out = true;
        } else {
            values += fmt::format(" {}={}", field.name, value);
        }
    }
    if (values.empty() && left_out) values = " all 0";
    return fmt::format("{} {} {}{}{}", entry.use.name, entry.use.sends ? "from" : "to", island,
                       values.empty() ? "" : ":", values);
}

std::string describe_emergency(const Frame& frame, const std::string& who, const std::string& vendor_text) {
    if (frame.length < 3)
        return fmt::format("EMCY from {}: {}", who,
                           vendor_text.empty() ? "without an error code" : vendor_text);
    const auto code = static_cast<std::uint16_t>(frame.little_endian(0, 2));
    return fmt::format("EMCY from {}: {:04X} {}; register 0x{:02X}", who, code,
                       vendor_text.empty() ? emergency_text(code) : vendor_text, frame.data[2]);
}

std::string describe_guarding(const Frame& frame, const std::string& who) {
    if (frame.remote) return "guard request to " + who;
    if (frame.length != 1) return fmt::format("heartbeat of {} with {} bytes", who, frame.length);
    if (frame.data[0] == 0) return "boot-up of " + who;
    const std::string_view state = nmt_state_text(frame.data[0] & 0x7F);
    return fmt::format("{} is {}{}", who,
                       state.empty() ? fmt::format("in state {}", frame.data[0] & 0x7F) : std::string{state},
                       (frame.data[0] & 0x80) != 0 ? " (toggle 1)" : "");
}

std::string describe_nmt(const Frame& frame) {
    if (frame.length != 2 || nmt_command_text(frame.data[0]).empty()) return "NMT, but not a known command";
    return fmt::format("NMT {}, {}", nmt_command_text(frame.data[0]),
                       frame.data[1] == 0 ? "all nodes" : fmt::format("node {}", frame.data[1]));
}

std::string segment_text(const Frame& frame) {
    const auto bytes = std::span{frame.data}.subspan(1, 7 - ((frame.data[0] >> 1) & 7));
    const bool printable =
        std::all_of(bytes.begin(), bytes.end(), [](std::uint8_t byte) { return byte >= ' ' && byte <= '~'; });
    return fmt::format("{}segment {}", (frame.data[0] & 1) != 0 ? "last " : "",
                       printable ? in_quotes(std::string(bytes.begin(), bytes.end())) : hex_text(bytes));
}

}  // namespace

std::string Narrator::describe(const Frame& frame) {
    if (frame.extended) return {};
    std::string text = directory_ != nullptr ? describe_with_islands(frame) : "";
    if (text.empty() && protocol_ != nullptr) text = protocol_->describe(frame);
    return text.empty() ? describe_predefined(frame) : text;
}

std::string Narrator::describe_with_islands(const Frame& frame) {
    const auto& users = directory_->users_of(frame);
    if (users.empty()) return {};
    // Whoever sends a frame decides what it means.
    const auto sender =
        std::find_if(users.begin(), users.end(), [](const auto& user) { return user.use.sends; });
    const Directory::Entry& entry = sender != users.end() ? *sender : users.front();
    const Island& island = *entry.island;
    if (entry.use.kind == Kind::process_data) return describe_process_data(entry, frame);
    if (!speaks_canopen(island)) return island.controller().explain(frame);
    switch (entry.use.kind) {
        case Kind::emergency:
            return describe_emergency(frame, island.name(), island.controller().explain(frame));
        case Kind::guarding: return entry.use.sends ? describe_guarding(frame, island.name()) : "";
        case Kind::request:
        case Kind::response:
            return describe_sdo(frame, entry.use.kind == Kind::request, island.node(), &island);
        default: return {};
    }
}

std::string Narrator::describe_predefined(const Frame& frame) {
    const int node = static_cast<int>(frame.id & 0x7F);
    const int function = static_cast<int>(frame.id >> 7);
    const std::string who = fmt::format("node {}", node);
    if (frame.id == 0) return describe_nmt(frame);
    if (frame.id == 0x80) return frame.length == 1 ? fmt::format("SYNC {}", frame.data[0]) : "SYNC";
    if (frame.id == 0x100) return "TIME";
    if (frame.id == 0x7E4 || frame.id == 0x7E5) return frame.id == 0x7E5 ? "LSS request" : "LSS response";
    if (node == 0) return {};
    if (function == 1) return describe_emergency(frame, who, {});
    if (function >= 3 && function <= 10) {
        const bool transmits = function % 2 == 1;
        return fmt::format("{}{}PDO{} {} {}", frame.remote ? "request for " : "", transmits ? 'T' : 'R',
                           (function - 1) / 2,
                           frame.remote ? "of"
                           : transmits  ? "from"
                                        : "to",
                           who);
    }
    if (function == 11 || function == 12) return describe_sdo(frame, function == 12, node, nullptr);
    return function == 14 ? describe_guarding(frame, who) : "";
}

std::string Narrator::describe_sdo(const Frame& frame, bool is_request, int node, const Island* island) {
    const std::string head = fmt::format("SDO {} {}: ", is_request ? "to" : "from",
                                         island != nullptr ? island->name() : fmt::format("node {}", node));
    if (frame.bytes().empty()) return head + "no data";
    SdoTracker& channel = channels_[node & 0x7F];
    const Part part = (is_request ? channel.request(frame, {}) : channel.response(frame)).part;
    const auto [index, sub] = SdoTracker::object_in(frame);
    std::string name = island != nullptr ? island->controller().object_name(index, sub) : "";
    if (name.empty()) name = standard_object_name(index, sub);
    const std::string object =
        fmt::format("{:04X}:{:02X}{}", index, sub, name.empty() ? "" : " (" + name + ")");
    const std::string size =
        (frame.data[0] & 1) != 0 ? fmt::format(", {} bytes", frame.little_endian(4, 4)) : "";
    switch (part) {
        case Part::read: return head + "read " + object;
        case Part::value:
            return head + object + " = " + number_text(frame.little_endian(4, SdoTracker::size_in(frame)));
        case Part::write:
            return head + "write " + object + " = " +
                   number_text(frame.little_endian(4, SdoTracker::size_in(frame)));
        case Part::written: return head + "accepts " + object;
        case Part::long_read: return head + object + " follows in segments" + size;
        case Part::long_write: return head + "write " + object + " in segments" + size;
        case Part::segment: return head + segment_text(frame);
        case Part::segment_request: return head + "next segment";
        case Part::segment_confirmation: return head + "segment taken";
        case Part::block_read: return head + "read " + object + " in blocks";
        case Part::block_write: return head + "write " + object + " in blocks";
        case Part::block_segment: return head + fmt::format("block segment {}", frame.data[0] & 0x7F);
        case Part::block_control: return head + "block handshake";
        case Part::abort: break;
        case Part::unknown: return head + "unknown command";
    }
    const auto code = static_cast<std::uint32_t>(frame.little_endian(4, 4));
    const std::string own = island != nullptr && !is_request ? island->controller().explain(frame) : "";
    return fmt::format("{}abort {}: {:08X} {}", head, object, code, own.empty() ? sdo_abort_text(code) : own);
}

}  // namespace canisle
