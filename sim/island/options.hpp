// A model's options are declared once. Validation, `canisle models` and the schema all read the declaration.
#pragma once

#include <string>
#include <vector>

#include "sim/input/json.hpp"

namespace canisle {

struct OptionSpec {
    enum class Kind : std::uint8_t { flag, integer, quantity, duration, choice, text, structure };

    std::string name;
    std::string help;
    Kind kind = Kind::flag;
    Json fallback;  // null: absent unless given
    double least = 0;
    double most = 0;
    Unit unit = Unit::none;
    std::vector<std::string> choices{};
    bool is_assumed = false;  // the manual is silent, and the default is our choice

    // Throws InputError unless `value` suits.
    void check(const Json& value) const;

    // "0s to 10s", "canopen or systembus"
    [[nodiscard]] std::string range_text() const;
};

namespace option {

OptionSpec flag(std::string name, bool fallback, std::string help);
OptionSpec integer(std::string name, std::int64_t fallback, std::int64_t least, std::int64_t most,
                   std::string help);
OptionSpec duration(std::string name, Duration fallback, Duration least, Duration most, std::string help);

// The limits are in the base unit of `fallback`, which may be a plain number.
OptionSpec quantity(std::string name, Quantity fallback, double least, double most, std::string help);

// The first choice is the default.
OptionSpec choice(std::string name, std::vector<std::string> choices, std::string help);
OptionSpec text(std::string name, std::string fallback, std::string help);

// Any JSON; the model checks it with Json's accessors while it is built.
OptionSpec structure(std::string name, std::string help);

OptionSpec assumed(OptionSpec spec);

}  // namespace option

// Checked values. Looking one up is slow, so read it while building. An undeclared name is a logic_error.
class Options {
public:
    // `given` is an object or null. `specs` must outlive this.
    Options(const std::vector<OptionSpec>& specs, Json given);

    [[nodiscard]] bool declares(std::string_view name) const;
    [[nodiscard]] bool given(std::string_view name) const { return given_.find(name) != nullptr; }

    // The value given, else the default. Call fail() on it to refuse a combination of options.
    [[nodiscard]] const Json& value(std::string_view name) const;

    [[nodiscard]] bool flag(std::string_view name) const { return value(name).as_bool(); }
    [[nodiscard]] std::int64_t integer(std::string_view name) const {
        return value(name).as_integer(INT64_MIN, INT64_MAX);
    }
    [[nodiscard]] Duration duration(std::string_view name) const { return value(name).as_duration(); }

    // In the base unit.
    [[nodiscard]] double quantity(std::string_view name) const;

    // A choice comes spelled as it was declared.
    [[nodiscard]] const std::string& text(std::string_view name) const;

private:
    [[nodiscard]] const OptionSpec& spec(std::string_view name) const;

    const std::vector<OptionSpec>* specs_;
    Json given_;
};

}  // namespace canisle
