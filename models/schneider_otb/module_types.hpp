// The head's own I/O and the TM2 modules, as data.
#pragma once

#include <span>

#include "models/parts/converters.hpp"
#include "models/parts/digital_inputs.hpp"
#include "models/parts/protected_outputs.hpp"
#include "models/parts/relays.hpp"

namespace canisle::schneider_otb {

// The values of 2100h and 2200h.
enum class Range : std::uint8_t {
    unused,
    current_0_20,
    current_4_20,
    voltage_0_10,
    voltage_bipolar,
    type_k,
    type_j,
    type_t,
    pt100,
    pt1000,
    ni100,
    ni1000,
    ntc = 13,
    ptc
};

// The values of 2101h and 2201h.
enum class Format : std::uint8_t { normal, custom, celsius, fahrenheit, ohms };

// One bit for each Range, with `unused` always among them.
template <class... Ranges>
constexpr unsigned set_of(Ranges... ranges) {
    return (1U | ... | (1U << static_cast<unsigned>(ranges)));
}

struct DiscreteType {
    enum class Input : std::uint8_t { dc, ac, head };
    enum class Output : std::uint8_t { source, sink, relay, head };

    int inputs = 0;
    int outputs = 0;
    Output output = Output::source;
    Input input = Input::dc;

    // The transistors come first.
    [[nodiscard]] int transistors() const {
        return output == Output::head ? 2 : output == Output::relay ? 0 : outputs;
    }
    [[nodiscard]] int relays() const { return outputs - transistors(); }
    [[nodiscard]] parts::SupplyMonitor::Limits supply_limits() const;
    [[nodiscard]] parts::InputFigures input_figures() const;
    [[nodiscard]] parts::OutputFigures transistor_figures() const;
    [[nodiscard]] parts::RelayFigures relay_figures() const;
};

struct AnalogType {
    int inputs = 0;
    int outputs = 0;
    int bits = 12;
    unsigned input_ranges = 0;
    unsigned output_ranges = 0;
    Format last_format = Format::custom;  // of its inputs
    bool flag_diagnostics = false;        // else two bits for each channel
    bool one_kind_of_input = false;
    int first_output = 0;  // channel number

    [[nodiscard]] bool takes(Range range) const {
        return parts::has_bit(input_ranges, static_cast<int>(range));
    }
    [[nodiscard]] bool is_bipolar() const { return output_ranges == set_of(Range::voltage_bipolar); }
    [[nodiscard]] bool measures_temperature() const { return takes(Range::type_k) || takes(Range::pt100); }
};

inline constexpr parts::ConverterFigures input_converter{Spread::exactly(10ms), true};
inline constexpr parts::AnalogOutputFigures output_converter{Spread::exactly(10ms), true};

struct ModuleType {
    std::string_view name;
    std::string_view summary;
    std::uint16_t code;  // in 1027h
    int milliamperes;
    DiscreteType discrete{};
    AnalogType analog{};

    [[nodiscard]] bool is_discrete() const { return discrete.inputs + discrete.outputs > 0; }
    [[nodiscard]] bool is_analog() const { return analog.inputs + analog.outputs > 0; }
};

inline constexpr DiscreteType head_io{12, 8, DiscreteType::Output::head, DiscreteType::Input::head};

std::span<const ModuleType> module_types();
const ModuleType& type_of(const Slot& slot);

}  // namespace canisle::schneider_otb
