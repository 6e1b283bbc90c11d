#include "models/br2003/family.hpp"

#include "models/br2003/controller.hpp"
#include "models/br2003/decoder.hpp"
#include "models/br2003/dialogues.hpp"

namespace canisle::br2003 {

namespace {

ModelSpec controller(std::string summary, double supply_watts) {
    using option::assumed;
    ModelSpec model{.family = "br2003", .kind = ModelSpec::Kind::controller, .summary = std::move(summary)};
    // More than any controller takes, so that the rack's own rules give the reason.
    model.slots = 16;
    model.terminals = {terminal::integer(
        "switches", SignalSpec::Role::setting, 0, 255,
        "The two number switches: node in bits 0 to 5, bit rate in bits 6 and 7; read while booting")};
    model.options = {
        option::structure("stored",
                          "Operating parameters that the configuration memory holds at first, such as "
                          "{\"P8\": 3, \"P28\": [1, 0]}"),
        option::quantity("supply_power", watts(supply_watts), 0, 100, "What it supplies to the modules"),
        assumed(option::duration("boot_time", 1s, 1ms, 1min,
                                 "From power-on or a restart to the first Identify_Node")),
        assumed(option::duration("command_time", 1ms, 0ms, 1s, "From a command request to its response")),
        assumed(
            option::integer("command_queue", 16, 1, 256, "Command requests that can wait; more are lost")),
        assumed(
            option::duration("dbt_timeout", 1s, 1ms, 1min, "How long it waits for a DBT master's answer")),
        assumed(option::integer("read_back_cycles", 2, 2, 1000,
                                "I/O cycles in a row in which an output must read back wrong for the alarm")),
        option::duration("store_time_per_word", 10ms, 1us, 1s, "Of writing the configuration memory"),
        assumed(option::flag(
            "pad_frames", true,
            "Analog frames whose length the manual leaves open have 8 bytes, not just their data words")),
        assumed(option::flag("mixed_module_supply_alarm", true,
                             "Mixed modules raise the supply alarm, as before revision D0 or E0")),
        assumed(option::choice(
            "undefined_bits", {"zeros", "ones", "random"},
            "What the undefined bits of status words read, to catch a master that does not mask them"))};
    model.faults = {{"watchdog",
                     "The firmware stops serving the watchdog, which after 50 ms holds the node in reset "
                     "until a power cycle"},
                    {"can_init_error", "The CAN chip fails to start at the next boot"},
                    {"memory_write_error", "Writing the configuration memory fails with F000/5300"}};
    model.figures = {{"I/O cycle",
                      "840 us per AF101 + 190 us per output module + 155 us per input module + 660 us, or + "
                      "1800 us with an AF101"},
                     {"Firmware", "xx.27"}};
    model.controller = {.protocol = ControllerSpec::Protocol::cal,
                        .first_node = 0,
                        .last_node = 63,
                        .bit_rates = {20'000, 125'000, 250'000, 500'000},
                        .leds = {terminal::led("status",
                                               {"off", "green_blinking", "green", "green_double_pulse",
                                                "orange", "orange_blinking", "orange_double_pulse", "red",
                                                "red_blinking", "red_single_pulse", "red_double_pulse"},
                                               "The two-colour STATUS LED")},
                        .build = build_controller};
    return model;
}

ModelSpec ex270() {
    ModelSpec model =
        controller("CAN bus controller for 4 module addresses, 24 V, with its own configuration memory", 4);
    model.options.push_back(option::assumed(option::duration(
        "search_dwell", 10ms, 0ms, 10s, "Least time that the bit-rate search spends on a rate")));
    model.options.push_back(option::assumed(option::duration(
        "search_silence", 2s, 1ms, 1h, "Silence after which the bit-rate search tries the next rate")));
    model.controller.searchable = {1'000'000, 500'000, 250'000, 125'000, 50'000, 20'000, 10'000};
    model.controller.least_volts = 15;
    return model;
}

ModelSpec ex470(const std::string& supply, double nominal_volts, double least_volts) {
    ModelSpec model = controller("CAN bus controller for 8 module addresses, " + supply, 14.5);
    model.options.insert(model.options.begin(),
                         option::flag("me770", false, "The configuration memory ME770 is fitted"));
    model.controller.nominal_volts = nominal_volts;
    model.controller.least_volts = least_volts;
    model.controller.leds.push_back(terminal::led("dc_ok", {"off", "on"}, "The internal supply is good"));
    return model;
}

}  // namespace

void add_models(Catalogue& catalogue) {
    catalogue.add({"EX270", "7EX270.50-1"}, ex270);
    catalogue.add({"EX470", "7EX470.50-1"}, [] { return ex470("24 V", 24, 18); });
    catalogue.add({"EX770", "7EX770.50-1"}, [] { return ex470("100 to 240 V AC", 230, 85); });
    add_modules(catalogue);
    catalogue.add(cal_command_verb());
    catalogue.add(cal_start_verb());
    catalogue.add(cal_decoder());
}

}  // namespace canisle::br2003
