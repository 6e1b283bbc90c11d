#pragma once

#include "sim/can/bits.hpp"
#include "sim/can/cable.hpp"

namespace canisle {

// A stranger at the master's end that sends one frame often enough to fill a share of the bus.
class Babbler : private Chip::Client {
public:
    explicit Babbler(Cable& cable)
        : bit_rate_(cable.bit_rate()),
          chip_(cable, 0, "stranger", *this),
          next_(cable.scheduler().clock(), [this] { offer(); }),
          failures_(cable.errors.subscribe([this](const ErrorEvent& event) {
              if (event.sender == &chip_ && leaving_ && chip_.queued() == 0) chip_.stop();
          })) {
        chip_.accept_only({});
    }

    [[nodiscard]] bool is_free() const { return chip_.mode() == Chip::Mode::off; }

    void start(const Frame& frame, double load) {
        frame_ = frame;
        leaving_ = false;
        chip_.start(bit_rate_);
        if (load <= 0) return;
        period_ =
            from_seconds(in_seconds(bit_times(frame_bits(frame) + intermission_bits, bit_rate_)) / load);
        offer();
    }

    // It finishes the frame that it has begun.
    void stop() {
        next_.stop();
        chip_.clear_queue();
        leaving_ = true;
        if (chip_.queued() == 0) chip_.stop();
    }

private:
    // With one frame waiting behind the one on the wire, a load of 1 leaves no gap.
    void offer() {
        chip_.send(frame_);
        if (chip_.queued() < 2) next_.start(period_);
    }

    void frame_sent(const Frame& /*frame*/, std::uint32_t /*tag*/) override {
        if (leaving_) return chip_.stop();
        if (!next_.running()) next_.start(period_);
    }

    Frame frame_;
    Duration period_{};
    int bit_rate_;
    bool leaving_ = false;
    Chip chip_;
    Timer next_;
    Subscription failures_;
};

}  // namespace canisle
