#include "models/lenze_ip20/analog_functions.hpp"

#include <algorithm>
#include <array>
#include <cstdlib>

namespace canisle::lenze_ip20 {
namespace {

using Format = SignalFunction::Format;
using parts::Range;
using enum parts::Sensor;
using enum SignalFunction::Wiring;

struct Span {
    Unit unit;
    double low;
    double high;
};

constexpr Span volts_pm_10{Unit::volt, -10, 10};
constexpr Span volts_pm_4{Unit::volt, -4, 4};
constexpr Span millivolts_pm_400{Unit::volt, -0.4, 0.4};
constexpr Span millivolts_0_50{Unit::volt, 0, 0.05};
constexpr Span volts_0_10{Unit::volt, 0, 10};
constexpr Span volts_1_5{Unit::volt, 1, 5};
constexpr Span ma_pm_20{Unit::ampere, -0.02, 0.02};
constexpr Span ma_0_20{Unit::ampere, 0, 0.02};
constexpr Span ma_4_20{Unit::ampere, 0.004, 0.02};

constexpr int s5_nominal = 16384;
constexpr int s7_nominal = 27648;
constexpr int s5_step = 8;

constexpr SignalFunction linear(std::uint8_t code, Span span, int nominal, int least, int most,
                                Format format = Format::s7) {
    return {
        code, {span.unit, span.low, span.high, span.low < 0 ? -nominal : 0, nominal, 1, least, most}, format};
}
constexpr SignalFunction s7(std::uint8_t code, Span span, int least, int most = 32511) {
    return linear(code, span, s7_nominal, least, most);
}
constexpr SignalFunction s5(std::uint8_t code, Span span, int least, int most = 20480) {
    return linear(code, span, s5_nominal, least, most, Format::s5);
}
constexpr SignalFunction magnitude(std::uint8_t code, Span span, int least, int most = 20480) {
    return linear(code, span, s5_nominal, least, most, Format::s5_magnitude);
}
constexpr SignalFunction resistance(std::uint8_t code, SignalFunction::Wiring wiring, double ohms,
                                    int counts) {
    return {code, {Unit::ohm, 0, ohms, 0, counts}, Format::s7, wiring};
}
constexpr SignalFunction temperature(std::uint8_t code, SignalFunction::Wiring wiring, parts::Sensor sensor,
                                     int low, int high) {
    return {code, {Unit::celsius, 1.0 * low, 1.0 * high, 10 * low, 10 * high}, Format::s7, wiring, sensor};
}

// clang-format off
constexpr std::array t310_inputs{
    temperature(0x01, two_wire, pt100, -200, 850), temperature(0x09, four_wire, pt100, -200, 850),
    temperature(0x02, two_wire, pt1000, -200, 500), temperature(0x0A, four_wire, pt1000, -200, 500),
    temperature(0x03, two_wire, ni100, -50, 250), temperature(0x0B, four_wire, ni100, -50, 250),
    temperature(0x04, two_wire, ni1000, -50, 250), temperature(0x0C, four_wire, ni1000, -50, 250),
    temperature(0x10, external_junction, type_j, -210, 850), temperature(0x18, internal_junction, type_j, -210, 850),
    temperature(0x11, external_junction, type_k, -270, 1200), temperature(0x19, internal_junction, type_k, -270, 1200),
    temperature(0x12, external_junction, type_n, -200, 1300), temperature(0x1A, internal_junction, type_n, -200, 1300),
    temperature(0x13, external_junction, type_r, -50, 1760), temperature(0x1B, internal_junction, type_r, -50, 1760),
    temperature(0x14, external_junction, type_t, -270, 400), temperature(0x1C, internal_junction, type_t, -270, 400),
    temperature(0x15, external_junction, type_s, -50, 1760), temperature(0x1D, internal_junction, type_s, -50, 1760),
    resistance(0x05, two_wire, 60, 32767), resistance(0x0D, four_wire, 60, 32767),
    resistance(0x06, two_wire, 600, 32767), resistance(0x0E, four_wire, 600, 32767),
    resistance(0x07, two_wire, 3000, 32767), resistance(0x0F, four_wire, 3000, 32767),
    resistance(0x08, two_wire, 6000, 32767), resistance(0x32, four_wire, 6000, 32767),
    // 35h to 38h stand under "four-wire", but carry the two-wire footnote and would else be duplicates.
    resistance(0x35, two_wire, 60, 6000), resistance(0x3D, four_wire, 60, 6000),
    resistance(0x36, two_wire, 600, 6000), resistance(0x3E, four_wire, 600, 6000),
    resistance(0x37, two_wire, 3000, 30000), resistance(0x3F, four_wire, 3000, 30000),
    resistance(0x38, two_wire, 6000, 6000), resistance(0x33, four_wire, 6000, 6000),
    s7(0x27, millivolts_0_50, 0, 32767), linear(0x57, millivolts_0_50, 5000, 0, 5925),
    s7(0x28, volts_pm_10, -32767, 32767), linear(0x58, volts_pm_10, 10000, -11850, 11850),
    s7(0x29, volts_pm_4, -32767, 32767), linear(0x59, volts_pm_4, 4000, -4740, 4740),
    s7(0x2A, millivolts_pm_400, -32767, 32767), linear(0x5A, millivolts_pm_400, 4000, -4740, 4740),
    s7(0x2C, ma_pm_20, -32767, 32767), linear(0x5C, ma_pm_20, 20000, -23700, 23700),
    s7(0x2D, ma_4_20, -5530, 32767), linear(0x5D, ma_4_20, 16000, -4000, 18960),
    s5(0x3A, ma_pm_20, -19456, 19456), s5(0x3B, volts_pm_10, -20480),
    magnitude(0x2B, volts_pm_10, -20480), magnitude(0x2E, ma_4_20, -4096), magnitude(0x2F, ma_pm_20, -19456, 19456)};

constexpr std::array t311_inputs{
    s7(0x28, volts_pm_10, -32512), s5(0x3B, volts_pm_10, -20480), magnitude(0x2B, volts_pm_10, -20480)};

constexpr std::array t312_inputs{
    s7(0x2C, ma_pm_20, -32512), s7(0x2D, ma_4_20, -4864),
    s5(0x39, ma_4_20, -3277), s5(0x3A, ma_pm_20, -20480), s5(0x3B, ma_pm_20, -20480),
    magnitude(0x2E, ma_4_20, -3277), magnitude(0x2F, ma_pm_20, -20480)};

constexpr std::array t330_inputs{
    s5(0x3B, volts_pm_10, -20480), s5(0x75, volts_0_10, 0), s5(0x3A, ma_pm_20, -20480), s5(0x76, ma_0_20, 0),
    s7(0x28, volts_pm_10, -32512), s7(0x7A, volts_1_5, -6912), s7(0x7D, volts_0_10, 0),
    s7(0x2C, ma_pm_20, -32512), s7(0x2D, ma_4_20, -4864), s7(0x7E, ma_0_20, 0),
    magnitude(0x2B, volts_pm_10, -20480), magnitude(0x72, volts_1_5, -4096),
    magnitude(0x2E, ma_4_20, -3277), magnitude(0x2F, ma_pm_20, -20480)};

// The T330 has the same.
constexpr std::array t320_outputs{
    s5(0x01, volts_pm_10, -20480), s7(0x09, volts_pm_10, -32512),
    s5(0x02, volts_1_5, -4096), s7(0x0A, volts_1_5, -6912),
    s5(0x05, volts_0_10, 0), s7(0x0D, volts_0_10, 0),
    s5(0x03, ma_pm_20, -20480), s7(0x0B, ma_pm_20, -32512),
    s5(0x04, ma_4_20, -4096), s7(0x0C, ma_4_20, -6912),
    s5(0x06, ma_0_20, 0), s7(0x0E, ma_0_20, 0)};

constexpr std::array t321_outputs{
    s5(0x01, volts_pm_10, -20480), s7(0x09, volts_pm_10, -32512), s5(0x05, volts_0_10, 0), s7(0x0D, volts_0_10, 0)};

constexpr std::array t322_outputs{
    s5(0x01, ma_0_20, 0), s5(0x06, ma_0_20, 0), s7(0x0E, ma_0_20, 0), s5(0x04, ma_4_20, -4096), s7(0x0C, ma_4_20, -6912)};
// clang-format on

const SignalFunction* find_in(std::span<const SignalFunction> table, std::uint8_t code) {
    const auto found = std::find_if(table.begin(), table.end(),
                                    [code](const SignalFunction& row) { return row.code == code; });
    return found == table.end() ? nullptr : &*found;
}

// The quantity in the unit of the function's scale.
Quantity sensed(const SignalFunction& function, Quantity at_terminal,
                const SignalFunction::Surroundings& surroundings) {
    const double leads = function.wiring == two_wire ? surroundings.lead_ohms : 0;
    if (function.scale.unit == Unit::ohm)
        return ohms((at_terminal.unit == Unit::ohm ? at_terminal.value : 0) + leads);
    if (function.scale.unit != Unit::celsius) return at_terminal;
    if (leads == 0 && (at_terminal.unit == Unit::celsius || at_terminal.unit == Unit::none))
        return at_terminal;

    const double junction = function.wiring == internal_junction ? surroundings.terminal_celsius : 0;
    Quantity electrical = parts::electrical(function.sensor, at_terminal, junction);
    if (electrical.unit == Unit::ohm) electrical.value += leads;
    return celsius(parts::measured_temperature(function.sensor, electrical, junction, junction));
}

}  // namespace

parts::Scale::Counts SignalFunction::measure(const parts::Sampler::Reading& reading, int bits,
                                             const Surroundings& surroundings) const {
    if (reading.open_wire && wiring != plain) return {scale.high_counts, Range::over};

    const Quantity quantity = sensed(*this, reading.value, surroundings);
    const parts::Scale::Counts exact = scale.to_counts(quantity);
    // The tables round the limits, as 11.85 V for 32767, so the last few counts read as the limit.
    constexpr int rounding = 12;
    if (scale.high_counts == s7_nominal && std::abs(exact.value) > s7_nominal) {
        const int limit = exact.value > 0 ? scale.most.value_or(0) : scale.least.value_or(0);
        if (std::abs(limit - exact.value) <= rounding) return {limit, exact.range};
    }

    parts::Scale coarse = scale;
    if (format != Format::s7) {
        coarse.step = std::max(s5_step, 1 << (16 - bits) >> 1);
    } else if (scale.high_counts == s7_nominal || scale.high_counts == INT16_MAX) {
        coarse.step = 1 << (16 - bits);
    }
    return coarse.to_counts(quantity);
}

std::uint16_t SignalFunction::word_of(parts::Scale::Counts counts, bool internal_fault) const {
    if (format == Format::s7) return static_cast<std::uint16_t>(counts.value);
    const int value =
        format == Format::s5_magnitude && counts.value < 0 ? 0x8000 | -counts.value : counts.value;
    return static_cast<std::uint16_t>(value | (counts.range != Range::within ? 1 : 0) |
                                      (internal_fault ? 2 : 0));
}

Quantity SignalFunction::output_for(std::int16_t word) const {
    // 12 bits and the sign, in either format.
    return scale.to_quantity(word & ~(s5_step - 1));
}

const SignalFunction* input_function(Converter converter, std::uint8_t code) {
    switch (converter) {
        case Converter::t310: return find_in(t310_inputs, code);
        case Converter::t311: return find_in(t311_inputs, code);
        case Converter::t312: return find_in(t312_inputs, code);
        default: return find_in(t330_inputs, code);
    }
}

const SignalFunction* output_function(Converter converter, std::uint8_t code) {
    switch (converter) {
        case Converter::t321: return find_in(t321_outputs, code);
        case Converter::t322: return find_in(t322_outputs, code);
        default: return find_in(t320_outputs, code);
    }
}

}  // namespace canisle::lenze_ip20
