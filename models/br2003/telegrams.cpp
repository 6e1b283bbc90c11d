#include "models/br2003/telegrams.hpp"

#include <fmt/core.h>

#include "sim/input/words.hpp"

namespace canisle::br2003::telegram {

namespace {

constexpr std::uint32_t control_id = 0;
constexpr std::uint32_t dbt_master_id = 2023;
constexpr std::uint32_t dbt_slave_id = 2024;
constexpr std::uint32_t nmt_slave_id = 2025;
constexpr std::uint32_t nmt_master_id = 2026;

// The first byte on the two NMT identifiers.
enum Service : std::uint8_t { by_name = 1, assign = 2, prepare = 3, by_id = 4, identify = 6 };

struct Field {
    std::int64_t value;
    std::size_t size = 1;
};

// Eight bytes, words with their low byte first.
Frame frame_of(std::uint32_t id, std::initializer_list<Field> fields, std::string_view text = {},
               int last_byte = 0) {
    Frame frame{.id = id, .length = 8};
    std::size_t offset = 0;
    for (const Field& field : fields) {
        frame.put_little_endian(offset, field.size,
                                std::min<std::int64_t>(field.value, field.size == 1 ? 0xFF : 0xFFFF));
        offset += field.size;
    }
    frame.data[7] |= static_cast<std::uint8_t>(last_byte);
    for (const char letter : text.substr(0, 8 - offset))
        frame.data[offset++] = static_cast<std::uint8_t>(letter);
    return frame;
}

Field time_field(Duration time) { return {time / 1ms, 2}; }
Field choice(bool second, int first_value, int second_value) { return {second ? second_value : first_value}; }

struct Encoder {
    Frame operator()(const IdentifyRemoteNodes& t) const {
        return frame_of(nmt_master_id, {{identify}, {t.lowest}, {t.highest}});
    }
    Frame operator()(const Select& t) const {
        return t.name.empty() ? frame_of(nmt_master_id, {{by_id}, {t.module_id}})
                              : frame_of(nmt_master_id, {{by_name}}, t.name);
    }
    Frame operator()(const Assign& t) const {
        return frame_of(nmt_master_id, {{assign},
                                        {t.node},
                                        {t.guard_id, 2},
                                        time_field(t.guard_time),
                                        {t.life_time_factor},
                                        {t.network_class}});
    }
    Frame operator()(const Prepare& t) const {
        return frame_of(nmt_master_id, {{prepare}, {t.node}, choice(t.keeps_objects, 0, 1)});
    }
    Frame operator()(const Control& t) const {
        return Frame::of(control_id,
                         {static_cast<std::uint8_t>(t.action), static_cast<std::uint8_t>(t.node)});
    }
    Frame operator()(const ObjectAnswer& t) const {
        return frame_of(dbt_master_id,
                        {choice(t.to_second_half, 1, 2), {t.error}, {t.id, 2}, time_field(t.inhibit)});
    }
    Frame operator()(const IdentifyNode& /*t*/) const { return {.id = identify_node_id}; }
    Frame operator()(const Selected& t) const {
        return frame_of(nmt_slave_id, {choice(t.by_name, by_id, by_name),
                                       time_field(t.guard_time),
                                       {t.life_time_factor},
                                       {t.node_class},
                                       {t.module_id}});
    }
    Frame operator()(const Confirmation& t) const {
        return frame_of(nmt_slave_id, {choice(t.of_prepare, assign, prepare), {t.node}, {t.error}});
    }
    Frame operator()(const ObjectRequest& t) const {
        return frame_of(dbt_slave_id, {choice(t.second_half, 1, 2)}, t.characters, t.priority);
    }
};

struct Describer {
    std::string operator()(const IdentifyRemoteNodes& t) const {
        return fmt::format("Identify_Remote_Node {} to {}", t.lowest, t.highest);
    }
    std::string operator()(const Select& t) const {
        return "Connect_Remote_Node part 1 for " +
               (t.name.empty() ? fmt::format("module {}", t.module_id) : in_quotes(t.name));
    }
    std::string operator()(const Assign& t) const {
        return fmt::format("Connect_Remote_Node part 2: node {}, class {}, guarding on {} every {} ms x {}",
                           t.node, t.network_class, t.guard_id, t.guard_time / 1ms, t.life_time_factor);
    }
    std::string operator()(const Prepare& t) const {
        return fmt::format("Prepare_Remote_Node {}{}", t.node,
                           t.keeps_objects ? ", keeping its objects" : "");
    }
    std::string operator()(const Control& t) const {
        static constexpr std::string_view actions[] = {"Start", "Stop", "Disconnect"};
        return fmt::format("{}_Remote_Node {}", actions[static_cast<int>(t.action) - 1],
                           t.node == 0 ? "all" : std::to_string(t.node));
    }
    std::string operator()(const ObjectAnswer& t) const {
        if (t.error != 0) return fmt::format("DBT answer: error {}", t.error);
        return t.to_second_half
                   ? fmt::format("DBT answer: identifier {}, inhibit time {} ms", t.id, t.inhibit / 1ms)
                   : "DBT answer: go on";
    }
    std::string operator()(const IdentifyNode& /*t*/) const { return "Identify_Node"; }
    std::string operator()(const Selected& t) const {
        return fmt::format("module {} answers part 1: class {}, guarding every {} ms x {}", t.module_id,
                           t.node_class, t.guard_time / 1ms, t.life_time_factor);
    }
    std::string operator()(const Confirmation& t) const {
        return fmt::format("node {} answers {}: {}", t.node, t.of_prepare ? "Prepare_Remote_Node" : "part 2",
                           t.error == 0 ? "OK" : fmt::format("error {}", t.error));
    }
    std::string operator()(const ObjectRequest& t) const {
        return fmt::format("DBT request: name {} with {}", t.second_half ? "ends" : "begins",
                           in_quotes(t.characters));
    }
};

}  // namespace

Frame encode(const Telegram& telegram) { return std::visit(Encoder{}, telegram); }

std::string describe(const Telegram& telegram) { return std::visit(Describer{}, telegram); }

std::optional<Telegram> decode(const Frame& frame) {
    if (frame.remote || frame.extended) return std::nullopt;
    const auto& data = frame.data;
    const auto word = [&](std::size_t offset) {
        return static_cast<std::uint32_t>(frame.little_endian(offset, 2));
    };
    const auto text = [&](std::ptrdiff_t size) {
        return std::string(data.begin() + 1, data.begin() + 1 + size);
    };
    const int first = data[0];
    if (frame.id == identify_node_id) return IdentifyNode{};
    if (frame.id == control_id && frame.length >= 2 && first >= 1 && first <= 3)
        return Control{static_cast<Control::Action>(first), data[1]};
    if (frame.id == dbt_master_id && (first == 1 || first == 2))
        return ObjectAnswer{first == 2, data[1], word(2), milliseconds{word(4)}};
    if (frame.id == dbt_slave_id && first == 1) return ObjectRequest{false, text(7)};
    if (frame.id == dbt_slave_id && first == 2) return ObjectRequest{true, text(6), data[7]};
    if (frame.id == nmt_slave_id && (first == by_id || first == by_name))
        return Selected{first == by_name, milliseconds{word(1)}, data[3], data[4], data[5]};
    if (frame.id == nmt_slave_id && (first == assign || first == prepare))
        return Confirmation{first == prepare, data[1], data[2]};
    if (frame.id != nmt_master_id) return std::nullopt;
    switch (first) {
        case identify: return IdentifyRemoteNodes{data[1], data[2]};
        case by_id: return Select{data[1]};
        case by_name: return Select{0, text(7)};
        case assign: return Assign{data[1], word(2), milliseconds{word(4)}, data[6], data[7]};
        case prepare: return Prepare{data[1], data[2] == 1};
        default: return std::nullopt;
    }
}

Frame guard_answer(std::uint32_t id, State state, bool toggle) {
    return Frame::of(id, {static_cast<std::uint8_t>(static_cast<int>(state) | (toggle ? 0x80 : 0))});
}

std::string describe_guarding(const Frame& frame) {
    static constexpr std::string_view states[] = {"unknown",  "disconnected", "connecting", "preparing",
                                                  "prepared", "operating",    "unknown"};
    if (frame.remote) return "life guarding request";
    return fmt::format("life guarding: {}, toggle {}", states[std::min(frame.data[0] & 0x7F, 6)],
                       frame.data[0] >> 7);
}

}  // namespace canisle::br2003::telegram
