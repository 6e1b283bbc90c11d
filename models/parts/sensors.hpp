// Temperature sensors: platinum by IEC 60751, nickel by DIN 43760, KTY10-6 and KTY84-130 by their makers'
// data sheets, and thermocouples by the ITS-90 reference functions of NIST Monograph 175.
#pragma once

#include <cstdint>

#include "sim/input/quantity.hpp"

namespace canisle::parts {

enum class Sensor : std::uint8_t {
    pt100,
    pt1000,
    ni100,
    ni1000,
    kty10,
    kty84,
    type_j,
    type_k,
    type_n,
    type_r,
    type_s,
    type_t
};

constexpr bool is_thermocouple(Sensor sensor) { return sensor >= Sensor::type_j; }

// In degrees Celsius, as are all temperatures here.
struct TemperatureSpan {
    double least = 0;
    double most = 0;
};

// Where the curve is defined.
TemperatureSpan span_of(Sensor sensor);

// Ohms, or volts against a junction at 0 °C. Beyond its span a curve goes on straight.
double response(Sensor sensor, double temperature);

// The inverse; -HUGE_VAL or HUGE_VAL beyond the span.
double temperature_of(Sensor sensor, double response);

// What a terminal's value is electrically: a temperature stands for the sensor at that temperature, and so
// does a bare 0. `junction` is the temperature of a thermocouple's cold junction.
Quantity electrical(Sensor sensor, Quantity at_terminal, double junction = 0);

// The temperature that a module makes of it, which compensates for a junction at `believed_junction`.
double measured_temperature(Sensor sensor, Quantity at_terminal, double junction = 0,
                            double believed_junction = 0);

// 1/T = 1/T0 + ln(R/R0)/B
struct Ntc {
    double nominal_ohms = 10'000;
    double nominal_kelvin = 298.15;
    double beta = 3950;

    [[nodiscard]] double resistance(double temperature) const;

    // HUGE_VAL for a resistance that is too low for any temperature.
    [[nodiscard]] double temperature(double resistance) const;
};

}  // namespace canisle::parts
