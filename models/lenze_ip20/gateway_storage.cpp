// What the EEPROM holds, and which reset loads it.
//
// Beside the stack's section "parameters", the memory has "entered", with the objects that are stored as soon
// as they are written, in the same form; and "saved_as", whose record "protocol" tells whose default
// identifiers the saved parameters go with.
#include <algorithm>

#include "models/lenze_ip20/gateway.hpp"

namespace canisle::lenze_ip20 {
namespace {

namespace area = canopen::area;

const char* const entered_section = "entered";
const char* const protocol_section = "saved_as";

// The parameters that the index table marks with a star.
constexpr std::array<std::uint16_t, 8> stored_on_entry{0x1005, 0x1006, 0x100C, 0x100D,
                                                       0x1029, 0x2410, 0x4002, 0x4104};

const char* name_of(Protocol protocol) { return protocol == Protocol::canopen ? "canopen" : "systembus"; }

}  // namespace

std::optional<Protocol> Gateway::wanted_protocol() const {
    const std::int64_t mode = dictionary().at(0x2004).value();
    if (mode == 0) return std::nullopt;
    return mode == 1 ? Protocol::system_bus : Protocol::canopen;
}

void Gateway::load_parameters(Reset kind) {
    if (kind == Reset::communication) {
        load_stored(kind);
        return image_.follow_ssi_layout(false);
    }
    const Protocol before = protocol_;
    found_before_ = kind == Reset::power_on ? std::nullopt : std::optional{found_};
    scan_rack();

    if (kind == Reset::power_on) {
        store().load({0x2004, 0x2004});
        Entry& mode = dictionary().at(0x2004);
        if (switch_.take_new_protocol() && mode.value() != 0) {
            mode.set(0);
            store().save(mode);
        }
    }
    set_protocol(wanted_protocol().value_or(kind == Reset::power_on ? switch_.protocol() : before));

    if (kind == Reset::keeping_values && found_before_ == found_) {
        dictionary().for_each(area::all, [this](Entry& entry) {
            if (!entry.is_stored()) entry.reset(node_id());
        });
        if (protocol_ != before) load_protocol_defaults();
    } else {
        load_stored(kind);
    }
    image_.follow_ssi_layout(false);
}

void Gateway::load_stored(Reset kind) {
    const IndexRange range = kind == Reset::communication ? area::communication : area::all;
    Memory& memory = island().memory();
    store().load(range);
    if (const Memory::Records* saved_as = memory.load(protocol_section);
        saved_as != nullptr && kind != Reset::communication) {
        const auto protocol = saved_as->find("protocol");
        if (protocol != saved_as->end() && protocol->second != name_of(protocol_)) load_protocol_defaults();
    }

    const Memory::Records* entered = memory.load(entered_section);
    if (entered == nullptr) return;
    // CANopen's resets initialise the communication parameters. The EEPROM keeps them for the next power-on.
    // Once a set has been saved, the resets load that, and it must not bring back outdated values.
    const bool initialises = (kind == Reset::node || kind == Reset::communication) &&
                             memory.load(protocol_section) == nullptr &&
                             !island().options().flag("reset_loads_entered");
    for (const std::uint16_t index : stored_on_entry) {
        if (!range.contains(index) || (initialises && area::communication.contains(index))) continue;
        dictionary().for_each({index, index}, [&](Entry& entry) {
            const auto record = entered->find(canopen::address_text(entry.address()));
            if (record == entered->end()) return;
            const std::optional<Bytes> bytes = parse_hex_bytes(record->second);
            const bool suits = bytes && entry.is_stored() && bytes->size() == entry.size() &&
                               entry.check_limits(canopen::little_endian(*bytes)) == Abort::none;
            if (suits) entry.set_bytes(*bytes);
        });
    }
}

void Gateway::load_protocol_defaults() {
    for (int i = 0; i < rack_.station().pdos(); ++i) {
        dictionary().at(0x1400 + i, 1).reset(node_id());
        dictionary().at(0x1800 + i, 1).reset(node_id());
    }
    if (Entry* analog_events = dictionary().find(0x6423)) analog_events->reset(node_id());
}

void Gateway::keep_entered_value(const Entry& entry) {
    if (std::find(stored_on_entry.begin(), stored_on_entry.end(), entry.address().index) ==
        stored_on_entry.end())
        return;
    const Memory::Records* before = island().memory().load(entered_section);
    Memory::Records records = before != nullptr ? *before : Memory::Records{};
    records[canopen::address_text(entry.address())] = hex_text(entry.bytes());
    if (before == nullptr || records != *before) island().memory().store(entered_section, std::move(records));
}

void Gateway::parameters_stored(IndexRange /*range*/) {
    island().memory().erase(entered_section);
    island().memory().store(protocol_section, {{"protocol", name_of(protocol_)}});
}

void Gateway::parameters_erased(IndexRange /*range*/) {
    island().memory().erase(entered_section);
    island().memory().erase(protocol_section);
}

// "Loading default setting": the objects change at once, the services and modules with the next reset.
void Gateway::restore_factory_setting() {
    stay_busy(settings().store.write_time, false);
    store().erase(area::all);
    parameters_erased(area::all);
    store().load_defaults(area::all, true);
    stop_watchdogs();
    set_heartbeat(false);
    image_.load();
}

}  // namespace canisle::lenze_ip20
