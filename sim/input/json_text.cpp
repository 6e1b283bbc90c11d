// JSON to and from text, by nlohmann/json.
#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>
#include <set>

#include "sim/input/json.hpp"
#include "sim/input/words.hpp"

namespace canisle {

namespace {

using Library = nlohmann::ordered_json;

// Turns comments and trailing commas into blanks, so that everything else keeps its place, and notes where
// each key and value begins: the library reports them in this order, but without positions.
class Scan {
public:
    explicit Scan(std::string_view original) : text(original) {
        std::size_t comma = std::string::npos;
        bool after_value = false;
        for (std::size_t at = 0; at < text.size();) {
            const char letter = text[at];
            if (blank_comment(at)) continue;
            if (letter == ' ' || letter == '\t' || letter == '\n' || letter == '\r') {
                ++at;
                continue;
            }
            const bool closes = letter == ']' || letter == '}';
            const bool opens = letter == '[' || letter == '{';
            const bool separates = letter == ',' || letter == ':';
            if (closes && comma != std::string::npos) text[comma] = ' ';
            comma = letter == ',' && after_value ? at : std::string::npos;
            after_value = !opens && !separates;
            if (!closes && !separates) starts.push_back(at);
            at = closes || opens || separates ? at + 1 : token_end(at);
        }
    }

    std::string text;
    std::vector<std::size_t> starts;

private:
    bool blank_comment(std::size_t& at) {
        if (text[at] != '/' || (text[at + 1] != '/' && text[at + 1] != '*')) return false;
        const bool block = text[at + 1] == '*';
        std::size_t end = text.find(block ? "*/" : "\n", at + 2);
        if (block && end == std::string::npos) return false;
        end = block ? end + 2 : std::min(end, text.size());
        for (; at < end; ++at) {
            if (text[at] != '\n') text[at] = ' ';
        }
        return true;
    }

    [[nodiscard]] std::size_t token_end(std::size_t at) const {
        if (text[at] == '/') return text.size();  // the parser stops here anyway
        if (text[at] != '"') return std::min(text.find_first_of(" \t\r\n,:[]{}/\"", at + 1), text.size());
        for (++at; at < text.size() && text[at] != '"'; ++at) {
            if (text[at] == '\\') ++at;
        }
        return at + 1;
    }
};

Library to_library(const Json& value) {
    switch (value.kind()) {
        case Json::Kind::null: return nullptr;
        case Json::Kind::boolean: return value.as_bool();
        case Json::Kind::real: return value.as_quantity(Unit::none).value;
        case Json::Kind::text: return value.as_text();
        case Json::Kind::integer: {
            const Wide integer = value.as_wide_integer(INT64_MIN, UINT64_MAX);
            if (integer < 0) return static_cast<std::int64_t>(integer);
            return static_cast<std::uint64_t>(integer);
        }
        case Json::Kind::array: {
            Library result = Library::array();
            for (const Json& item : value.items()) result.push_back(to_library(item));
            return result;
        }
        case Json::Kind::object: break;
    }
    Library result = Library::object();
    for (const Json& member : value.members()) result[member.key()] = to_library(member);
    return result;
}

}  // namespace

// Receives the library's SAX events.
class JsonBuilder {
public:
    JsonBuilder(const Scan& scan, const Location& origin) : scan_(scan), here_(origin) {
        here_.line = std::max(1, origin.line);
    }

    bool null() { return add(Json{}); }
    bool boolean(bool value) { return add(value); }
    bool number_integer(std::int64_t value) { return add(value); }
    bool number_unsigned(std::uint64_t value) { return add(value); }
    bool number_float(double value, const std::string&) { return add(value); }
    bool string(std::string& value) { return add(std::move(value)); }
    bool binary(Library::binary_t&) { return false; }
    bool start_object(std::size_t) { return open(Json::object()); }
    bool start_array(std::size_t) { return open(Json::array()); }
    bool end_object() { return close(); }
    bool end_array() { return close(); }

    bool key(std::string& name) {
        key_place_ = next_place();
        if (!open_.back().keys.insert(name).second && name != "note") {
            throw InputError(key_place_, "duplicate key " + in_quotes(name) + "; keep one of the two");
        }
        key_ = std::move(name);
        return true;
    }

    bool parse_error(std::size_t position, const std::string& token, const Library::exception& error) {
        std::string cause = error.what();
        if (const std::size_t dash = cause.find(" - "); dash != std::string::npos) cause.erase(0, dash + 3);
        if (const std::size_t read = cause.find("; last read"); read != std::string::npos) {
            const std::string_view tail =
                std::string_view{token}.substr(token.size() - std::min<std::size_t>(token.size(), 1));
            cause.erase(read);
            if (!tail.empty() && (tail[0] & 0x80) != 0) cause += "; look for typographic quotes or spaces";
        }
        throw InputError(place(std::min(position, scan_.text.size() + 1) - 1), "broken JSON: " + cause);
    }

    Json result;

private:
    struct Open {
        Json* container;
        std::set<std::string> keys;
    };

    Location place(std::size_t offset) {
        for (; scanned_ < offset; ++scanned_) {
            if (scan_.text[scanned_] != '\n') continue;
            ++here_.line;
            line_start_ = scanned_ + 1;
        }
        here_.column = static_cast<int>(scanned_ - line_start_ + 1);
        return here_;
    }

    Location next_place() { return token_ < scan_.starts.size() ? place(scan_.starts[token_++]) : here_; }

    Json& attach(Json value) {
        value.where_ = next_place();
        if (open_.empty()) return result = std::move(value);
        Json& parent = *open_.back().container;
        if (parent.is_object()) {
            value.key_ = key_;
            value.where_ = key_place_;
        }
        return parent.children_.emplace_back(std::move(value));
    }

    bool add(Json value) {
        attach(std::move(value));
        return true;
    }

    bool open(Json container) {
        open_.push_back({&attach(std::move(container)), {}});
        if (open_.size() > Json::deepest_nesting) {
            throw InputError(here_, fmt::format("nested deeper than the limit of {}", Json::deepest_nesting));
        }
        return true;
    }

    bool close() {
        open_.pop_back();
        return true;
    }

    const Scan& scan_;
    Location here_;
    Location key_place_;
    std::string key_;
    std::vector<Open> open_;
    std::size_t token_ = 0;
    std::size_t scanned_ = 0;
    std::size_t line_start_ = 0;
};

Json Json::parse(std::string_view text, const Location& origin) {
    // The library takes a NUL for the end of the text, and would ignore the rest.
    if (text.find('\0') != std::string_view::npos)
        throw InputError(origin, "broken JSON: it holds a NUL byte");
    const Scan scan{text};
    JsonBuilder builder{scan, origin};
    Library::sax_parse(scan.text, &builder);
    return std::move(builder.result);
}

std::string Json::dump(int indent) const {
    return to_library(*this).dump(indent, ' ', false, Library::error_handler_t::replace);
}

std::string json_string(std::string_view text) {
    const bool plain = std::all_of(text.begin(), text.end(), [](char letter) {
        return letter >= ' ' && letter <= '~' && letter != '"' && letter != '\\';
    });
    return plain ? '"' + std::string{text} + '"' : Json{text}.dump();
}

}  // namespace canisle
