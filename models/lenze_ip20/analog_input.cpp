#include "models/lenze_ip20/analog_input.hpp"

#include <algorithm>
#include <cmath>

namespace canisle::lenze_ip20 {

AnalogInput::AnalogInput(Signal& terminal, SignalFunction::Surroundings surroundings,
                         std::function<void()> changed)
    : terminal_(terminal),
      surroundings_(surroundings),
      changed_(std::move(changed)),
      sampler_(terminal, 0, [this] { convert(); }) {}

void AnalogInput::start(const Setup& setup, Time next_conversion, Duration cycle) {
    setup_ = setup;
    counts_ = {};
    if (setup.function == nullptr) return sampler_.stop();
    last_ = terminal_.value();
    counts_ = setup.function->measure({last_, terminal_.faults().open}, setup.bits, surroundings_);
    recent_.fill(counts_.value);
    sampler_.start(next_conversion, cycle);
}

bool AnalogInput::has_broken_loop() const {
    return function() != nullptr && function()->is_live_zero() &&
           (last_.unit != Unit::ampere || last_.value < 0.0008 - 1e-12);
}

bool AnalogInput::has_over_40_milliamperes() const {
    return function() != nullptr && last_.unit == Unit::ampere && std::fabs(last_.value) > 0.04;
}

void AnalogInput::convert() {
    const std::optional<parts::Sampler::Reading> reading = sampler_.reading();
    if (!reading || function() == nullptr) return;
    last_ = reading->value;
    const parts::Scale::Counts newest = function()->measure(*reading, setup_.bits, surroundings_);
    std::copy_backward(recent_.begin(), recent_.end() - 1, recent_.end());
    recent_[0] = newest.value;
    if (std::count(recent_.begin(), recent_.begin() + setup_.window, newest.value) !=
        static_cast<int>(setup_.window))
        sampler_.request();

    std::int32_t value = selected();
    if (function()->format != SignalFunction::Format::s7 && value != newest.value) value &= ~7;
    const parts::Range range = value == newest.value ? newest.range : parts::Range::within;
    if (std::abs(value - counts_.value) > setup_.hysteresis || range != counts_.range)
        counts_ = {value, range};
    changed_();
}

// The manual names the selections but not their rule. Here the outliers go, and the rest is averaged.
std::int32_t AnalogInput::selected() const {
    if (setup_.window == 1) return recent_[0];
    std::array<std::int32_t, 6> sorted = recent_;
    if (setup_.window == sorted.size()) {
        std::sort(sorted.begin(), sorted.end());
        return (sorted[1] + sorted[2] + sorted[3] + sorted[4]) / 4;
    }
    std::sort(sorted.begin(), sorted.begin() + 3);
    return (sorted[1] + (sorted[1] - sorted[0] <= sorted[2] - sorted[1] ? sorted[0] : sorted[2])) / 2;
}

}  // namespace canisle::lenze_ip20
