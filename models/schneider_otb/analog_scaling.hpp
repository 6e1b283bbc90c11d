// Between an analog terminal and its 16-bit value. The manual names the ranges and formats but leaves their
// scales to other documents, so the spans, the clamping and the format `normal` (the converter's own steps)
// are assumed.
#pragma once

#include "models/parts/sensors.hpp"
#include "models/schneider_otb/module_types.hpp"

namespace canisle::schneider_otb {

struct ChannelSetup {
    Range range = Range::unused;
    Format format = Format::custom;
    int minimum = 0;
    int maximum = 0x7FFF;
    int r0 = 0;  // NTC: ohms at T0. PTC: the upper threshold
    int t0 = 0;  // NTC: hundredths of a kelvin. PTC: the lower threshold
    int beta = 0;

    // An unused channel always is.
    [[nodiscard]] bool is_consistent() const;
    bool operator==(const ChannelSetup&) const = default;
};

// Volts, amperes, degrees Celsius or ohms; none for an unused channel.
Unit kind_of(Range range);

struct Converter {
    int bits = 12;
    std::optional<parts::TemperatureSpan> temperature_span{};
    double divider_ohms = 1000;

    [[nodiscard]] parts::Scale::Counts measure(const ChannelSetup& setup,
                                               const parts::Sampler::Reading& reading) const;

    struct Output {
        Quantity quantity;
        bool clamped = false;
    };

    // Without a value, the lower end of the range, or 0 V if it has both signs.
    [[nodiscard]] Output put_out(const ChannelSetup& setup, std::optional<int> value) const;
};

}  // namespace canisle::schneider_otb
