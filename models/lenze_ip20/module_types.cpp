#include "models/lenze_ip20/module_types.hpp"

#include <algorithm>
#include <array>

namespace canisle::lenze_ip20 {
namespace {

using Kind = ModuleType::Kind;
using enum Converter;

// "Reading out the module identifiers" omits some modules; they get the identifier of their nearest kin.
// clang-format off
constexpr std::array<ModuleType, 20> modules{{
    {"EPM-T210", "8 digital inputs", Kind::digital, 0x9FC1, 20, {8}},
    {"EPM-T211", "16 digital inputs", Kind::digital, 0x9FC2, 30, {16}},
    {"EPM-T220", "8 digital outputs, 1 A", Kind::digital, 0xAFC8, 50, {0, 8, 1}},
    {"EPM-T221", "8 digital outputs, 2 A", Kind::digital, 0xAFC8, 50, {0, 8, 2, 10}},
    {"EPM-T222", "4 relays, 5 A", Kind::digital, 0xAFC8, 150, {0, 4, 5, 0, true}},
    {"EPM-T223", "16 digital outputs, 1 A", Kind::digital, 0xAFC8, 80, {0, 16, 1, 10}},
    {"EPM-T224", "8 digital outputs, 0.5 A", Kind::digital, 0xAFC8, 50, {0, 8, 0.5}},
    {"EPM-T225", "16 digital outputs, 0.5 A", Kind::digital, 0xAFC8, 80, {0, 16, 0.5, 5}},
    {"EPM-T230", "8 pins, each a digital input and a 1 A output", Kind::digital, 0xBFC9, 50, {8, 8, 1, 0, false, 8}},
    {"EPM-T310", "4 analog inputs: voltage, current, resistance, temperature", Kind::analog, 0x15C4, 280, {}, {t310, 4, 0, 0x3B}},
    {"EPM-T311", "4 analog inputs, +-10 V", Kind::analog, 0x15C4, 120, {}, {t311, 4, 0, 0x3B}},
    {"EPM-T312", "4 analog inputs, +-20 mA", Kind::analog, 0x15C4, 120, {}, {t312, 4, 0, 0x3A}},
    {"EPM-T320", "4 analog outputs: voltage, current", Kind::analog, 0xA5E0, 30, {}, {t320, 0, 4, 0, 0x01}},
    {"EPM-T321", "4 analog outputs, +-10 V", Kind::analog, 0xA5E0, 60, {}, {t321, 0, 4, 0, 0x01}},
    {"EPM-T322", "4 analog outputs, 0 to 20 mA", Kind::analog, 0xA5E0, 60, {}, {t322, 0, 4, 0, 0x06}},
    {"EPM-T330", "2 analog inputs and 2 analog outputs", Kind::analog, 0x45DB, 100, {}, {t330, 2, 2, 0x3B, 0x01}},
    {"EPM-T410", "2 counters of 32 bits or 4 of 16, 1 MHz", Kind::counter, 0xB5F4, 80},
    {"EPM-T411", "SSI interface with 2 switching outputs", Kind::ssi, 0xB5DB, 200},
    {"EPM-T430", "1 counter and 16 digital inputs", Kind::input_counter, 0x08C0, 100},
    {"EPM-T940", "Terminal module, passive"},
}};

constexpr ModuleType compact_io(int inputs, int shared) {
    return {.name = "", .summary = "", .kind = Kind::digital, .digital = {inputs, 8, 1, 0, false, shared}};
}

constexpr std::array<StationType, 6> stations{{
    {"EPM-T110", "CAN gateway for 32 modules", 32, 3500},
    {"EPM-T111", "CAN GatewayECO for 8 digital or analog modules", 8, 800, true},
    {"EPM-T830", "Compact station: 8 pins, each an input and an output", 0, 0, false, compact_io(8, 8)},
    {"EPM-T831", "Compact station, single-wire: 8 inputs, 4 outputs, 4 pins that are both", 0, 0, false, compact_io(12, 4)},
    {"EPM-T832", "Compact station: 24 inputs, 8 outputs", 0, 0, false, compact_io(24, 0)},
    {"EPM-T833", "Compact station, three-wire: 8 inputs, 4 outputs, 4 pins that are both", 0, 0, false, compact_io(12, 4)},
}};
// clang-format on

int bytes_of(Kind kind, int digital_channels, int analog_channels) {
    switch (kind) {
        case Kind::counter: return 10;
        case Kind::ssi: return 4;
        case Kind::input_counter: return 6;
        default: return (digital_channels + 7) / 8 + 2 * analog_channels;
    }
}

}  // namespace

int ModuleType::input_bytes() const { return bytes_of(kind, digital.inputs, analog.inputs); }
int ModuleType::output_bytes() const { return bytes_of(kind, digital.outputs, analog.outputs); }

int ModuleType::parameter_words() const {
    if (kind == Kind::analog) return analog.inputs > 0 ? 3 : 2;
    return counts() ? 1 : 0;
}

std::span<const ModuleType> module_types() { return modules; }
std::span<const StationType> station_types() { return stations; }

const ModuleType& module_type(std::string_view name) {
    return *std::find_if(modules.begin(), modules.end(),
                         [name](const ModuleType& type) { return type.name == name; });
}

}  // namespace canisle::lenze_ip20
