#include "models/berghof_rdio/family.hpp"

#include "models/berghof_rdio/rdio.hpp"

namespace canisle::berghof_rdio {

namespace {

std::vector<TerminalSpec> terminals() {
    std::vector<int> output_pins;
    for (std::size_t channel = 0; channel < output_count; ++channel) output_pins.push_back(pin_of(channel));
    std::vector specs{terminal::digital_inputs(terminal::channels(first_input_pin, input_count), {5.5, 13.5}),
                      terminal::digital_outputs(output_pins), terminal::mains(), terminal::supply()};
    specs.back().help = "Common feed of the output groups";
    for (const auto& [name, pins] :
         {std::pair{"supply1", "1-4"}, {"supply3", "13-16"}, {"supply4", "17-24"}, {"supply5", "25-32"}}) {
        specs.push_back(terminal::supply(24, name));
        specs.back().help = std::string{"Feed of the outputs "} + pins;
    }
    return specs;
}

std::vector<OptionSpec> assumed_options() {
    using namespace option;
    std::vector<OptionSpec> options{
        duration("boot_time", 1s, 0ns, 60s, "From power to the boot-up message"),
        duration("reset_time", 20ms, 0ns, 60s, "From an NMT reset to the boot-up message"),
        duration("io_cycle", 1ms, 10us, 1s, "Cycle in which the inputs are read"),
        duration("reply_time", 500us, 0ns, 10s, "From an SDO or guarding request to its reply"),
        flag("fault_outputs_on_stop", true, "NMT stop puts the outputs into their fault state"),
        flag("bus_off_recovery", true, "It returns from bus-off by itself"),
        text("device_name", "RDIO", "1008h, of 1 to 4 bytes"),
        text("hardware_version", "1.00", "1009h, of 1 to 4 bytes"),
        text("software_version", "1.00", "100Ah, of 1 to 4 bytes")};
    for (OptionSpec& spec : options) spec.is_assumed = true;
    return options;
}

}  // namespace

void add_models(Catalogue& catalogue) {
    ModelSpec model{
        .name = "RDIO8/24",
        .aliases = {"RDIO 8/24-0,5", "RDIO 8/24-0.5", "2030000"},
        .family = "berghof_rdio",
        .kind = ModelSpec::Kind::controller,
        .summary = "CANtrol remote I/O: 8 inputs, 24 outputs of 0.5 A with mains-synchronous power control",
        .terminals = terminals(),
        .options = assumed_options(),
        .figures = {{"Power control", "0 to 100 % in steps of 0.1 %, over 1 to 10 s"},
                    {"Mains", "50 or 60 Hz"}}};
    parts::declare(model, input_figures);
    parts::declare(model, output_figures());
    model.controller = {
        .bit_rates = {10'000, 20'000, 50'000, 100'000, 125'000, 250'000, 500'000, 800'000, 1'000'000},
        .least_volts = 19.2,
        .leds = {terminal::led("l1", {"off", "on"}, "L1+"),
                 terminal::led("status", {"off", "green", "red"}, "Status"),
                 terminal::led("outputs", {"off", "all_on", "following"},
                               "The output LEDs, which all light during boot")},
        .build = [](Island& island) { return std::make_unique<Rdio>(island); }};
    catalogue.add(std::move(model));
}

}  // namespace canisle::berghof_rdio
