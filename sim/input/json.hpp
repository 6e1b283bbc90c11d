// A JSON value that knows where the user wrote it. Every as_...() throws an InputError that names the place.
// It also builds the JSON that we write, so that only json_text.cpp needs the JSON library's large header.
#pragma once

#include <concepts>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "sim/input/error.hpp"
#include "sim/input/quantity.hpp"

namespace canisle {

class Json {
public:
    enum class Kind : std::uint8_t { null, boolean, integer, real, text, array, object };
    static constexpr std::size_t deepest_nesting = 100;

    Json();
    Json(bool value);
    Json(double value);
    Json(std::string value);
    Json(std::string_view value);
    Json(const char* value);
    template <std::integral Integer>
    Json(Integer value) : Json(Kind::integer, value) {}
    Json(const Json&);
    Json(Json&&) noexcept;
    Json& operator=(const Json&);
    Json& operator=(Json&&) noexcept;
    ~Json();

    static Json array();
    static Json object();
    static Json array_of(const std::vector<std::string>& texts);

    // Allows comments and trailing commas; refuses duplicate keys. `origin` names the first line.
    static Json parse(std::string_view text, const Location& origin = {});

    // On one line, or indented by that many blanks a level.
    [[nodiscard]] std::string dump(int indent = -1) const;

    [[nodiscard]] Kind kind() const { return kind_; }
    [[nodiscard]] bool is_null() const { return kind_ == Kind::null; }
    [[nodiscard]] bool is_bool() const { return kind_ == Kind::boolean; }
    [[nodiscard]] bool is_number() const { return kind_ == Kind::integer || kind_ == Kind::real; }
    [[nodiscard]] bool is_text() const { return kind_ == Kind::text; }
    [[nodiscard]] bool is_array() const { return kind_ == Kind::array; }
    [[nodiscard]] bool is_object() const { return kind_ == Kind::object; }

    [[nodiscard]] bool as_bool() const;
    [[nodiscard]] const std::string& as_text() const;

    // A number, or a text such as "0x1A".
    [[nodiscard]] std::int64_t as_integer(std::int64_t least, std::int64_t most) const;
    [[nodiscard]] Wide as_wide_integer(Wide least, Wide most) const;
    [[nodiscard]] double as_number(double least = -1e300, double most = 1e300) const;
    [[nodiscard]] Quantity as_quantity(Units accepted) const;
    [[nodiscard]] Duration as_duration() const;

    // The position of this text among `choices`, whatever its letter case.
    [[nodiscard]] std::size_t as_choice(const std::vector<std::string>& choices) const;

    [[nodiscard]] const std::vector<Json>& items() const;

    // An object's values in the order written; each knows its key().
    [[nodiscard]] const std::vector<Json>& members() const;
    [[nodiscard]] const Json* find(std::string_view key) const;
    [[nodiscard]] const Json& at(std::string_view key) const;

    // Refuses any other key, except "note", and suggests the nearest.
    void allow_keys(const std::vector<std::string>& keys) const;

    Json& push(Json item) &;
    Json& set(std::string_view key, Json value) &;
    Json&& set(std::string_view key, Json value) && { return std::move(set(key, std::move(value))); }
    void erase(std::string_view key);

    // The items or members, to change them in place; none for any other kind.
    std::vector<Json>& children() { return children_; }

    // Takes another value but stays what it is to the user: same key, same place.
    void replace_value(Json value);

    [[nodiscard]] const std::string& key() const { return key_; }
    [[nodiscard]] const Location& where() const { return where_; }
    [[noreturn]] void fail(const std::string& cause) const;

private:
    friend class JsonBuilder;

    Json(Kind kind, Wide integer);
    [[noreturn]] void fail_as_not(const std::string& wanted) const;

    Wide integer_ = 0;
    double real_ = 0;
    Kind kind_ = Kind::null;
    std::string text_;
    std::string key_;
    std::vector<Json> children_;
    Location where_;
};

// `text` as a JSON string, quotes included.
std::string json_string(std::string_view text);

}  // namespace canisle
