#include "sim/input/quantity.hpp"

#include <fmt/core.h>

#include <charconv>
#include <cmath>

#include "sim/input/words.hpp"

namespace canisle {

namespace {

struct Symbol {
    std::string_view text;
    Unit unit;
    double times;  // a separate divisor keeps "12mA" the nearest double to 0.012
    double over;
    bool shown;
};

// Each unit's shown symbols rise in size.
constexpr Symbol symbols[] = {
    {"ns", Unit::second, 1, 1e9, true},
    {"us", Unit::second, 1, 1e6, true},
    {"ms", Unit::second, 1, 1e3, true},
    {"s", Unit::second, 1, 1, true},
    {"min", Unit::second, 60, 1, true},
    {"h", Unit::second, 3600, 1, true},
    {"\u00B5s", Unit::second, 1, 1e6, false},
    {"\u03BCs", Unit::second, 1, 1e6, false},
    {"uV", Unit::volt, 1, 1e6, true},
    {"mV", Unit::volt, 1, 1e3, true},
    {"V", Unit::volt, 1, 1, true},
    {"\u00B5V", Unit::volt, 1, 1e6, false},
    {"\u03BCV", Unit::volt, 1, 1e6, false},
    {"uA", Unit::ampere, 1, 1e6, true},
    {"mA", Unit::ampere, 1, 1e3, true},
    {"A", Unit::ampere, 1, 1, true},
    {"\u00B5A", Unit::ampere, 1, 1e6, false},
    {"\u03BCA", Unit::ampere, 1, 1e6, false},
    {"degC", Unit::celsius, 1, 1, true},
    {"\u00B0C", Unit::celsius, 1, 1, false},
    {"\u00BAC", Unit::celsius, 1, 1, false},
    {"\u2103", Unit::celsius, 1, 1, false},
    {"Ohm", Unit::ohm, 1, 1, true},
    {"kOhm", Unit::ohm, 1e3, 1, true},
    {"ohm", Unit::ohm, 1, 1, false},
    {"kohm", Unit::ohm, 1e3, 1, false},
    {"MOhm", Unit::ohm, 1e6, 1, false},
    {"\u03A9", Unit::ohm, 1, 1, false},
    {"\u2126", Unit::ohm, 1, 1, false},
    {"k\u03A9", Unit::ohm, 1e3, 1, false},
    {"k\u2126", Unit::ohm, 1e3, 1, false},
    {"Hz", Unit::hertz, 1, 1, true},
    {"kHz", Unit::hertz, 1e3, 1, true},
    {"MHz", Unit::hertz, 1e6, 1, true},
    {"W", Unit::watt, 1, 1, true},
    {"kW", Unit::watt, 1e3, 1, true},
};

struct Reading {
    double number;
    const Symbol* symbol;  // null for a bare number
};

Reading read(std::string_view original, Units accepted, const Location& where) {
    const auto refuse = [&](const std::string& cause) {
        return InputError(where, in_quotes(original) + " " + cause);
    };
    std::string text{trimmed(original)};
    if (text.starts_with("\u2212")) text.replace(0, 3, "-");
    if (text.starts_with('+')) text.erase(0, 1);
    double number = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
    if (error != std::errc{} || !std::isfinite(number) || std::abs(number) > 1e19) {
        throw refuse("is not a number with a unit; the units here are " + accepted.text());
    }
    const std::string_view rest = trimmed(std::string_view{text}.substr(end - text.data()));
    if (rest.starts_with(',')) {
        throw refuse("has a comma, which could mark decimals or thousands; use a point for decimals only");
    }
    if (rest.empty()) {
        if (number != 0 && !accepted.contains(Unit::none)) throw refuse("needs a unit: " + accepted.text());
        return {number, nullptr};
    }
    for (const Symbol& symbol : symbols) {
        if (symbol.text == rest && accepted.contains(symbol.unit)) return {number, &symbol};
    }
    throw refuse("has a unit that does not fit here; use " + accepted.text());
}

}  // namespace

std::string Units::text() const {
    std::vector<std::string> names;
    for (const Symbol& symbol : symbols) {
        if (symbol.shown && contains(symbol.unit)) names.emplace_back(symbol.text);
    }
    if (contains(Unit::none)) names.emplace_back("a plain number");
    return listed(names);
}

Quantity parse_quantity(std::string_view text, Units accepted, const Location& where) {
    const auto [number, symbol] = read(text, accepted, where);
    if (symbol == nullptr) return {number, Unit::none};
    return {number * symbol->times / symbol->over, symbol->unit};
}

Duration parse_duration(std::string_view text, const Location& where) {
    const auto [number, symbol] = read(text, Unit::second, where);
    const double nanoseconds = symbol == nullptr ? 0 : number * (symbol->times * 1e9 / symbol->over);
    if (nanoseconds < 0)
        throw InputError(where, in_quotes(text) + " is negative, which a duration cannot be");
    if (nanoseconds > static_cast<double>(longest_duration.count())) {
        throw InputError(where, in_quotes(text) + " is longer than the limit of ten years");
    }
    return Duration{std::llround(nanoseconds)};
}

std::string to_text(Quantity quantity) {
    if (quantity.unit == Unit::none) return fmt::format("{:.15g}", quantity.value + 0.0);
    if (quantity.unit == Unit::second) return to_text(from_seconds(quantity.value));
    const double size = quantity.value == 0 ? 1 : std::abs(quantity.value);
    const Symbol* best = nullptr;
    for (const Symbol& symbol : symbols) {
        if (!symbol.shown || symbol.unit != quantity.unit) continue;
        if (best == nullptr || size >= symbol.times / symbol.over) best = &symbol;
    }
    return fmt::format("{:.9g}{}", quantity.value * best->over / best->times + 0.0, best->text);
}

std::string to_text(Duration duration) {
    if (duration < 0ns) return "-" + to_text(-duration);
    if (duration == 0ns) return "0s";
    if (duration % 1h == 0ns) return fmt::format("{}h", duration / 1h);
    const auto decimal = [&](Duration unit, int digits, std::string_view symbol) {
        std::string text = fmt::format("{}.{:0{}}", duration / unit, (duration % unit).count(), digits);
        text.erase(text.find_last_not_of('0') + 1);
        if (text.ends_with('.')) text.pop_back();
        return text.append(symbol);
    };
    if (duration >= 1s) return decimal(1s, 9, "s");
    if (duration >= 1ms) return decimal(1ms, 6, "ms");
    if (duration >= 1us) return decimal(1us, 3, "us");
    return fmt::format("{}ns", duration.count());
}

}  // namespace canisle
