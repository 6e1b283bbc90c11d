#include "models/schneider_otb/module_types.hpp"

#include <algorithm>

namespace canisle::schneider_otb {

namespace {

using enum Range;
using Input = DiscreteType::Input;
using Output = DiscreteType::Output;

constexpr unsigned standard_signals = set_of(current_4_20, voltage_0_10);
constexpr unsigned thermocouples = set_of(type_k, type_j, type_t);
constexpr unsigned platinum = set_of(pt100, pt1000);

// clang-format off
constexpr ModuleType types[]{
    {"TM2DDI8DT", "8 inputs, 24 V DC", 0x0004, 25, {8}},
    {"TM2DAI8DT", "8 inputs, 120 V AC", 0x0004, 60, {.inputs = 8, .input = Input::ac}},
    {"TM2DDI16DT", "16 inputs, 24 V DC", 0x0000, 40, {16}},
    {"TM2DDI16DK", "16 inputs, 24 V DC, HE10 connector", 0x0000, 35, {16}},
    {"TM2DDI32DK", "32 inputs, 24 V DC, HE10 connectors", 0x0200, 65, {32}},
    {"TM2DDO8TT", "8 source transistor outputs", 0x0005, 10, {0, 8}},
    {"TM2DDO8UT", "8 sink transistor outputs", 0x0005, 10, {0, 8, Output::sink}},
    {"TM2DRA8RT", "8 relay outputs", 0x0005, 30, {0, 8, Output::relay}},
    {"TM2DDO16TK", "16 source transistor outputs", 0x0001, 10, {0, 16}},
    {"TM2DDO16UK", "16 sink transistor outputs", 0x0001, 10, {0, 16, Output::sink}},
    {"TM2DRA16RT", "16 relay outputs", 0x0001, 45, {0, 16, Output::relay}},
    {"TM2DDO32TK", "32 source transistor outputs", 0x0301, 20, {0, 32}},
    {"TM2DDO32UK", "32 sink transistor outputs", 0x0301, 20, {0, 32, Output::sink}},
    {"TM2DMM8DRT", "4 inputs, 24 V DC, and 4 relay outputs", 0x0006, 25, {4, 4, Output::relay}},
    {"TM2DMM24DRF", "16 inputs, 24 V DC, and 8 relay outputs", 0x0205, 65, {16, 8, Output::relay}},

    {"TM2AMI2HT", "2 analog inputs: 0-10 V, 4-20 mA", 0x6002, 50, {},
     {.inputs = 2, .input_ranges = standard_signals, .flag_diagnostics = true}},
    {"TM2AMO1HT", "1 analog output: 0-10 V, 4-20 mA", 0x6003, 50, {},
     {.outputs = 1, .output_ranges = standard_signals, .flag_diagnostics = true}},
    {"TM2AMM3HT", "2 analog inputs and 1 output: 0-10 V, 4-20 mA", 0x6001, 50, {},
     {.inputs = 2, .outputs = 1, .input_ranges = standard_signals, .output_ranges = standard_signals,
      .flag_diagnostics = true, .first_output = 2}},
    {"TM2AMM6HT", "4 analog inputs and 2 outputs: 0-10 V, 4-20 mA", 0x6008, 50, {},
     {.inputs = 4, .outputs = 2, .input_ranges = standard_signals, .output_ranges = standard_signals}},
    {"TM2ALM3LT", "2 inputs for K, J, T or Pt100, and 1 output: 0-10 V, 4-20 mA", 0x6000, 50, {},
     {.inputs = 2, .outputs = 1, .input_ranges = thermocouples | set_of(pt100),
      .output_ranges = standard_signals, .last_format = Format::fahrenheit, .flag_diagnostics = true,
      .first_output = 2}},
    {"TM2AVO2HT", "2 analog outputs: -10 to 10 V", 0x6007, 50, {},
     {.outputs = 2, .bits = 10, .output_ranges = set_of(voltage_bipolar)}},
    {"TM2AMI2LT", "2 thermocouple inputs: K, J, T", 0x600A, 60, {},
     {.inputs = 2, .input_ranges = thermocouples, .last_format = Format::fahrenheit, .flag_diagnostics = true}},
    {"TM2AMI4LT", "4 analog inputs: 0-10 V, 4-20 mA, Pt100, Pt1000, Ni100, Ni1000", 0x6004, 50, {},
     {.inputs = 4, .input_ranges = standard_signals | platinum | set_of(ni100, ni1000),
      .last_format = Format::ohms, .one_kind_of_input = true}},
    {"TM2AMI8HT", "8 analog inputs: 0-10 V, 0-20 mA", 0x6005, 50, {},
     {.inputs = 8, .bits = 10, .input_ranges = set_of(current_0_20, voltage_0_10), .one_kind_of_input = true}},
    {"TM2ARI8HT", "8 inputs for NTC or PTC probes", 0x6006, 50, {},
     {.inputs = 8, .bits = 10, .input_ranges = set_of(ntc, ptc), .last_format = Format::ohms}},
    {"TM2ARI8LT", "8 inputs for Pt100 or Pt1000", 0x600C, 90, {},
     {.inputs = 8, .input_ranges = platinum, .last_format = Format::fahrenheit}},
    {"TM2ARI8LRJ", "8 inputs for Pt100 or Pt1000, RJ11 connectors", 0x600B, 90, {},
     {.inputs = 8, .input_ranges = platinum, .last_format = Format::fahrenheit}},

    {"OTB9ZZ61JP", "Passive commons, which the head does not see", 0, 0},
};
// clang-format on

}  // namespace

std::span<const ModuleType> module_types() { return types; }

const ModuleType& type_of(const Slot& slot) {
    return *std::find_if(std::begin(types), std::end(types),
                         [&](const ModuleType& type) { return type.name == slot.model().name; });
}

parts::SupplyMonitor::Limits DiscreteType::supply_limits() const {
    return {.least_volts = input == Input::ac ? 79.0 : 18.0};
}

// The manual gives times for the head alone.
parts::InputFigures DiscreteType::input_figures() const {
    if (input == Input::head) return {Spread::exactly(35us), Spread::exactly(150us)};
    const Spread delay = parts::at_most(input == Input::ac ? 25ms : 4ms);
    return {.on_delay = delay, .off_delay = delay, .delays_assumed = true, .supply = supply_limits()};
}

parts::OutputFigures DiscreteType::transistor_figures() const {
    return {.on_delay = parts::at_most(300us),
            .off_delay = parts::at_most(300us),
            .delays_assumed = output != Output::head,
            .current_limit = output == Output::sink ? HUGE_VAL : 1};
}

parts::RelayFigures DiscreteType::relay_figures() const {
    return {.operate = {2500us, 5ms, 10ms},
            .release = {1ms, 2ms, 5ms},
            .times_assumed = output != Output::head,
            .bounce_assumed = output != Output::head};
}

}  // namespace canisle::schneider_otb
