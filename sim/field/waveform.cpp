#include "sim/field/waveform.hpp"

#include <algorithm>

#include "sim/kernel/portable_math.hpp"
#include "sim/kernel/random.hpp"

namespace canisle {

namespace {

// After this many time constants a lag is within 1e-9 of its end.
constexpr int lag_settles_after = 21;

Unit common_unit(Quantity a, Quantity b) { return a.unit == Unit::none ? b.unit : a.unit; }

}  // namespace

Waveform::Waveform(Shape shape, Time start, Duration span, Quantity offset, double gain)
    : shape_(shape), unit_(offset.unit), offset_(offset.value), gain_(gain), start_(start), span_(span) {}

Waveform Waveform::constant(Quantity value) { return {Shape::constant, {}, {}, value, 0}; }

Waveform Waveform::pulses(const PulseTrain& train) {
    if (train.count == 0) return level(false);
    Waveform result{Shape::pulses, {}, {}, {}, 1};
    result.train_ = train;
    return result;
}

Waveform Waveform::ramp(Time start, Quantity from, Quantity to, Duration length) {
    const Unit unit = common_unit(from, to);
    if (length <= 0ns || from.value == to.value) return constant({to.value, unit});
    return {Shape::ramp, start, length, {to.value, unit}, from.value - to.value};
}

Waveform Waveform::lag(Time start, Quantity from, Quantity to, Duration time_constant) {
    Waveform result = ramp(start, from, to, time_constant);
    if (result.shape_ == Shape::ramp) result.shape_ = Shape::lag;
    return result;
}

Waveform Waveform::sine(Time start, Quantity mean, double amplitude, double hertz) {
    return {Shape::sine, start, std::max(1ns, from_seconds(1 / hertz)), mean, amplitude};
}

Waveform Waveform::noise(Time start, Quantity mean, double amplitude, Duration hold, std::uint64_t seed) {
    Waveform result{Shape::noise, start, std::max(1ns, hold), mean, amplitude};
    result.seed_ = seed;
    return result;
}

Waveform Waveform::slope(Time start, Quantity from, double per_second) {
    return per_second == 0 ? constant(from) : Waveform{Shape::slope, start, 1s, from, per_second};
}

Waveform Waveform::delayed(Duration delay) const {
    Waveform later = *this;
    if (shape_ == Shape::pulses) {
        later.train_.origin = after(train_.origin, delay);
    } else if (shape_ != Shape::constant) {
        later.start_ = after(start_, delay);
    }
    return later;
}

Waveform Waveform::scaled(double gain, double offset, Unit unit) const {
    if (gain == 0 || shape_ == Shape::constant) return constant({offset_ * gain + offset, unit});
    Waveform result = *this;
    result.gain_ *= gain;
    result.offset_ = offset_ * gain + offset;
    result.unit_ = unit;
    return result;
}

std::string_view Waveform::shape_name() const {
    static constexpr std::string_view names[] = {"constant", "pulses", "ramp", "sine",
                                                 "noise",    "lag",    "slope"};
    return names[static_cast<int>(shape_)];
}

// Ramp and lag fall from 1 to 0, so that they end exactly on their target.
double Waveform::shape_at(Time time) const {
    if (shape_ == Shape::pulses) return train_.level_at(time) ? 1 : 0;
    const Duration elapsed = std::max(0ns, time - start_);
    const auto spans = [&](Duration part) {
        return static_cast<double>(part.count()) / static_cast<double>(span_.count());
    };
    switch (shape_) {
        case Shape::ramp: return elapsed >= span_ ? 0 : 1 - spans(elapsed);
        case Shape::lag: return time >= settles_at() ? 0 : portable::exp(-spans(elapsed));
        case Shape::slope: return spans(elapsed);
        case Shape::sine: return portable::sin_turns(spans(elapsed % span_));
        case Shape::noise: {
            const auto sample = static_cast<std::uint64_t>(elapsed / span_);
            return 2 * Random{seed_ ^ Random{sample}.next()}.fraction() - 1;
        }
        default: return 0;
    }
}

Time Waveform::settles_at() const {
    switch (shape_) {
        case Shape::constant: return 0ns;
        case Shape::pulses: return train_.end();
        case Shape::ramp: return after(start_, span_);
        case Shape::lag: return saturated(start_.count() + Wide{span_.count()} * lag_settles_after);
        default: return never;
    }
}

Time Waveform::next_change(Time time) const {
    if (!moves_after(time)) return never;
    if (shape_ == Shape::pulses) return std::min(nth_rise_after(time), nth_fall_after(time));
    const Duration step = shape_ == Shape::noise ? span_ : std::clamp<Duration>(span_ / 256, 1ns, 1ms);
    const Time from = std::max(time, start_);
    return std::min(settles_at(), after(from - (from - start_) % step, step));
}

std::uint64_t Waveform::edges(bool rising, Time until) const {
    if (shape_ != Shape::pulses) return 0;
    return rising != is_inverted() ? train_.rises_until(until) : train_.falls_until(until);
}

Time Waveform::nth_edge(bool rising, Time time, std::uint64_t nth) const {
    if (shape_ != Shape::pulses) return never;
    const std::uint64_t past = edges(rising, time);
    if (nth > UINT64_MAX - past) return never;
    return rising != is_inverted() ? train_.rise_time(past + nth - 1) : train_.fall_time(past + nth - 1);
}

Duration Waveform::high_time_between(Time from, Time to) const {
    if (shape_ != Shape::pulses) return level_at(from) ? to - from : 0ns;
    const Duration pulsed = train_.high_time_until(to) - train_.high_time_until(from);
    return is_inverted() ? to - from - pulsed : pulsed;
}

}  // namespace canisle
