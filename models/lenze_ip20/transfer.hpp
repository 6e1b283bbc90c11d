#pragma once

#include "models/lenze_ip20/module.hpp"
#include "sim/kernel/ring.hpp"
#include "sim/kernel/scheduler.hpp"

namespace canisle::lenze_ip20 {

// One module's data on its way through the gateway, in one direction. What changes at one instant travels
// together, and nothing overtakes.
class Transfer {
public:
    Transfer(Clock& clock, std::function<Sample()> take, std::function<void(const Sample&)> deliver)
        : clock_(clock),
          take_(std::move(take)),
          deliver_(std::move(deliver)),
          departure_(clock, [this] { depart(); }),
          arrival_(clock, [this] { arrive(); }) {}

    // `spacing` is the least time from one sample to the next.
    void set_times(Duration delay, Duration spacing) {
        delay_ = delay;
        spacing_ = spacing;
    }

    void request() {
        if (!departure_.running()) departure_.start_at(next_departure_);
    }

    void cancel() {
        departure_.stop();
        arrival_.stop();
        under_way_.clear();
    }

private:
    struct Parcel {
        Time due{};
        Sample sample;
    };

    void depart() {
        next_departure_ = clock_.now() + spacing_;
        under_way_.push_back({clock_.now() + delay_, take_()});
        if (!arrival_.running()) arrival_.start_at(under_way_.front().due);
    }

    void arrive() {
        const Sample sample = under_way_.front().sample;
        under_way_.pop_front();
        if (!under_way_.empty()) arrival_.start_at(under_way_.front().due);
        deliver_(sample);
    }

    Clock& clock_;
    std::function<Sample()> take_;
    std::function<void(const Sample&)> deliver_;
    Duration delay_{};
    Duration spacing_{};
    Time next_departure_{};
    Ring<Parcel> under_way_;
    Timer departure_;
    Timer arrival_;
};

}  // namespace canisle::lenze_ip20
