#include "models/br2003/decoder.hpp"

#include <fmt/core.h>

#include "models/br2003/command_frame.hpp"
#include "models/br2003/errors.hpp"
#include "models/br2003/telegrams.hpp"

namespace canisle::br2003 {

namespace {

using Kind = CanObject::Kind;

struct Owner {
    int node;
    CanObject object;
};

// By the fixed identifiers.
std::optional<Owner> owner_of(const Frame& frame) {
    for (std::size_t kind = 0; kind < fixed_ids.size() && !frame.extended; ++kind) {
        const IdRange& range = fixed_ids[kind];
        const int offset = static_cast<int>(frame.id) - static_cast<int>(range.first);
        if (offset < 0 || offset >= range.per_node * range.nodes) continue;
        const int place = offset % range.per_node;
        CanObject object{static_cast<Kind>(kind)};
        if (object.is_digital()) {
            object.address = place == 0 && frame.length != 1 ? 0 : place + 1;
        } else if (range.per_node > 1) {
            object.address = place / positions + 1;
            object.position = place % positions + 1;
        }
        return Owner{offset / range.per_node + 1, object};
    }
    return std::nullopt;
}

std::string describe_logged(const Frame& frame) {
    if (frame.extended) return {};
    if (const auto message = telegram::decode(frame)) return telegram::describe(*message);
    if (frame.id > telegram::usual_guard_id(0) && frame.id <= telegram::usual_guard_id(63)) {
        return fmt::format("node {} {}", frame.id - telegram::usual_guard_id(0),
                           telegram::describe_guarding(frame));
    }
    const auto owner = owner_of(frame);
    return owner ? fmt::format("node {} {}", owner->node, describe_frame(owner->object, frame)) : "";
}

// A log holds no rack and no parameters, so only the node's own complaints tell.
const char* rule_broken(Kind kind, const Frame& frame) {
    if (kind == Kind::request) return frame.length < 8 ? "frame-too-short" : nullptr;
    if (kind == Kind::response) {
        const std::uint8_t tag = CommandFrame::from(frame).tag;
        return tag > CommandFrame::last_tag && tag != CommandFrame::unrequested ? "command-refused" : nullptr;
    }
    if (kind != Kind::alarm) return nullptr;
    const Error alarm = Error::from_data(static_cast<std::uint32_t>(frame.little_endian(0, 4)));
    if (alarm == error::no_such_output(alarm.address())) return "no-such-output";
    const bool is_idle = alarm == error::digital_idle(alarm.address()) ||
                         alarm == error::analog_idle(alarm.address(), alarm.supplement & 0xF);
    return is_idle ? "outputs-too-rare" : nullptr;
}

std::optional<ProtocolDecoder::Breach> breach_in(const Frame& frame) {
    const auto owner = frame.remote ? std::nullopt : owner_of(frame);
    const char* rule = owner ? rule_broken(owner->object.kind, frame) : nullptr;
    return rule != nullptr ? std::optional{ProtocolDecoder::Breach{rule, owner->node}} : std::nullopt;
}

}  // namespace

std::string describe_frame(const CanObject& object, const Frame& frame) {
    if (frame.remote) return "remote frame for the " + describe(object);
    if (object.kind == Kind::alarm)
        return "alarm " + describe(Error::from_data(static_cast<std::uint32_t>(frame.little_endian(0, 4))));
    if (object.kind == Kind::request) return describe_request(frame);
    if (object.kind == Kind::response) return describe_response(frame);
    std::string text = describe(object) + ":";
    for (std::size_t byte = 0; byte < frame.length; byte += object.is_digital() ? 1 : 2) {
        text += object.is_digital()
                    ? fmt::format(" {:02X}", frame.data[byte])
                    : fmt::format(" {}", static_cast<std::int16_t>(frame.little_endian(byte, 2)));
    }
    return text;
}

ProtocolDecoder cal_decoder() {
    // CANopen has no use for Identify_Node's identifier, nor for the digital inputs' below 0x180.
    const auto is_telltale = [](const Frame& frame) {
        if (frame.extended || frame.remote) return false;
        const bool packed_inputs = frame.id >= fixed_id(Kind::digital_in, 1) && frame.id < 0x180 &&
                                   frame.id % 4 == 2 && frame.length == 8;
        return frame.id == telegram::identify_node_id || packed_inputs;
    };
    return {"cal", is_telltale, describe_logged, breach_in};
}

}  // namespace canisle::br2003
