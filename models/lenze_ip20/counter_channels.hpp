// The pieces that a T410 is made of, in the mode that it has.
#pragma once

#include <array>
#include <memory>

#include "models/lenze_ip20/counter_modes.hpp"

namespace canisle::lenze_ip20 {

// Counter 0 or 1; for frequency and period, one channel is both.
class CounterChannel {
public:
    struct Wiring {
        std::array<Signal*, 4> pins;  // IN1 to IN4; for counter 1, IN4 to IN6
        std::function<void(bool level)> set_output;
        std::function<void()> changed;
        Duration output_pulse;  // at 0 or at compare
    };

    virtual ~CounterChannel() = default;

    // With counter 1 in the high half, if the channel is both.
    virtual std::uint64_t value() = 0;
    // Only the bits in `mask`.
    virtual void load(std::uint32_t /*value*/, std::uint32_t /*mask*/) {}
    virtual void set_compare(std::uint32_t /*value*/) {}
    virtual void set_reference(std::int64_t /*hertz*/) {}

    // Whether the last thing that a pin or the master did to it was a reset by the pin.
    bool was_reset = false;
};

std::unique_ptr<CounterChannel> make_channel(const CounterMode& mode, CounterChannel::Wiring wiring,
                                             std::uint32_t count);

}  // namespace canisle::lenze_ip20
