// What the controller shows: its own emergencies, the LEDs, and explanations for the user.
#include <fmt/core.h>

#include "models/br_x20/controller.hpp"
#include "models/br_x20/emergencies.hpp"

namespace canisle::br_x20 {

using canopen::Emergency;
using Stage = NodeSwitch::Stage;

namespace {

const char* trouble_of(const Station& station) {
    switch (station.status) {
        case Station::absent:
            return station.module || station.plan.expected ? "is missing or has no supply" : nullptr;
        case Station::idle:
            return station.plan.found ? "is configured to be inactive"
                                      : "is ignored, as it came late or lies behind an empty slot";
        case Station::wrong_model: return "does not have the configured function model";
        case Station::wrong_register: return "does not have a register that its configuration names";
        case Station::wrong_module: return "is not the demanded one";
        default: return nullptr;
    }
}

}  // namespace

std::optional<Emergency> BusController::emergency_for(const Incident& incident) const {
    const std::optional<Emergency> standard = Device::emergency_for(incident);
    if (!standard) return std::nullopt;
    if (incident.kind != Incident::Kind::rpdo_short && incident.kind != Incident::Kind::rpdo_long)
        return emergency(standard->code, standard->code);
    Emergency error = emergency(standard->code, incident.expected, incident.id, incident.actual);
    error.transient = true;
    return error;
}

void BusController::finish_emergency(Frame& frame, const Emergency& cause) const {
    frame.data[2] = shown_register(frame.data[2]);
    const bool clears_with_data = frame.little_endian(0, 2) == 0 && frame.little_endian(3, 5) != 0;
    if (clears_with_data && cause.code >= first_invalid_data && cause.code <= last_invalid_data)
        frame.put_little_endian(3, 5, link_.last_invalid(cause.code - first_invalid_data));
}

void BusController::set_module_error(bool error) {
    module_error_ = error;
    status_changed();
}

// The timer is not moved for each frame; dim_txd() looks whether more have followed.
void BusController::frame_sent(const Frame& frame) {
    Device::frame_sent(frame);
    last_sent_at_ = clock().now();
    if (txd_lit_.running() || !island().powered() || is_x67(island().head().model())) return;
    island().led("txd").set_text("on");
    txd_lit_.start(island().options().duration("txd_hold"));
}

void BusController::dim_txd() {
    const Time end = last_sent_at_ + island().options().duration("txd_hold");
    if (clock().now() < end) return txd_lit_.start_at(end);
    island().led("txd").set_text("off");
}

std::string_view BusController::module_pattern() const {
    switch (switch_.stage()) {
        case Stage::window: return "green_flash";
        case Stage::erased: return "red_double_flash";
        case Stage::rate_stored: return "red_triple_flash";
        case Stage::modules_stored: return is_x67(island().head().model()) ? "green" : "red_quad_flash";
        default: return module_error_ ? "red" : "green";
    }
}

void BusController::status_changed() {
    if (!island().powered()) return;
    std::string_view error = error_pattern();
    if (switch_.stage() == Stage::invalid || switch_.stage() == Stage::missed ||
        (error == "off" && state() >= NodeState::preop && link_.blocks_operational()))
        error = "blinking";
    if (switch_.stage() == Stage::modules_stored && is_x67(island().head().model())) error = "quad_flash";
    island().led("ms").set_text(module_pattern());
    island().led("run").set_text(firmware_download_.running() ? "triple_flash" : run_pattern());
    island().led("err").set_text(error);
    if (island().options().declares("terminator"))
        island().led("term").set_text(island().options().flag("terminator") ? "on" : "off");
}

std::vector<Identifier> BusController::identifiers() const {
    std::vector<Identifier> list = Device::identifiers();
    for (Identifier& identifier : list) {
        if (identifier.kind != Identifier::Kind::process_data) continue;
        const std::size_t place = std::stoul(identifier.name.substr(4)) - 1;
        identifier.fields = link_.image().fields(identifier.sends ? pdos().tpdos()[place].mapping()
                                                                  : pdos().rpdos()[place].mapping());
    }
    return list;
}

std::string BusController::explain(const Frame& frame) const {
    return emcy().cob_id().matches(frame) && !frame.remote && frame.length == 8 ? explain_emergency(frame)
                                                                                : "";
}

std::vector<std::string> BusController::hints() const {
    if (island().powered() && switch_.stage() != Stage::node)
        return {fmt::format("its switches show {:02X}h, which is no node number, so it stays mute",
                            switch_.position())};
    std::vector<std::string> list = Device::hints();
    if (state() == NodeState::booting && !is_searching() && earliest_start_ != never)
        list.push_back("it waits until no new module has appeared for " + to_text(start_delay()) +
                       " (3000:0A)");
    if (state() < NodeState::preop) return list;
    if (link_.blocks_operational())
        list.emplace_back(
            "a module was missing or wrong at boot, so 31xx:17 or 3001:04 keeps it out of Operational");
    if (clock().now() < rpdos_blocked_until_)
        list.emplace_back("it ignores RPDOs while the time in 3001:03 runs");
    int troubles = 0;
    bool is_cut_short = false;
    for (int position = 0; position < link_.extent(); ++position) {
        const Station& station = link_.station(position);
        if (const char* trouble = trouble_of(station); trouble != nullptr && ++troubles <= 4)
            list.push_back(fmt::format("module {} ({:04X}h) {}", position + 1, 0x3100 + position, trouble));
        for (const Direction direction : {Direction::input, Direction::output}) {
            for (const Station::Cyclic& cyclic : station.cyclic(direction))
                is_cut_short = is_cut_short ||
                               (!cyclic.place && (cyclic.entry.word & ConfigurationEntry::hidden_bit) == 0);
        }
    }
    if (is_cut_short)
        list.emplace_back("channels beyond sub-index 254 of the CiA 401 objects are only in 32xxh to 37xxh");
    if (is_x67(island().head().model()) && link_.station(0).module->read(16, 2) == 0)
        list.emplace_back(
            "its built-in channels are all inputs until register 16 of 3100h makes outputs of them");
    return list;
}

}  // namespace canisle::br_x20
