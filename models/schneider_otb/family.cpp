#include "models/schneider_otb/family.hpp"

#include "models/schneider_otb/head.hpp"

namespace canisle::schneider_otb {

namespace {

const char* const family = "schneider_otb";

void declare(ModelSpec& model, const DiscreteType& type) {
    const bool is_ac = type.input == DiscreteType::Input::ac;
    if (type.inputs > 0) {
        model.terminals.push_back(terminal::digital_inputs(terminal::channels(0, type.inputs),
                                                           is_ac ? Thresholds{20, 79} : Thresholds{}));
        parts::declare(model, type.input_figures());
    }
    if (type.outputs > 0) {
        model.terminals.push_back(terminal::digital_outputs(terminal::channels(0, type.outputs),
                                                            type.output != DiscreteType::Output::sink));
    }
    model.terminals.push_back(terminal::supply(is_ac ? 120 : 24));
    if (type.transistors() > 0) parts::declare(model, type.transistor_figures());
    if (type.relays() > 0)
        parts::declare(model, type.relay_figures(), terminal::channels(type.transistors(), type.relays()));
}

Units input_units(const AnalogType& type) {
    if (type.takes(Range::ntc)) return Unit::ohm;
    if (!type.measures_temperature()) return {Unit::volt, Unit::ampere};
    if (type.takes(Range::voltage_0_10)) return {Unit::volt, Unit::ampere, Unit::celsius, Unit::ohm};
    if (!type.takes(Range::pt100)) return {Unit::celsius, Unit::volt};
    return type.takes(Range::type_k) ? Units{Unit::celsius, Unit::volt, Unit::ohm}
                                     : Units{Unit::celsius, Unit::ohm};
}

void declare(ModelSpec& model, const AnalogType& type) {
    if (type.inputs > 0) {
        model.terminals.push_back(
            terminal::analog_inputs(terminal::channels(0, type.inputs), input_units(type)));
        parts::declare(model, input_converter);
    }
    if (type.outputs > 0) {
        const Units units = type.is_bipolar() ? Units{Unit::volt} : Units{Unit::volt, Unit::ampere};
        model.terminals.push_back(
            terminal::analog_outputs(terminal::channels(type.first_output, type.outputs), units, true));
        parts::declare(model, output_converter);
    }
    model.terminals.push_back(terminal::supply());
    model.figures.emplace_back("Resolution", std::to_string(type.bits) + " bits");
    if (type.inputs > 0 && type.flag_diagnostics) {
        model.options.push_back(option::assumed(
            option::flag("mixed_inputs", true, "The two inputs may measure different kinds of signal")));
    }
    if (type.measures_temperature()) {
        model.options.push_back(option::assumed(option::structure(
            "temperature_span",
            R"(What the converter's steps cover, as ["-50degC", "200degC"]; else by sensor)")));
    }
    if (type.takes(Range::ntc)) {
        model.options.push_back(option::assumed(option::quantity(
            "divider_resistance", ohms(1000), 1, 1e6, "The resistor against which a probe is measured")));
    }
}

ModelSpec module_model(const ModuleType& type) {
    ModelSpec model{.family = family, .summary = std::string{type.summary}};
    if (type.is_discrete()) declare(model, type.discrete);
    if (type.is_analog()) declare(model, type.analog);
    if (type.milliamperes > 0) {
        const std::array code{static_cast<std::uint8_t>(type.code >> 8),
                              static_cast<std::uint8_t>(type.code)};
        model.figures.emplace_back("Code in 1027h", hex_text(code) + "h");
        model.figures.emplace_back("Draw from the head", std::to_string(type.milliamperes) + " mA");
    }
    return model;
}

std::vector<OptionSpec> assumed_head_options() {
    using namespace option;
    std::vector<OptionSpec> options{
        duration("boot_time", 500ms, 0ns, 60s, "From power to the boot-up message"),
        duration("reset_time", 20ms, 0ns, 60s, "From an NMT reset to the boot-up message"),
        duration("io_cycle", 1ms, 10us, 1s, "Cycle of the internal bus and of the head's own I/O"),
        duration("reply_time", 500us, 0ns, 10s, "From an SDO or guarding request to its reply"),
        duration("sync_reply_time", 0ns, 0ns, 1s, "From a SYNC to the TPDOs that answer it"),
        duration("store_time", 50ms, 0ns, 60s, "How long storing, erasing or restoring parameters takes"),
        duration("search_time", 20ms, 0ns, 60s, "Least time that the search spends on one bit rate"),
        duration("frame_time", 20us, 0ns, 1s,
                 "Work for each received frame; a backlog fills the receive queue"),
        integer("receive_queue", 32, 1, 1024, "Frames that may wait before emergency 6101h"),
        integer("transmit_queue", 64, 1, 1024, "Frames that may wait before emergency 6102h"),
        integer("sync_tolerance", 150, 100, 10'000, "A SYNC is late after this percentage of 1006h"),
        duration("shortest_fast_pulse", 40us, 0ns, 1s, "Shorter pulses and gaps do not reach an RFC"),
        duration("shortest_very_fast_pulse", 10us, 0ns, 1s, "Shorter pulses and gaps do not reach an RVFC"),
        flag("bus_off_recovery", true, "It returns from bus-off by itself"),
        flag("gap_cuts_bus", false, "A module that is pulled in operation takes those behind it along"),
        flag("sdo_block", false, "The SDO server also does block transfers"),
        flag("remap_valid_pdo", false, "A PDO's mapping may change while it is switched on"),
        flag("strict_pdo_setup", false, "A PDO must be switched off even to change its inhibit time"),
        flag("pdo_length_emcy", false, "An RPDO of the wrong length gives emergency 8210h or 8220h"),
        choice(
            "fault_emcy", {"modules", "channels", "none"},
            "Emergency 1000h tells of a unit's supply and configuration, of its channels too, or of neither"),
        flag("emcy_module_word_first", false,
             "EMCY bytes 4-5 hold the high word of 1002h, and 6-7 the low one"),
        text("software_version", "V02.00", "100Ah"),
        integer("revision", 0x00020000, 0, UINT32_MAX, "1018:03"),
        structure("default_mapping", R"(Replaces default mappings, as {"1A00": ["0x61000110"]})")};
    for (OptionSpec& spec : options) spec.is_assumed = true;
    return options;
}

ModelSpec head_model() {
    ModelSpec model{
        .family = family,
        .kind = ModelSpec::Kind::controller,
        .summary = "Advantys OTB CANopen head: 12 inputs, 8 outputs, 4 counters, 2 pulse generators",
        .options = assumed_head_options(),
        .figures = {{"Expansion modules", "7, drawing under 450 mA"},
                    {"Input filter", "0, 3 or 12 ms"},
                    {"Fast counters", "5 kHz"},
                    {"Very fast counters", "20 kHz"}},
        .slots = 16};
    declare(model, head_io);
    const std::vector rates{1'000'000, 800'000, 500'000, 250'000, 125'000, 50'000, 20'000, 10'000};
    model.controller = {
        .first_node = 0,
        .last_node = 129,
        .bit_rates = {rates.rbegin(), rates.rend()},
        .searchable = rates,
        .least_volts = 20.4,
        .ride_through = 10ms,
        .leds = {terminal::led("pwr", {"off", "on"}, "PWR"),
                 terminal::led("run", {"off", "flickering", "blinking", "single_flash", "on"}, "CAN RUN"),
                 terminal::led("err",
                               {"off", "flickering", "single_flash", "double_flash", "triple_flash", "on"},
                               "CAN ERR")},
        .build = [](Island& island) { return std::make_unique<Head>(island); }};
    return model;
}

ModelSpec other_head(std::string name, const std::string& bus) {
    return {
        .name = std::move(name),
        .family = family,
        .kind = ModelSpec::Kind::unsupported,
        .summary = "it is the " + bus + " head and has no CAN port; OTB1C0DM9LP has the same I/O on CANopen"};
}

}  // namespace

void add_models(Catalogue& catalogue) {
    catalogue.add({"OTB1C0DM9LP"}, head_model);
    for (const ModuleType& type : module_types())
        catalogue.add({std::string{type.name}}, [&type] { return module_model(type); });
    catalogue.add(other_head("OTB1S0DM9LP", "Modbus"));
    catalogue.add(other_head("OTB1E0DM9LP", "Ethernet"));
}

}  // namespace canisle::schneider_otb
