#pragma once

#include <cstdint>
#include <initializer_list>
#include <string>
#include <string_view>

#include "sim/input/error.hpp"
#include "sim/kernel/time.hpp"

namespace canisle {

enum class Unit : std::uint8_t { none, second, volt, ampere, celsius, ohm, hertz, watt };

class Units {
public:
    constexpr Units(Unit unit) : bits_(bit(unit)) {}
    constexpr Units(std::initializer_list<Unit> units) {
        for (const Unit unit : units) bits_ |= bit(unit);
    }
    [[nodiscard]] constexpr bool contains(Unit unit) const { return (bits_ & bit(unit)) != 0; }

    // "V, mV or kV"
    [[nodiscard]] std::string text() const;

private:
    static constexpr unsigned bit(Unit unit) { return 1U << static_cast<unsigned>(unit); }
    unsigned bits_ = 0;
};

// A number in the base unit: 12 mA is {0.012, Unit::ampere}. A bare 0 has no unit and suits all.
struct Quantity {
    double value = 0;
    Unit unit = Unit::none;

    bool operator==(const Quantity&) const = default;
};

constexpr Quantity volts(double value) { return {value, Unit::volt}; }
constexpr Quantity amperes(double value) { return {value, Unit::ampere}; }
constexpr Quantity celsius(double value) { return {value, Unit::celsius}; }
constexpr Quantity ohms(double value) { return {value, Unit::ohm}; }
constexpr Quantity hertz(double value) { return {value, Unit::hertz}; }
constexpr Quantity watts(double value) { return {value, Unit::watt}; }

// Reads "12mA", "10 ms" or "100°C". Throws InputError unless the unit is one of `accepted`.
Quantity parse_quantity(std::string_view text, Units accepted, const Location& where = {});

// Not negative, and at most `longest_duration`.
Duration parse_duration(std::string_view text, const Location& where = {});
inline constexpr Duration longest_duration = 24h * 3650;

// In a form that the parsers read back: "12mA", "1.5s".
std::string to_text(Quantity quantity);
std::string to_text(Duration duration);

}  // namespace canisle
