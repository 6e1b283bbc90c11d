// One analog input: its conversions, the data selection and the hysteresis.
#pragma once

#include <array>

#include "models/lenze_ip20/analog_functions.hpp"

namespace canisle::lenze_ip20 {

class AnalogInput {
public:
    struct Setup {
        const SignalFunction* function = nullptr;  // null while it is switched off
        Duration conversion{};
        int bits = 16;
        std::size_t window = 1;  // 3 for "2 of 3 values", 6 for "4 of 6"
        int hysteresis = 0;
    };

    AnalogInput(Signal& terminal, SignalFunction::Surroundings surroundings, std::function<void()> changed);

    // The first result is there at once, since the initialisation took longer than a conversion.
    void start(const Setup& setup, Time next_conversion, Duration cycle);
    void stop() { start({}, never, 1s); }

    [[nodiscard]] const SignalFunction* function() const { return setup_.function; }
    [[nodiscard]] parts::Scale::Counts counts() const { return counts_; }
    [[nodiscard]] bool is_beyond_limits() const { return counts_.range != parts::Range::within; }
    // Under 0.8 mA in the range 4 to 20 mA.
    [[nodiscard]] bool has_broken_loop() const;
    [[nodiscard]] bool has_over_40_milliamperes() const;

private:
    void convert();
    [[nodiscard]] std::int32_t selected() const;

    Signal& terminal_;
    SignalFunction::Surroundings surroundings_;
    std::function<void()> changed_;
    Setup setup_;
    parts::Sampler sampler_;
    Quantity last_;
    parts::Scale::Counts counts_;
    std::array<std::int32_t, 6> recent_{};  // the newest first
};

}  // namespace canisle::lenze_ip20
