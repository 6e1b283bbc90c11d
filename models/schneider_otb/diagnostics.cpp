// What the head tells of errors: emergencies, 1001h-1003h, 3000h and the LEDs.
#include <fmt/core.h>

#include <utility>

#include "models/schneider_otb/head.hpp"

namespace canisle::schneider_otb {

using canopen::Abort;
using canopen::Emergency;
using Kind = canopen::Incident::Kind;

namespace {

constexpr std::uint8_t communication_bit = 0x10;
constexpr std::uint8_t internal_bus_bit = 0x80;

// 1002h
constexpr std::uint32_t external_fault_bit = 1U << 9;
constexpr std::uint32_t configuration_fault_bit = 1U << 13;
constexpr std::uint32_t first_unit_bit = 1U << 16;

// 3000h of the head and the discrete modules
constexpr std::uint16_t no_supply_bit = 1U << 2;
constexpr std::uint16_t misconfigured_bit = 1U << 3;

// Keys of the emergency producer, plus the unit's number. A missing module's is its number alone.
constexpr std::uint32_t unit_fault_key = 0x100;
constexpr std::uint32_t channel_fault_key = 0x200;

// Whose diagnostic word tells of a write to this object. Nothing for the analog modules, which have no such
// bit.
std::optional<int> unit_written(const Rack& rack, ObjectAddress address) {
    switch (address.index >> 8) {
        case 0x21:
        case 0x22:
        case 0x64: return std::nullopt;
        case 0x61: return rack.unit_of(Per::input_word, address.sub);
        case 0x62: return rack.unit_of(Per::output_byte, address.sub);
        case 0x63: return rack.unit_of(Per::output_word, address.sub);
        default: return 0;
    }
}

const char* meaning_of(const Frame& emergency) {
    switch (emergency.little_endian(0, 2)) {
        case 0x0000: return "an error has gone";
        case 0x1000:
            return (emergency.data[2] & internal_bus_bit) != 0 ? "internal bus error"
                                                               : "supply, configuration or channel fault";
        case 0x6101: return "receive queue overrun";
        case 0x6102: return "transmit queue overrun";
        case 0x8100: return "SYNC is late, or an error counter has reached 96";
        case 0x8120: return "error passive";
        case 0x8130: return "guarding or heartbeat error";
        case 0x8140: return "bus-off";
        default: return nullptr;
    }
}

}  // namespace

std::optional<Emergency> Head::emergency_for(const Incident& incident) const {
    switch (incident.kind) {
        case Kind::life_guarding:
            if (!guards_with_error()) return std::nullopt;
            break;
        case Kind::bus_warning: return Emergency{0x8100, communication_bit};
        case Kind::transmit_overrun: return Emergency{0x6102, communication_bit};
        case Kind::rpdo_short:
        case Kind::rpdo_long:
            if (!island().options().flag("pdo_length_emcy")) return std::nullopt;
            break;
        default: break;
    }
    return Device::emergency_for(incident);
}

bool Head::has_communication_error() const { return (emcy().error_register() & communication_bit) != 0; }

std::uint32_t Head::status_register() const {
    std::uint32_t bits = has_communication_error() ? external_fault_bit : 0;
    for (std::size_t number = 0; number < units_.size(); ++number) {
        const UnitState& unit = units_[number];
        if (unit.missing || unit.misconfigured) bits |= configuration_fault_bit | first_unit_bit << number;
        if (unit.no_supply || unit.channel_fault) bits |= external_fault_bit | first_unit_bit << number;
    }
    return bits;
}

void Head::finish_emergency(Frame& frame) const {
    const std::uint32_t bits = status_register();
    frame.put_little_endian(
        4, 4, island().options().flag("emcy_module_word_first") ? bits >> 16 | bits << 16 : bits);
}

void Head::diagnose_units() {
    for (int number = 0; number < rack_.found(); ++number) diagnose_unit(number);
    for (int number = 0; number < rack_.found(); ++number) report_faults(number);
    publish(*status_register_, status_register());
}

void Head::diagnose_unit(int number) {
    UnitState& unit = units_[number];
    const bool was_missing = std::exchange(unit.missing, !rack_.is_present(number));
    if (unit.missing && !was_missing) fall_back();
    if (was_missing && !unit.missing) analog_.send_parameters();
    if (was_missing != unit.missing) gate_outputs();

    AnalogIo::Health health;
    if (rack_.type(number).is_discrete()) {
        health.no_supply = !unit.missing && !discrete_.supply_good(number);
        health.word =
            unit.last_write | (health.no_supply ? no_supply_bit : 0) | (unit.missing ? misconfigured_bit : 0);
    } else if (!unit.missing) {
        health = analog_.health(number);
    } else {
        const AnalogType& type = rack_.type(number).analog;
        const int every_channel = 0x5555 & ((1 << 2 * (type.inputs + type.outputs)) - 1);
        health.word =
            static_cast<std::uint16_t>(type.flag_diagnostics ? 1 | misconfigured_bit : every_channel);
    }
    unit.misconfigured = health.misconfigured;
    unit.no_supply = health.no_supply;
    unit.channel_fault = health.channel_fault;
    publish(*unit.diagnostic, health.word);
}

// "Indicating Faults" promises an emergency for every fault, and only the generic code can stand for these.
void Head::report_faults(int number) {
    const UnitState& unit = units_[number];
    const auto module = static_cast<std::uint8_t>(number);
    const auto generic = [module](std::uint8_t register_bits, bool announced) {
        return Emergency{.code = 0x1000,
                         .register_bits = register_bits,
                         .data = {module},
                         .history_info = module,
                         .silent = !announced};
    };
    emcy().set(channel_fault_key + module, generic(0, announces_channel_faults_), unit.channel_fault);
    emcy().set(unit_fault_key + module, generic(0, announces_unit_faults_),
               unit.no_supply || unit.misconfigured);
    emcy().set(module, generic(internal_bus_bit, true), unit.missing);
}

void Head::download_ended(canopen::Entry& entry, Abort result) {
    const bool refused = result != Abort::none;
    if (!refused && entry.is_stored()) sets_[entry.address().index < 0x2000 ? 0 : 1] = modified;
    for (const auto& function : functions_) {
        if (function->note_write(entry, refused)) return;
    }
    const std::optional<int> number = unit_written(rack_, entry.address());
    if (!number) return;
    const bool is_conflict = result == Abort::unsupported_access || result == Abort::mapping_too_long;
    units_[*number].last_write = is_conflict ? consistency_error : refused ? value_error : 0;
    diagnose_units();
}

void Head::status_changed() {
    gate_outputs();
    publish(*status_register_, status_register());
    const bool is_unraised = error_pattern() == "double_flash" && !has_communication_error();
    island().led("pwr").set_text("on");
    island().led("run").set_text(run_pattern());
    island().led("err").set_text(is_unraised ? "off" : error_pattern());
}

std::string Head::explain(const Frame& frame) const {
    const bool is_emergency = emcy().cob_id().matches(frame) && !frame.remote && frame.length == 8;
    const char* meaning = is_emergency ? meaning_of(frame) : nullptr;
    if (meaning == nullptr) return {};
    return frame.data[3] == 0 ? meaning : fmt::format("{} at module {}", meaning, frame.data[3]);
}

}  // namespace canisle::schneider_otb
