// "Emergency telegram" and "Status displays".
#include <fmt/core.h>

#include <utility>

#include "models/lenze_ip20/gateway.hpp"

namespace canisle::lenze_ip20 {
namespace {

using canopen::Emergency;
using Kind = canopen::Incident::Kind;
using Stage = CodingSwitch::Stage;

constexpr std::uint16_t vendor_code = 0x1000;
constexpr std::uint16_t mapping_code = 0x6300;
constexpr std::uint16_t monitoring_code = 0x8130;
constexpr std::uint8_t communication_bit = 0x10;
constexpr std::uint8_t vendor_bit = 0x80;
constexpr std::uint8_t analog_module_with_channels = 0x15;

// Byte 3 of code 1000h.
enum Cause : std::uint8_t {
    backplane = 0x01,
    configuration_check = 0x02,
    module_access = 0x03,
    configuration_changed = 0x05,
    changed_and_preop = 0x06,
    bad_parameters = 0x30,
    diagnostic_alarm = 0x40,
    process_alarm = 0x80,
    pdo_control = 0xFF
};

Emergency emergency(std::uint16_t code, std::uint8_t register_bits,
                    const std::array<std::int64_t, 5>& details) {
    Emergency error{code, register_bits};
    for (std::size_t i = 0; i < details.size(); ++i) error.data[i] = static_cast<std::uint8_t>(details[i]);
    error.history_info = static_cast<std::uint16_t>(error.data[1] << 8 | error.data[0]);
    return error;
}

Emergency vendor_error(const std::array<std::int64_t, 5>& details) {
    return emergency(vendor_code, vendor_bit, details);
}

Emergency once(Emergency error) {
    error.transient = true;
    return error;
}

std::uint32_t key_of(Cause cause, int number = 0, int detail = 0) {
    return static_cast<std::uint32_t>(cause << 16 | number << 8 | detail);
}

std::string diagnostic_text(std::uint8_t bits) {
    std::string text;
    const auto add = [&](std::uint8_t bit, const char* words) {
        if ((bits & bit) != 0) text += std::string{text.empty() ? "" : ", "} + words;
    };
    add(diagnostic::module_fault, "module fault");
    add(diagnostic::external, "external error");
    add(diagnostic::channel, "error at a channel");
    add(diagnostic::no_supply, "no supply");
    add(diagnostic::bad_parameters, "wrong parameters");
    return text;
}

std::string vendor_error_text(const Frame& frame) {
    const int cause = frame.data[3];
    const int slot = frame.data[4];
    switch (cause) {
        case backplane: return "the modules on the backplane could not be initialised";
        case configuration_check:
            return fmt::format("the module in slot {} fails the configuration check", slot);
        case module_access: return fmt::format("the module in slot {} cannot be read or written", slot);
        case configuration_changed: return "the module configuration has changed";
        case changed_and_preop:
            return "the module configuration has changed, and the node is Pre-operational";
        case bad_parameters: return fmt::format("the module in slot {} has wrong parameters", slot);
        case pdo_control:
            return fmt::format("RPDO{} has not come for {} ms (2400h)", frame.data[5],
                               frame.little_endian(6, 2));
        default: break;
    }
    if ((cause & 0xC0) == diagnostic_alarm)
        return fmt::format("diagnostic alarm from slot {}: {}", cause & 0x3F, diagnostic_text(frame.data[4]));
    return (cause & 0xC0) == process_alarm ? fmt::format("process alarm from slot {}", cause & 0x3F) : "";
}

std::string abort_text(std::uint64_t code) {
    if (code == 0x06030000) return "access denied";
    if (code == 0x06050000) return "wrong subindex";
    return code == 0x06060000 ? "wrong index" : "";
}

}  // namespace

std::optional<Emergency> Gateway::emergency_for(const Incident& incident) const {
    switch (incident.kind) {
        case Kind::life_guarding: {
            const std::int64_t time = dictionary().at(0x100C).value();
            return emergency(monitoring_code, communication_bit,
                             {time, time >> 8, dictionary().at(0x100D).value()});
        }
        case Kind::heartbeat:
            return emergency(monitoring_code, communication_bit,
                             {incident.number, incident.id, incident.expected, incident.expected >> 8});
        case Kind::transmit_overrun: return Emergency{.register_bits = communication_bit, .silent = true};
        case Kind::rpdo_short: return Device::emergency_for(incident);
        default: return std::nullopt;
    }
}

void Gateway::incident_began(const Incident& incident) {
    // Where several lengths are right, the monitor cannot know which are too short.
    if (incident.kind == Kind::rpdo_short && incident.expected < 8) {
        island().report_mistake("pdo-length",
                                fmt::format("RPDO{} came with {} bytes, but {} are mapped", incident.number,
                                            incident.actual, incident.expected));
    }
    Device::incident_began(incident);
}

// "Node Guarding": it is the change to Operational that resets the error.
void Gateway::incident_ended(const Incident& incident) {
    if (incident.kind != Kind::life_guarding || state() == NodeState::operational)
        Device::incident_ended(incident);
}

void Gateway::clear_timeouts() {
    emcy().clear(Incident{Kind::life_guarding}.key());
    for (int number = 1; number <= rack_.station().pdos(); ++number) report_overdue_rpdo(number, false);
}

void Gateway::report_overdue_rpdo(int number, bool active) {
    if (!active) return emcy().clear(key_of(pdo_control, number));
    const std::int64_t time = rpdo_times_[number - 1]->value();
    emcy().raise(key_of(pdo_control, number), vendor_error({pdo_control, 0x10, number, time, time >> 8}));
}

void Gateway::report_mapping_error(const Entry& entry) {
    const auto [index, sub] = entry.address();
    emcy().raise(mapping_code, once(emergency(mapping_code, 0,
                                              {index, index >> 8, sub == 0 ? wanted_mapping_count_ : sub})));
}

void Gateway::report_boot(Reset kind) {
    // Modules behind a gap are powered, but cannot be addressed.
    const auto& places = rack_.places();
    for (std::size_t i = found_; i < places.size(); ++i) {
        if (!places[i].slot.removed() || i == 0) emcy().raise(key_of(backplane), vendor_error({backplane}));
    }
    if (kind != Reset::communication) {
        if (found_before_ > found_)
            emcy().raise(key_of(configuration_check),
                         once(vendor_error({configuration_check, static_cast<int>(found_) + 1})));
        if (store().is_for_another_rack()) {
            for (const Cause cause : {configuration_changed, changed_and_preop})
                emcy().raise(key_of(cause), once(vendor_error({cause})));
        }
    }
    report_lost_module();
    for (std::size_t place = 0; place < found_; ++place) report_module(place);
}

void Gateway::report_lost_module() {
    if (!lost_) return;
    const int slot = static_cast<int>(*lost_) + 1;
    emcy().raise(key_of(module_access, slot), vendor_error({module_access, slot}));
    status_changed();
}

void Gateway::report_module(std::size_t place) {
    const ProcessImage::Unit& unit = image_.units()[place];
    const std::uint8_t bits = unit.inputs.diagnostics;
    if (rack_.station().is_compact()) {
        if (bits == 0) return short_circuit_.stop();
        if (!short_circuit_.running()) short_circuit_.start(milliseconds{dictionary().at(0x2410).value()});
        return;
    }
    const int slot = unit.place.slot.position();
    emcy().set(key_of(bad_parameters, slot), vendor_error({bad_parameters, slot}), unit.refuses_parameters);

    if (unit.place.type.kind != ModuleType::Kind::analog || bits == alarms_[place]) return;
    // The new alarm comes first, so that no "all clear" slips in between.
    if (bits != 0)
        emcy().raise(key_of(diagnostic_alarm, slot, bits),
                     vendor_error({diagnostic_alarm + slot, bits, analog_module_with_channels}));
    emcy().clear(key_of(diagnostic_alarm, slot, std::exchange(alarms_[place], bits)));
}

void Gateway::model_fault_changed(Slot& slot, const std::string& name, const Options& keys, bool active) {
    if (name == "memory_error") memory_is_broken_ = active;
    for (const ProcessImage::Unit& unit : image_.units()) {
        if (&unit.place.slot != &slot) continue;
        unit.module->set_fault(name, active);
        if (name != "process_alarm") return;
        const std::int64_t data = keys.integer("data");
        const std::uint32_t key = key_of(process_alarm, slot.position());
        const Emergency alarm =
            vendor_error({process_alarm + slot.position(), data, data >> 8, data >> 16, data >> 24});
        if (active && emcy().is_active(key)) return emcy().raise(key + 1, once(alarm));
        emcy().set(key, alarm, active && unit.live);
    }
}

// "blinking" is 1 Hz and "flickering" 10 Hz.
void Gateway::status_changed() {
    const auto show = [this](const char* er, const char* rd, const char* ba) {
        island().led("pw").set_text("on");
        island().led("er").set_text(er);
        island().led("rd").set_text(rd);
        island().led("ba").set_text(ba);
    };
    if (state() == NodeState::off) return;
    if (memory_failed_) return show("on", "on", "on");
    if (switch_.stage() == Stage::refused) return show("flickering", "flickering", "flickering");
    if (switch_.stage() == Stage::setting_rate) return show("blinking", "blinking", "blinking");
    if (state() == NodeState::booting) return show("off", "blinking", "off");

    const char* ba = state() == NodeState::operational ? "on"
                     : state() == NodeState::preop     ? "blinking"
                                                       : "flickering";
    if (lost_ || emcy().is_active(key_of(backplane))) return show("on", "off", ba);
    if (has_incident(Kind::bus_off)) return show("flickering", "on", "on");
    show(has_incident(Kind::bus_passive) ? "blinking" : "off", "on", ba);
}

std::string Gateway::explain(const Frame& frame) const {
    if (frame.length != 8 || frame.remote || frame.extended) return {};
    const auto base = static_cast<int>(frame.id) - node_id();
    if (frame.data[0] == 0x80 && (base == 0x580 || (base == 0x5C0 && protocol_ == Protocol::system_bus)))
        return abort_text(frame.little_endian(4, 4));
    if (base != 0x80) return {};

    const std::uint64_t code = frame.little_endian(0, 2);
    if (code == vendor_code) return vendor_error_text(frame);
    if (code == mapping_code)
        return fmt::format("mapping error in {:04X}h with {} entries", frame.little_endian(3, 2),
                           frame.data[5]);
    if (code != monitoring_code) return {};
    // Guarding and heartbeat share the code, so only the settings tell them apart.
    const Entry* consumer = frame.data[3] == 0 ? nullptr : dictionary().find(0x1016, frame.data[3]);
    if (consumer != nullptr &&
        consumer->raw() == (std::uint64_t{frame.data[4]} << 16 | frame.little_endian(5, 2)))
        return fmt::format("no heartbeat from node {} for {} ms", frame.data[4], frame.little_endian(5, 2));
    return fmt::format("no guarding request for {} times {} ms", frame.data[5], frame.little_endian(3, 2));
}

}  // namespace canisle::lenze_ip20
