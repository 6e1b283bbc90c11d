// The part of Device that only looks, for the user's sake.
#include <fmt/core.h>

#include "models/canopen/device.hpp"
#include "models/canopen/eds_writer.hpp"

namespace canisle::canopen {

bool Device::is_monitoring_frame(const Frame& frame) const {
    if (frame.extended) return false;
    const bool is_error_control =
        guarding_.cob_id().matches(frame) || (frame.id & ~0x7FU) == Heartbeat::base_id;
    return is_error_control && (frame.remote || (frame.length == 1 && frame.data[0] != 0));
}

std::vector<Identifier> Device::identifiers() const {
    using Kind = Identifier::Kind;
    std::vector<Identifier> list;
    if (sync_.produces()) list.push_back({sync_.cob_id().id(), Kind::other, true, "SYNC"});
    if (emcy_.cob_id().valid()) list.push_back({emcy_.cob_id().id(), Kind::emergency, true, "EMCY"});
    for (const Tpdo& tpdo : pdos_.tpdos()) {
        if (!tpdo.in_use()) continue;
        list.push_back({tpdo.cob_id().id(), Kind::process_data, true, fmt::format("TPDO{}", tpdo.number()),
                        tpdo.length(), tpdo.mapping().process_fields(), settings().pdo.has_valid_bit});
    }
    for (const Rpdo& rpdo : pdos_.rpdos()) {
        if (!rpdo.in_use() || rpdo.mapping().length() == 0) continue;
        list.push_back({rpdo.cob_id().id(), Kind::process_data, false, fmt::format("RPDO{}", rpdo.number()),
                        rpdo.mapping().length(), rpdo.mapping().process_fields(),
                        settings().pdo.has_valid_bit});
    }
    for (const SdoServer& server : sdo_servers_) {
        if (!server.enabled()) continue;
        const std::string name = server.number() == 0 ? "SDO" : fmt::format("SDO{}", server.number() + 1);
        list.push_back({server.response_id().id(), Kind::response, true, name + " response"});
        list.push_back({server.request_id().id(), Kind::request, false, name + " request"});
    }
    const bool beats = dictionary().find(0x1017) != nullptr;
    if (guarding_.supported()) {
        list.push_back(
            {guarding_.cob_id().id(), Kind::guarding, true, beats ? "Guarding and heartbeat" : "Guarding"});
    } else {
        list.push_back({Heartbeat::base_id + node_id(), Kind::guarding, true, "Heartbeat"});
    }
    return list;
}

std::vector<Parameter> Device::parameters() const {
    std::vector<Parameter> list;
    dictionary().for_each(area::all, [&](const Entry& entry) {
        if (!entry.exists()) return;
        const ObjectAddress address = entry.address();
        list.push_back({address_text(address), object_name(address.index, address.sub),
                        entry.is_readable() ? entry.text() : "write-only"});
    });
    return list;
}

std::string Device::object_name(std::uint16_t index, std::uint8_t sub) const {
    const Entry* entry = dictionary().find(index, sub);
    if (entry == nullptr) return {};
    const std::string& whole = dictionary().objects().at(index).name();
    const std::string part = entry->name();
    return part.starts_with(whole) ? part : whole + ": " + part;
}

std::vector<std::string> Device::hints() const {
    if (is_searching())
        return {"it is still searching for the bit rate, which takes frames from other nodes"};
    if (state() == NodeState::off) return {"it has no power"};
    if (state() == NodeState::booting) return {"it has not finished booting"};
    if (state() == NodeState::stopped) return {"it is Stopped, so it exchanges no PDO"};
    if (state() == NodeState::preop)
        return {"it is Pre-operational, so it exchanges no PDO before an NMT start"};

    std::vector<std::string> list;
    for (const Tpdo& tpdo : pdos_.tpdos()) {
        if (tpdo.mapping().length() == 0) continue;
        const bool on_event =
            tpdo.trigger() == TpdoTrigger::event || tpdo.trigger() == TpdoTrigger::sync_after_event;
        if (!tpdo.in_use()) {
            list.push_back(fmt::format("TPDO{} has a mapping, but is switched off in {:04X}h", tpdo.number(),
                                       0x17FF + tpdo.number()));
        } else if (tpdo.is_synchronous() && !sync_.has_seen_any()) {
            list.push_back(fmt::format("TPDO{} is synchronous, and no SYNC has come", tpdo.number()));
        } else if (on_event && !tpdo.has_event_timer() && tpdo.carries_only_analog_inputs() &&
                   pdos_.analog_events_disabled()) {
            list.push_back(
                fmt::format("TPDO{} carries analog inputs, whose events are off until 6423:00 is set to 1",
                            tpdo.number()));
        }
    }
    if (value_or(dictionary().find(0x6005), 1) == 0)
        list.emplace_back("digital input events are off in 6005:00");
    return list;
}

std::optional<std::string> Device::data_sheet(bool configured) const { return write_eds(*this, configured); }

std::string_view Device::run_pattern() const {
    if (is_searching()) return "flickering";
    switch (state()) {
        case NodeState::preop: return "blinking";
        case NodeState::stopped: return "single_flash";
        case NodeState::operational: return "on";
        default: return "off";
    }
}

std::string_view Device::error_pattern() const {
    using Kind = Incident::Kind;
    if (is_searching()) return "flickering";
    if (has_incident(Kind::bus_off)) return "on";
    if (has_incident(Kind::sync_lost)) return "triple_flash";
    if (has_incident(Kind::life_guarding) || has_incident(Kind::heartbeat)) return "double_flash";
    return has_incident(Kind::bus_warning) ? "single_flash" : "off";
}

}  // namespace canisle::canopen
