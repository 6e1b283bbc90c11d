#include "models/lenze_ip20/family.hpp"

#include <algorithm>

#include "models/lenze_ip20/gateway.hpp"

namespace canisle::lenze_ip20 {
namespace {

const char* const family = "lenze_ip20";

ModelSpec module_model(const ModuleType& type) {
    using Kind = ModuleType::Kind;
    ModelSpec model{.name = std::string{type.name}, .family = family, .summary = std::string{type.summary}};
    switch (type.kind) {
        case Kind::passive: return model;
        case Kind::digital: declare_digital(model, type.digital); break;
        case Kind::analog: declare_analog(model, type.analog); break;
        case Kind::counter: declare_t410(model); break;
        case Kind::ssi: declare_t411(model); break;
        case Kind::input_counter: declare_t430(model); break;
    }
    model.options.push_back(
        option::integer("identifier", type.identifier, 0, UINT16_MAX, "What 1027h shows"));
    model.figures.emplace_back("Draw from the backplane", std::to_string(type.milliamperes) + " mA");
    return model;
}

std::vector<OptionSpec> station_options(const StationType& station) {
    using namespace option;
    std::vector<OptionSpec> options{
        choice("protocol", {"canopen", "systembus"}, "As set with the coding switch"),
        duration("boot_time", station.is_compact() ? 1s : 10s, 0ns, 60s, "From power to the boot-up message"),
        assumed(duration("reset_time", 100ms, 0ns, 60s, "From a reset to the boot-up message")),
        assumed(duration("reply_time", 500us, 0ns, 10s, "From an SDO or guarding request to its reply")),
        assumed(
            duration("store_time", 50ms, 0ns, 60s, "How much later the reply to saving or erasing comes")),
        assumed(choice("tpdo_length", {"by_protocol", "mapped", "eight"},
                       "By protocol: eight bytes on the system bus, the mapped length in CANopen")),
        assumed(flag("pdo_valid_bit", false, "A PDO's identifier may have bits 30 and 31, as in CiA 301")),
        flag("silent_while_passive", true, "Error passive, it sends nothing new; ISO 11898-1 would let it"),
        assumed(duration("passive_time", 100ms, 1ms, 3600s,
                         "Until it restarts a passive chip that has nothing left to send")),
        assumed(flag("heartbeat_at_once", false,
                     "1017h written in Operational starts the heartbeat without a new start")),
        assumed(flag(
            "reset_loads_entered", false,
            "CANopen's NMT resets load the communication parameters that were saved only by being written")),
        assumed(integer("error_history", 10, 1, 254, "How many entries 1003h has")),
        assumed(
            integer("device_type", 0, 0, UINT32_MAX, "1000h; unless given, CiA 401's value for the rack")),
        assumed(text("device_name", std::string{station.name}, "1008h")),
        assumed(text("hardware_version", "1.0", "1009h")),
        assumed(text("software_version", "1.0", "100Ah")),
        assumed(integer("vendor_id", 0x3B, 0, UINT32_MAX, "1018:01")),
        assumed(integer("product_code", 0, 0, UINT32_MAX, "1018:02")),
        assumed(integer("revision", 0, 0, UINT32_MAX, "1018:03"))};
    if (station.is_compact()) return options;
    options.push_back(assumed(
        flag("left_aligned_limits", false, "6424h to 6426h hold an input's value in their high word")));
    options.push_back(assumed(flag("counts_are_analog_events", true, "6423h switches a T410's events too")));
    options.push_back(assumed(flag("counter_parameters_wait", false,
                                   "Parameters of a T410, T411 or T430 count only from the next reset")));
    return options;
}

ModelSpec station_model(const StationType& station) {
    const int highest_position = station.is_eco ? 127 : 99;
    ModelSpec model{.name = std::string{station.name},
                    .family = family,
                    .kind = ModelSpec::Kind::controller,
                    .summary = std::string{station.summary},
                    .options = station_options(station),
                    .faults = {{"memory_error", "The RAM or EEPROM test fails at the next power-on"}},
                    .slots = static_cast<std::size_t>(station.slots)};
    if (station.is_compact()) declare_digital(model, station.own_io.digital);
    model.terminals.push_back(
        terminal::integer("switch", SignalSpec::Role::setting, 0, highest_position,
                          "The coding switch, which is read at power-on; it starts at the island's node"));

    const std::vector<std::string> patterns{"off", "on", "blinking", "flickering"};
    model.controller = {
        .first_node = 0,
        .last_node = highest_position,
        .bit_rates = {bit_rates.begin(), bit_rates.end()},
        .least_volts = 20.4,
        .leds = {terminal::led("pw", {"off", "on"}, "PW: power"),
                 terminal::led(
                     "er", patterns,
                     "ER: on for a backplane fault, blinking for error passive, flickering for bus-off"),
                 terminal::led("rd", patterns,
                               "RD: on while the backplane works, blinking during the self-test"),
                 terminal::led("ba", patterns,
                               "BA: on in Operational, blinking in Pre-operational, flickering in Stopped")},
        .build = [&station](Island& island) { return std::make_unique<Gateway>(island, station); }};
    std::sort(model.controller.bit_rates.begin(), model.controller.bit_rates.end());
    return model;
}

ModelSpec unsupported(std::string name, std::string reason) {
    return {.name = std::move(name),
            .family = family,
            .kind = ModelSpec::Kind::unsupported,
            .summary = std::move(reason)};
}

}  // namespace

void add_models(Catalogue& catalogue) {
    for (const StationType& station : station_types())
        catalogue.add({std::string{station.name}}, [&station] { return station_model(station); });
    for (const ModuleType& type : module_types())
        catalogue.add({std::string{type.name}}, [&type] { return module_model(type); });
    catalogue.add(unsupported(
        "EPM-T120", "it is the PROFIBUS gateway and has no CAN port; EPM-T110 takes the same modules"));
    catalogue.add(unsupported(
        "EPM-T121", "it is the PROFIBUS GatewayECO and has no CAN port; EPM-T111 is the one for CAN"));
    for (const char* name : {"EPM-T910", "EPM-T911", "EPM-T912", "EPM-T913"})
        catalogue.add(
            unsupported(name, "it is a piece of backplane and takes no slot; list only the modules"));
}

}  // namespace canisle::lenze_ip20
