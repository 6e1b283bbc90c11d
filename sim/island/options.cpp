#include "sim/island/options.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "sim/input/words.hpp"

namespace canisle {

void OptionSpec::check(const Json& value) const {
    double number = least;
    switch (kind) {
        case Kind::flag: (void)value.as_bool(); break;
        case Kind::choice: (void)value.as_choice(choices); break;
        case Kind::text: (void)value.as_text(); break;
        case Kind::structure: break;
        case Kind::integer: number = static_cast<double>(value.as_integer(INT64_MIN, INT64_MAX)); break;
        case Kind::quantity: number = value.as_quantity(unit).value; break;
        case Kind::duration: number = in_seconds(value.as_duration()); break;
    }
    if (number < least || number > most) {
        value.fail(fmt::format("{} must be from {}, not {}", in_quotes(name), range_text(), value.dump()));
    }
}

std::string OptionSpec::range_text() const {
    switch (kind) {
        case Kind::flag: return "true or false";
        case Kind::choice: return listed(choices);
        case Kind::text: return "text";
        case Kind::structure: return "JSON";
        default: return to_text(Quantity{least, unit}) + " to " + to_text(Quantity{most, unit});
    }
}

namespace option {

using Kind = OptionSpec::Kind;

OptionSpec flag(std::string name, bool fallback, std::string help) {
    return {std::move(name), std::move(help), Kind::flag, fallback};
}

OptionSpec integer(std::string name, std::int64_t fallback, std::int64_t least, std::int64_t most,
                   std::string help) {
    return {std::move(name),          std::move(help), Kind::integer, fallback, static_cast<double>(least),
            static_cast<double>(most)};
}

OptionSpec duration(std::string name, Duration fallback, Duration least, Duration most, std::string help) {
    return {std::move(name),   std::move(help),  Kind::duration, to_text(fallback),
            in_seconds(least), in_seconds(most), Unit::second};
}

OptionSpec quantity(std::string name, Quantity fallback, double least, double most, std::string help) {
    const Json written = fallback.unit == Unit::none ? Json{fallback.value} : Json{to_text(fallback)};
    return {std::move(name), std::move(help), Kind::quantity, written, least, most, fallback.unit};
}

OptionSpec choice(std::string name, std::vector<std::string> choices, std::string help) {
    OptionSpec spec{std::move(name), std::move(help), Kind::choice, choices.front()};
    spec.choices = std::move(choices);
    return spec;
}

OptionSpec text(std::string name, std::string fallback, std::string help) {
    return {std::move(name), std::move(help), Kind::text, std::move(fallback)};
}

OptionSpec structure(std::string name, std::string help) {
    return {std::move(name), std::move(help), Kind::structure, {}};
}

OptionSpec assumed(OptionSpec spec) {
    spec.is_assumed = true;
    return spec;
}

}  // namespace option

Options::Options(const std::vector<OptionSpec>& specs, Json given)
    : specs_(&specs), given_(given.is_null() ? Json::object() : std::move(given)) {
    if (given_.members().empty()) return;
    std::vector<std::string> names;
    for (const OptionSpec& known : specs) names.push_back(known.name);
    given_.allow_keys(names);
    for (const OptionSpec& known : specs) {
        if (const Json* written = given_.find(known.name)) known.check(*written);
    }
}

bool Options::declares(std::string_view name) const {
    return std::any_of(specs_->begin(), specs_->end(),
                       [&](const OptionSpec& known) { return known.name == name; });
}

const OptionSpec& Options::spec(std::string_view name) const {
    for (const OptionSpec& known : *specs_) {
        if (known.name == name) return known;
    }
    throw std::logic_error(fmt::format("the option {} is not declared", name));
}

const Json& Options::value(std::string_view name) const {
    const Json* written = given_.find(name);
    return written != nullptr ? *written : spec(name).fallback;
}

double Options::quantity(std::string_view name) const {
    return value(name).as_quantity(spec(name).unit).value;
}

const std::string& Options::text(std::string_view name) const {
    const OptionSpec& known = spec(name);
    return known.choices.empty() ? value(name).as_text()
                                 : known.choices[value(name).as_choice(known.choices)];
}

}  // namespace canisle
