#include "sim/scenario/signal_values.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "sim/input/words.hpp"

namespace canisle {

using Kind = SignalSpec::Kind;
using Role = SignalSpec::Role;

Quantity read_value(const Json& value, Signal& signal) {
    const SignalSpec& spec = signal.spec();
    switch (spec.kind) {
        case Kind::logic:
            return {value.is_bool() ? (value.as_bool() ? 1.0 : 0.0)
                                    : static_cast<double>(value.as_integer(0, 1))};
        case Kind::text:
            if (spec.any_text) return signal.value_of_text(value.as_text());
            return {static_cast<double>(value.as_choice(spec.labels))};
        case Kind::integer: {
            const auto bound = [](double limit) {
                return static_cast<std::int64_t>(std::clamp(limit, -0x1p53, 0x1p53));
            };
            return {static_cast<double>(value.as_integer(bound(spec.least), bound(spec.most)))};
        }
        case Kind::analog: break;
    }
    return value.as_quantity(spec.units);
}

Quantity read_applied_value(const Json& value, Signal& signal) {
    const SignalSpec& spec = signal.spec();
    if (spec.kind == Kind::logic && value.is_text() && !parse_integer(value.as_text()))
        return value.as_quantity(Unit::volt);
    Quantity applied = read_value(value, signal);
    if (spec.kind != Kind::analog) return applied;
    if (applied.unit == Unit::none && !spec.units.contains(Unit::none)) applied.unit = spec.initial.unit;
    if (applied.value < spec.least || applied.value > spec.most) {
        value.fail(fmt::format("{} takes {} to {}, not {}", signal.path(),
                               to_text(Quantity{spec.least, applied.unit}),
                               to_text(Quantity{spec.most, applied.unit}), to_text(applied)));
    }
    return applied;
}

Json value_as_json(const Signal& signal, Quantity value) {
    if (signal.spec().kind == Kind::text || value.unit != Unit::none) return signal.text_of(value);
    if (std::abs(value.value) <= 0x1p53 && value.value == std::floor(value.value))
        return static_cast<std::int64_t>(value.value);
    return value.value;
}

void require_settable(const Json& path, const Signal& signal) {
    if (signal.spec().role == Role::output) {
        path.fail(signal.path() +
                  " is an output, which only its module drives; the fault \"stuck\" can force it");
    }
    if (signal.spec().role == Role::status)
        path.fail(signal.path() + " only shows something, and cannot be set");
}

std::pair<const Json&, const Json&> read_pair(const Json& pair) {
    if (!pair.is_array() || pair.items().size() != 2)
        pair.fail(in_quotes(pair.key()) + " must be a list of two: [low, high]");
    return {pair.items()[0], pair.items()[1]};
}

std::pair<Duration, Duration> read_duration_range(const Json& range) {
    if (!range.is_array()) return {range.as_duration(), range.as_duration()};
    const auto [low, high] = read_pair(range);
    if (low.as_duration() > high.as_duration())
        range.fail("the lower end must come first in " + range.dump());
    return {low.as_duration(), high.as_duration()};
}

}  // namespace canisle
