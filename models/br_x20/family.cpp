#include "models/br_x20/family.hpp"

#include <algorithm>

#include "models/br_x20/controller.hpp"

namespace canisle::br_x20 {

namespace {

const char* const family = "br_x20";

std::vector<ModuleType> list_types() {
    std::vector<ModuleType> all;
    for (const auto& list : {built_in_types(), digital_types(), analog_types(), motion_types()})
        all.insert(all.end(), list.begin(), list.end());
    all.push_back(user_type());
    return all;
}

const std::vector<ModuleType>& module_types() {
    static const std::vector<ModuleType> all = list_types();
    return all;
}

const ModuleType& type_named(const std::string& name) {
    return *std::find_if(module_types().begin(), module_types().end(),
                         [&](const ModuleType& type) { return type.name == name; });
}

std::vector<OptionSpec> assumed_options(U16 id_code) {
    using namespace option;
    std::vector<OptionSpec> options{
        duration("boot_time", 100ms, 0ns, 60s, "From power or a restart until the start delay begins"),
        duration("reset_time", 20ms, 0ns, 60s, "From an NMT reset to the boot-up message"),
        duration("module_start_time", 100ms, 0ns, 60s, "Until a module runs that was plugged in or reset"),
        duration("reply_time", 500us, 0ns, 10s, "From an SDO or guarding request to its reply"),
        duration("store_time", 50ms, 0ns, 60s, "How long writing the flash takes"),
        duration("search_time", 20ms, 0ns, 60s, "Least time that the search spends on one bit rate"),
        duration("diagnosis_time_unit", 1ms, 1us, 1s, "The unit of 3001:03"),
        integer("transmit_queue", 64, 1, 1024, "Frames that may wait before emergency 8110h"),
        integer("heartbeat_consumers", 8, 1, 127, "Entries in 1016h"),
        integer("supply_error_channel", 1, 0, 255, "The channel that emergency 3010h names"),
        flag("sdo_block", false, "The SDO servers also do block transfers"),
        flag("extended_identifiers", false, "COB-IDs may have 29 bits"),
        flag("strict_pdo_setup", true,
             "A PDO must be switched off before its mapping or inhibit time changes"),
        flag("firmware_boots", true, "Firmware that is downloaded to 1F50:01 is found bootable"),
        integer("vendor_id", 0x0100006C, 0, UINT32_MAX, "1018:01"),
        integer("product_code", id_code, 0, UINT32_MAX, "1018:02"),
        integer("revision", 0x00010119, 0, UINT32_MAX, "1018:03, 1F56:01 and the digits of 100Ah"),
        integer("controller_serial_number", 1, 0, UINT32_MAX, "1018:04"),
        text("hardware_version", "V0001.0000", "1009h")};
    for (OptionSpec& spec : options) spec.is_assumed = true;
    return options;
}

ModelSpec controller_model(std::string name, U16 id_code, const std::string& summary) {
    ModelSpec model{
        .name = std::move(name),
        .family = family,
        .kind = ModelSpec::Kind::controller,
        .summary = summary,
        .terminals = {terminal::integer("node_switch", SignalSpec::Role::setting, 0, 0xFF,
                                        "The two rotary switches; they start at the island's node number")},
        .options = assumed_options(id_code),
        .figures = {{"X2X modules", "253"},
                    {"X2X cycle", "0.5 to 4 ms, default 1 ms"},
                    {"Start delay", "1.5 s"},
                    {"PDOs", "32 each way"}},
        .slots = most_modules};
    model.controller = {
        .first_node = 0,
        .last_node = 0xFF,
        .bit_rates = {bit_rates.rbegin(), bit_rates.rend()},
        .searchable = {bit_rates.begin(), bit_rates.end()},
        .leds = {terminal::led("ms",
                               {"off", "green", "green_flash", "red", "red_double_flash", "red_triple_flash",
                                "red_quad_flash"},
                               "MS"),
                 terminal::led("run", {"off", "flickering", "blinking", "single_flash", "triple_flash", "on"},
                               "RUN; on an X67, STATUS in green"),
                 terminal::led(
                     "err",
                     {"off", "flickering", "blinking", "single_flash", "double_flash", "quad_flash", "on"},
                     "ERR; on an X67, STATUS in red")},
        .build = [](Island& island) { return std::make_unique<BusController>(island); }};
    if (is_x67(model)) {
        const ModuleType& built_in = type_named(model.name);
        model.summary += " with " + built_in.summary;
        model.slots = most_modules - 1;
        declare_module(model, built_in);
        model.controller.leds.push_back(terminal::led("io_run", {"off", "single_flash", "blinking", "on"},
                                                      "The built-in I/O's green status LED"));
        model.controller.leds.push_back(terminal::led("io_err", {"off", "single_flash", "double_flash", "on"},
                                                      "The built-in I/O's red status LED"));
    } else {
        model.controller.leds.push_back(terminal::led("txd", {"off", "on"}, "TxD"));
        model.options.push_back(option::assumed(
            option::duration("txd_hold", 1s, 1ms, 60s, "How long TxD counts as on after a frame")));
    }
    if (model.name == "X20BC0043-10") {
        model.options.push_back(
            option::flag("terminator", false, "The built-in terminator is on; only its LED shows it"));
        model.controller.leds.push_back(terminal::led("term", {"off", "on"}, "TERM"));
    }
    return model;
}

}  // namespace

std::unique_ptr<Module> build_module(Slot& slot, Module::Wake wake) {
    return type_named(slot.model().name).build(slot, std::move(wake));
}

void add_models(Catalogue& catalogue) {
    const auto add_controller = [&](const char* name, U16 id_code, const char* summary) {
        catalogue.add({name}, [=] { return controller_model(name, id_code, summary); });
    };
    add_controller("X20BC0043-10", 0xA8B8, "X20 CANopen bus controller with terminal block and terminator");
    add_controller("X20BC0143-10", 0xAD3E, "X20 CANopen bus controller with D-sub connector");
    add_controller("X67BC4321-10", 0xA90D, "X67 CANopen bus controller");
    add_controller("X67BC4321.L08-10", 0xB129, "X67 CANopen bus controller");
    add_controller("X67BC4321.L12-10", 0xB12A, "X67 CANopen bus controller");
    for (const ModuleType& type : module_types()) {
        if (type.name.starts_with("X67BC")) continue;
        catalogue.add({type.name}, [&type] {
            ModelSpec model{.name = type.name, .family = family, .summary = type.summary};
            declare_module(model, type);
            return model;
        });
    }
}

}  // namespace canisle::br_x20
