// The master's end of the cable. The script and everything attached from outside share its one chip, so
// their frames leave in the order given.
#pragma once

#include "sim/can/cable.hpp"

namespace canisle {

class MasterEnd : private Chip::Client {
public:
    static constexpr std::size_t queue_depth = 65536;

    // The script's tag. Each outside sender takes a tag of its own, to know its frames when they come back.
    static constexpr std::uint32_t script_tag = 0;
    std::uint32_t new_tag() { return ++last_tag_; }

    // With `listener`, a second chip beside the master's acknowledges its frames.
    MasterEnd(Cable& cable, bool listener);

    // False if the queue is full; the chip counts such frames.
    bool send(const Frame& frame, std::uint32_t tag = script_tag) { return chip_.send(frame, tag); }

    [[nodiscard]] Chip& chip() { return chip_; }
    [[nodiscard]] Cable& cable() { return cable_; }
    [[nodiscard]] bool is_own(const FrameEvent& event) const { return event.sender == &chip_; }

    // Every frame that arrives here, the master's own included.
    Notifier<const FrameEvent&> frames;

    // A frame has left the queue, as its sender sees it: whatever faults then did to it.
    Notifier<const Frame&, std::uint32_t> sent;

    // With the status before.
    Notifier<CanStatus> status_changed;
    Notifier<> counters_changed;

private:
    void frame_sent(const Frame& frame, std::uint32_t tag) override { sent.notify(frame, tag); }
    void can_status_changed(CanStatus before) override { status_changed.notify(before); }
    void can_counters_changed() override { counters_changed.notify(); }

    Cable& cable_;
    Chip::Client nobody_;
    Chip chip_;
    Chip listener_;
    Subscription arrivals_;
    std::uint32_t last_tag_ = script_tag;
};

}  // namespace canisle
