#include "sim/island/terminals.hpp"

#include <fmt/core.h>

#include <numeric>

namespace canisle {

std::string TerminalSpec::range_text() const {
    if (channels.empty()) return name;
    std::string text;
    for (std::size_t first = 0, last = 0; first < channels.size(); first = ++last) {
        while (last + 1 < channels.size() && channels[last + 1] == channels[last] + 1) ++last;
        text += fmt::format("{}{}{}", first > 0 ? ", " : "", name, channels[first]);
        if (last > first) text += fmt::format("-{}{}", name, channels[last]);
    }
    return text;
}

namespace terminal {

using Kind = SignalSpec::Kind;
using Role = SignalSpec::Role;

std::vector<int> channels(int first, int count) {
    std::vector<int> numbers(count);
    std::iota(numbers.begin(), numbers.end(), first);
    return numbers;
}

TerminalSpec logic(std::string name, Role role, std::string help, std::vector<int> channels) {
    return {std::move(name), std::move(channels), {.kind = Kind::logic, .role = role}, std::move(help)};
}

TerminalSpec integer(std::string name, Role role, double least, double most, std::string help,
                     std::vector<int> channels) {
    return {std::move(name),
            std::move(channels),
            {.kind = Kind::integer, .role = role, .least = least, .most = most},
            std::move(help)};
}

TerminalSpec analog(std::string name, Role role, Units units, Quantity initial, std::string help,
                    std::vector<int> channels) {
    return {std::move(name),
            std::move(channels),
            {.kind = Kind::analog, .role = role, .initial = initial, .units = units},
            std::move(help)};
}

TerminalSpec digital_inputs(std::vector<int> channels, Thresholds thresholds) {
    TerminalSpec spec = logic("di", Role::input, "Digital input", std::move(channels));
    spec.signal.thresholds = thresholds;
    return spec;
}

TerminalSpec digital_outputs(std::vector<int> channels, bool can_overload) {
    TerminalSpec spec = logic("do", Role::output, "Digital output", std::move(channels));
    spec.signal.can_overload = can_overload;
    return spec;
}

TerminalSpec analog_inputs(std::vector<int> channels, Units units, Quantity initial) {
    return analog("ai", Role::input, units, initial, "Analog input", std::move(channels));
}

TerminalSpec analog_outputs(std::vector<int> channels, Units units, bool can_overload) {
    TerminalSpec spec = analog("ao", Role::output, units, {}, "Analog output", std::move(channels));
    spec.signal.can_overload = can_overload;
    return spec;
}

TerminalSpec supply(double nominal_volts, std::string name) {
    return analog(std::move(name), Role::setting, Unit::volt, volts(nominal_volts), "Field supply");
}

TerminalSpec mains() {
    TerminalSpec spec =
        analog("mains", Role::input, Unit::hertz, hertz(0), "Frequency at the zero-crossing input");
    spec.signal.least = 0;
    spec.signal.most = 10'000;
    return spec;
}

TerminalSpec led(const std::string& name, std::vector<std::string> patterns, std::string help) {
    return {"led." + name,
            {},
            {.kind = Kind::text, .role = Role::status, .labels = std::move(patterns)},
            std::move(help)};
}

}  // namespace terminal

}  // namespace canisle
