#pragma once

#include <deque>

#include "models/canopen/device.hpp"

namespace canisle::generic {

// Makes each entry without a terminal the signal ISLAND.0.INDEX:SUB. Setting it acts as the device's own
// application would: no access rule applies, and TPDOs see an event. A read-only entry stands for something
// measured, so what was set there outlasts a reset.
class EntrySignals {
public:
    explicit EntrySignals(canopen::Device& device);

    // Entries in that range have changed without their hooks.
    void show(canopen::IndexRange range);
    void restore_after_reset();

private:
    struct Link {
        Link(canopen::Entry& linked, Signal& shown) : entry(&linked), signal(&shown) {}

        canopen::Entry* entry;
        Signal* signal;
        Subscription watch{};
        std::optional<Timer> next_sample{};
        bool is_held = false;
    };

    void show(Link& link);
    void take(Link& link);

    canopen::Device& device_;
    std::deque<Link> links_;  // by address
    bool showing_ = false;
};

}  // namespace canisle::generic
