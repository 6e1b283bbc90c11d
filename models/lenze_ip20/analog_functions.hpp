// The tables of signal functions in "Parameterising analog modules", and the S5 and S7 formats.
#pragma once

#include <optional>

#include "models/lenze_ip20/module_types.hpp"
#include "models/parts/converters.hpp"
#include "models/parts/sensors.hpp"

namespace canisle::lenze_ip20 {

struct SignalFunction {
    enum class Format : std::uint8_t {
        s7,
        s5,           // bits 0 to 2 are flags
        s5_magnitude  // with a sign bit; the manual lists these for PROFIBUS only
    };
    enum class Wiring : std::uint8_t { plain, two_wire, four_wire, external_junction, internal_junction };

    // What stands between a sensor and the converter.
    struct Surroundings {
        double lead_ohms = 0;
        double terminal_celsius = 25;
    };

    std::uint8_t code = 0;
    parts::Scale scale{};
    Format format = Format::s7;
    Wiring wiring = Wiring::plain;
    parts::Sensor sensor = parts::Sensor::pt100;  // if the scale is in degrees

    [[nodiscard]] bool is_live_zero() const { return scale.unit == Unit::ampere && scale.low > 0; }

    // With a converter of that many bits.
    [[nodiscard]] parts::Scale::Counts measure(const parts::Sampler::Reading& reading, int bits,
                                               const Surroundings& surroundings) const;
    [[nodiscard]] std::uint16_t word_of(parts::Scale::Counts counts, bool internal_fault) const;
    [[nodiscard]] Quantity output_for(std::int16_t word) const;
};

// Null for a code that the module does not know.
const SignalFunction* input_function(Converter converter, std::uint8_t code);
const SignalFunction* output_function(Converter converter, std::uint8_t code);

}  // namespace canisle::lenze_ip20
