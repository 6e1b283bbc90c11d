// One closed-form piece of a signal's history: offset + gain * shape(time). It is a value, and nothing ticks.
#pragma once

#include <cstdint>
#include <string_view>

#include "sim/field/pulse_train.hpp"
#include "sim/input/quantity.hpp"

namespace canisle {

class Waveform {
public:
    enum class Shape : std::uint8_t { constant, pulses, ramp, sine, noise, lag, slope };

    Waveform() = default;
    static Waveform constant(Quantity value);
    static Waveform level(bool high) { return constant({high ? 1.0 : 0.0}); }
    static Waveform pulses(const PulseTrain& train);
    static Waveform ramp(Time start, Quantity from, Quantity to, Duration length);
    static Waveform sine(Time start, Quantity mean, double amplitude, double hertz);

    // A new uniform value within mean +- amplitude every `hold`.
    static Waveform noise(Time start, Quantity mean, double amplitude, Duration hold, std::uint64_t seed);

    // A first-order approach from `from` to `to`.
    static Waveform lag(Time start, Quantity from, Quantity to, Duration time_constant);

    // A ramp without an end.
    static Waveform slope(Time start, Quantity from, double per_second);

    [[nodiscard]] Waveform delayed(Duration delay) const;
    [[nodiscard]] Waveform scaled(double gain, double offset, Unit unit) const;
    [[nodiscard]] Waveform inverted() const { return scaled(-1, 1, Unit::none); }

    [[nodiscard]] Shape shape() const { return shape_; }
    [[nodiscard]] std::string_view shape_name() const;
    [[nodiscard]] Unit unit() const { return unit_; }
    [[nodiscard]] Quantity at(Time time) const {
        return {shape_ == Shape::constant ? offset_ : offset_ + gain_ * shape_at(time), unit_};
    }
    [[nodiscard]] bool level_at(Time time) const { return at(time).value != 0; }

    // From this instant on the value stays; `never` for an endless wave.
    [[nodiscard]] Time settles_at() const;
    [[nodiscard]] bool moves_after(Time time) const {
        return shape_ != Shape::constant && settles_at() > time;
    }

    // The next edge after `time`; for a smooth shape, the next sampling point, at most 1 ms away.
    [[nodiscard]] Time next_change(Time time) const;

    // Null unless the shape is `pulses`. An inverted waveform rests at 1 and shows each pulse as 0.
    [[nodiscard]] const PulseTrain* train() const { return shape_ == Shape::pulses ? &train_ : nullptr; }
    [[nodiscard]] bool is_inverted() const { return gain_ < 0; }

    // Edges of a 0/1 waveform in the span (from, to], inversion included.
    [[nodiscard]] std::uint64_t rises_between(Time from, Time to) const {
        return edges(true, to) - edges(true, from);
    }
    [[nodiscard]] std::uint64_t falls_between(Time from, Time to) const {
        return edges(false, to) - edges(false, from);
    }
    [[nodiscard]] Duration high_time_between(Time from, Time to) const;

    // The nth edge, counting from 1, later than `time`; `never` if there is none.
    [[nodiscard]] Time nth_rise_after(Time time, std::uint64_t nth = 1) const {
        return nth_edge(true, time, nth);
    }
    [[nodiscard]] Time nth_fall_after(Time time, std::uint64_t nth = 1) const {
        return nth_edge(false, time, nth);
    }

    bool operator==(const Waveform&) const = default;

private:
    Waveform(Shape shape, Time start, Duration span, Quantity offset, double gain);

    [[nodiscard]] double shape_at(Time time) const;
    [[nodiscard]] std::uint64_t edges(bool rising, Time until) const;
    [[nodiscard]] Time nth_edge(bool rising, Time time, std::uint64_t nth) const;

    Shape shape_ = Shape::constant;
    Unit unit_ = Unit::none;
    double offset_ = 0;
    double gain_ = 0;
    Time start_{};
    Duration span_{};  // length, period, hold or time constant
    std::uint64_t seed_ = 0;
    PulseTrain train_;
};

}  // namespace canisle
