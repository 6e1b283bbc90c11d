#pragma once

#include "sim/field/signal.hpp"

namespace canisle::parts {

// Tells whether a supply lies within its limits.
class SupplyMonitor {
public:
    struct Limits {
        double least_volts = 18;  // good above this
        double most_volts = HUGE_VAL;
        Duration debounce{};  // a change counts once it has lasted this long
    };

    // Without a supply terminal it is always good.
    SupplyMonitor(Scheduler& scheduler, Signal* supply, Limits limits, std::function<void()> changed);

    [[nodiscard]] bool good() const { return good_; }

private:
    [[nodiscard]] bool within_limits() const;
    void follow();
    void flip();

    Signal* supply_;
    Limits limits_;
    std::function<void()> changed_;
    bool good_;
    Timer debounce_;
    Subscription watch_;
};

}  // namespace canisle::parts
