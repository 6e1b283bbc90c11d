#include "models/schneider_otb/analog_scaling.hpp"

#include <algorithm>

namespace canisle::schneider_otb {

namespace {

using parts::Scale;
using parts::Sensor;

struct Probe {
    Sensor sensor;
    parts::TemperatureSpan span;
};

Probe probe_of(Range range) {
    switch (range) {
        case Range::type_k: return {Sensor::type_k, {-270, 1370}};
        case Range::type_j: return {Sensor::type_j, {-200, 1200}};
        case Range::type_t: return {Sensor::type_t, {-270, 400}};
        case Range::pt100: return {Sensor::pt100, {-200, 600}};
        case Range::pt1000: return {Sensor::pt1000, {-200, 600}};
        case Range::ni100: return {Sensor::ni100, {-50, 150}};
        default: return {Sensor::ni1000, {-50, 150}};
    }
}

// From the quantity to the converter's steps.
Scale scale_of(Range range, int bits) {
    const int top = (1 << bits) - 1;
    if (range == Range::voltage_bipolar) return {Unit::volt, -10, 10, -top / 2, top / 2};
    if (range == Range::voltage_0_10) return {Unit::volt, 0, 10, 0, top};
    return {Unit::ampere, range == Range::current_4_20 ? 0.004 : 0, 0.020, 0, top};
}

std::int32_t to_word(double value) {
    return static_cast<std::int32_t>(std::round(std::clamp(value, -32768.0, 32767.0)));
}

std::int32_t in_format(const ChannelSetup& setup, int step, int top, double celsius, double resistance) {
    switch (setup.format) {
        case Format::normal: return step;
        case Format::custom:
            return to_word(setup.minimum + static_cast<double>(setup.maximum - setup.minimum) * step / top);
        case Format::celsius: return to_word(10 * celsius);
        case Format::fahrenheit: return to_word(18 * celsius + 320);
        default: return to_word(resistance);
    }
}

// The probe is one leg of a divider, so the steps are finest around the other leg's resistance.
Scale::Counts measure_thermistor(const Converter& converter, const ChannelSetup& setup,
                                 const parts::Sampler::Reading& reading) {
    const int top = (1 << converter.bits) - 1;
    const double probe = std::clamp(reading.value.value, 0.0, 1e12);
    const int step = reading.open_wire ? top : to_word(top * probe / (probe + converter.divider_ohms));
    const double resistance = step == top ? HUGE_VAL : converter.divider_ohms * step / (top - step);
    const auto range = step == 0     ? parts::Range::under
                       : step == top ? parts::Range::over
                                     : parts::Range::within;
    if (setup.range == Range::ptc && setup.format != Format::ohms)
        return {resistance < setup.t0 ? 1 : resistance > setup.r0 ? 4 : 2, range};
    const parts::Ntc ntc{static_cast<double>(setup.r0), setup.t0 / 100.0, static_cast<double>(setup.beta)};
    const double celsius = step == 0                                  ? HUGE_VAL
                           : step == top || setup.range == Range::ptc ? -273.15
                                                                      : ntc.temperature(resistance);
    return {in_format(setup, step, top, celsius, resistance), range};
}

}  // namespace

Unit kind_of(Range range) {
    if (range == Range::unused) return Unit::none;
    if (range <= Range::current_4_20) return Unit::ampere;
    if (range <= Range::voltage_bipolar) return Unit::volt;
    return range < Range::ntc ? Unit::celsius : Unit::ohm;
}

bool ChannelSetup::is_consistent() const {
    if (range == Range::unused || range == Range::ptc) return true;
    if (format == Format::custom) return minimum < maximum;
    return format == Format::normal || kind_of(range) == Unit::celsius || range == Range::ntc;
}

Scale::Counts Converter::measure(const ChannelSetup& setup, const parts::Sampler::Reading& reading) const {
    const int top = (1 << bits) - 1;
    if (kind_of(setup.range) == Unit::ohm) return measure_thermistor(*this, setup, reading);
    if (kind_of(setup.range) != Unit::celsius) {
        const Scale::Counts step = scale_of(setup.range, bits).to_counts(reading.value);
        return {in_format(setup, step.value, top, 0, 0), step.range};
    }
    const Probe probe = probe_of(setup.range);
    const parts::TemperatureSpan span = temperature_span.value_or(probe.span);
    const Scale scale{Unit::celsius, span.least, span.most, 0, top};
    const double sensed = reading.open_wire ? HUGE_VAL
                          : reading.value.unit == Unit::celsius
                              ? reading.value.value
                              : parts::measured_temperature(probe.sensor, reading.value);
    const Scale::Counts step = scale.to_counts(celsius(sensed));
    const double shown = scale.to_quantity(step.value).value;
    return {in_format(setup, step.value, top, shown, parts::response(probe.sensor, shown)), step.range};
}

Converter::Output Converter::put_out(const ChannelSetup& setup, std::optional<int> value) const {
    const Scale scale = scale_of(setup.range, bits);
    if (!value) return {scale.to_quantity(0)};
    const bool is_custom = setup.format == Format::custom;
    const int least = is_custom ? setup.minimum : 0;
    const int most = is_custom ? setup.maximum : (1 << bits) - 1;
    const double share = static_cast<double>(std::clamp(*value, least, most) - least) / (most - least);
    return {scale.to_quantity(to_word(scale.low_counts + share * (scale.high_counts - scale.low_counts))),
            *value < least || *value > most};
}

}  // namespace canisle::schneider_otb
