// Between what users write and what signals carry.
#pragma once

#include "sim/field/signal.hpp"
#include "sim/input/json.hpp"

namespace canisle {

// A value that this signal can show. Throws InputError.
Quantity read_value(const Json& value, Signal& signal);

// Also a voltage for a digital input.
Quantity read_applied_value(const Json& value, Signal& signal);

// A number for logic and integers, else a text such as "12mA" or "preop".
Json value_as_json(const Signal& signal, Quantity value);

// Refuses a signal that users cannot set.
void require_settable(const Json& path, const Signal& signal);

// The two items of [low, high].
std::pair<const Json&, const Json&> read_pair(const Json& pair);

// A duration, or [min, max].
std::pair<Duration, Duration> read_duration_range(const Json& range);

}  // namespace canisle
