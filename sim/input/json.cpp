#include "sim/input/json.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "sim/input/words.hpp"

namespace canisle {

Json::Json() = default;
Json::Json(bool value) : Json(Kind::boolean, value ? 1 : 0) {}
Json::Json(double value) : real_(value), kind_(Kind::real) {}
Json::Json(std::string value) : kind_(Kind::text), text_(std::move(value)) {}
Json::Json(std::string_view value) : Json(std::string{value}) {}
Json::Json(const char* value) : Json(std::string{value}) {}
Json::Json(Kind kind, Wide integer) : integer_(integer), kind_(kind) {}
Json::Json(const Json&) = default;
Json::Json(Json&&) noexcept = default;
Json& Json::operator=(const Json&) = default;
Json& Json::operator=(Json&&) noexcept = default;
Json::~Json() = default;

Json Json::array() { return {Kind::array, 0}; }
Json Json::object() { return {Kind::object, 0}; }

Json Json::array_of(const std::vector<std::string>& texts) {
    Json result = array();
    for (const std::string& text : texts) result.push(text);
    return result;
}

void Json::fail(const std::string& cause) const { throw InputError(where_, cause); }

void Json::fail_as_not(const std::string& wanted) const {
    const std::string found = is_array()    ? "a list"
                              : is_object() ? "an object"
                              : is_text()   ? in_quotes(text_)
                                            : dump();
    fail(fmt::format("{} must be {}, not {}", key_.empty() ? "this" : in_quotes(key_), wanted, found));
}

bool Json::as_bool() const {
    if (!is_bool()) fail_as_not("true or false");
    return integer_ != 0;
}

const std::string& Json::as_text() const {
    if (!is_text()) fail_as_not("a text in quotes");
    return text_;
}

Wide Json::as_wide_integer(Wide least, Wide most) const {
    std::optional<Wide> value;
    if (kind_ == Kind::integer) value = integer_;
    if (kind_ == Kind::real && std::abs(real_) < 0x1p53 && real_ == std::floor(real_)) {
        value = static_cast<std::int64_t>(real_);
    }
    if (is_text()) value = parse_integer(text_);
    if (!value || *value < least || *value > most) {
        fail_as_not(fmt::format("a whole number from {} to {}", least, most));
    }
    return *value;
}

std::int64_t Json::as_integer(std::int64_t least, std::int64_t most) const {
    return static_cast<std::int64_t>(as_wide_integer(least, most));
}

double Json::as_number(double least, double most) const {
    const double value = as_quantity(Unit::none).value;
    if (value < least || value > most) fail_as_not(fmt::format("a number from {} to {}", least, most));
    return value;
}

Quantity Json::as_quantity(Units accepted) const {
    if (is_text()) {
        const bool hex = text_.find_first_of("xX") != std::string::npos;
        if (const auto integer = parse_integer(text_); integer && hex && accepted.contains(Unit::none)) {
            return {static_cast<double>(*integer)};
        }
        return parse_quantity(text_, accepted, where_);
    }
    if (!is_number()) fail_as_not("a value in " + accepted.text());
    const double number = kind_ == Kind::real ? real_ : static_cast<double>(integer_);
    if (number != 0 && !accepted.contains(Unit::none)) fail(dump() + " needs a unit: " + accepted.text());
    return {number};
}

Duration Json::as_duration() const {
    if (is_text()) return parse_duration(text_, where_);
    return from_seconds(as_quantity(Unit::second).value);
}

std::size_t Json::as_choice(const std::vector<std::string>& choices) const {
    if (!is_text()) fail_as_not(listed(choices));
    const std::string typed = lower_case(trimmed(text_));
    for (std::size_t i = 0; i < choices.size(); ++i) {
        if (lower_case(choices[i]) == typed) return i;
    }
    fail(fmt::format("{} is not known{}{}", in_quotes(text_), key_.empty() ? "" : " for " + in_quotes(key_),
                     suggestion(text_, choices)));
}

const std::vector<Json>& Json::items() const {
    if (!is_array()) fail_as_not("a list in [ ]");
    return children_;
}

const std::vector<Json>& Json::members() const {
    if (!is_object()) fail_as_not("an object in { }");
    return children_;
}

const Json* Json::find(std::string_view key) const {
    for (const Json& member : members()) {
        if (member.key_ == key) return &member;
    }
    return nullptr;
}

const Json& Json::at(std::string_view key) const {
    const Json* member = find(key);
    if (member == nullptr) fail(in_quotes(key) + " is missing here");
    return *member;
}

void Json::allow_keys(const std::vector<std::string>& keys) const {
    for (const Json& member : members()) {
        if (member.key_ != "note" && std::find(keys.begin(), keys.end(), member.key_) == keys.end()) {
            member.fail("unknown key " + in_quotes(member.key_) +
                        (keys.empty() ? "; none is allowed here" : suggestion(member.key_, keys)));
        }
    }
}

Json& Json::push(Json item) & {
    item.key_.clear();
    children_.push_back(std::move(item));
    return *this;
}

Json& Json::set(std::string_view key, Json value) & {
    value.key_ = key;
    if (!value.where_.file) value.where_ = where_;
    if (const Json* existing = find(key)) {
        children_[existing - children_.data()] = std::move(value);
    } else {
        children_.push_back(std::move(value));
    }
    return *this;
}

void Json::erase(std::string_view key) {
    std::erase_if(children_, [&](const Json& member) { return member.key_ == key; });
}

void Json::replace_value(Json value) {
    value.key_ = key_;
    value.where_ = where_;
    *this = std::move(value);
}

}  // namespace canisle
