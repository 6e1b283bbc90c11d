#include "sim/input/words.hpp"

#include <algorithm>
#include <charconv>
#include <numeric>
#include <utility>

#include "sim/kernel/time.hpp"

namespace canisle {

namespace {

constexpr std::string_view hex_digits = "0123456789ABCDEF";

// Swapping two neighbours counts as one edit, since it is the commonest typing mistake.
std::size_t edit_distance(std::string_view a, std::string_view b) {
    std::vector<std::size_t> older(b.size() + 1), previous(b.size() + 1), row(b.size() + 1);
    std::iota(row.begin(), row.end(), 0);
    for (std::size_t i = 1; i <= a.size(); ++i) {
        older.swap(previous);
        previous.swap(row);
        row[0] = i;
        for (std::size_t j = 1; j <= b.size(); ++j) {
            row[j] = std::min({previous[j] + 1, row[j - 1] + 1, previous[j - 1] + (a[i - 1] != b[j - 1])});
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1]) {
                row[j] = std::min(row[j], older[j - 2] + 1);
            }
        }
    }
    return row.back();
}

std::optional<std::uint64_t> parse_digits(std::string_view text, int base) {
    std::uint64_t value = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value, base);
    if (error != std::errc{} || end != text.data() + text.size()) return std::nullopt;
    return value;
}

// In bytes; 0 if `text` begins with no blank. Text copied from a page brings no-break and thin spaces.
std::size_t blank_length(std::string_view text) {
    if ((text[0] & 0x80) == 0)
        return text[0] == ' ' || text[0] == '\t' || text[0] == '\r' || text[0] == '\n' ? 1 : 0;
    return text.starts_with("\u00A0") ? 2 : text.starts_with("\u202F") || text.starts_with("\u2009") ? 3 : 0;
}

bool has_hex_prefix(std::string_view text) { return text.starts_with("0x") || text.starts_with("0X"); }
bool has_hex_suffix(std::string_view text) { return text.ends_with('h') || text.ends_with('H'); }

}  // namespace

std::string_view trimmed(std::string_view text) {
    while (!text.empty() && blank_length(text) > 0) text.remove_prefix(blank_length(text));
    for (std::size_t length = 1; length <= std::min<std::size_t>(3, text.size()); ++length) {
        if (blank_length(text.substr(text.size() - length)) == length)
            text.remove_suffix(std::exchange(length, 0));
    }
    return text;
}

std::string lower_case(std::string_view text) {
    std::string result{text};
    for (char& letter : result) {
        if (letter >= 'A' && letter <= 'Z') letter = static_cast<char>(letter - 'A' + 'a');
    }
    return result;
}

std::vector<std::string_view> split(std::string_view text, char separator) {
    std::vector<std::string_view> parts;
    for (std::size_t end = text.find(separator); end != std::string_view::npos; end = text.find(separator)) {
        parts.push_back(text.substr(0, end));
        text.remove_prefix(end + 1);
    }
    parts.push_back(text);
    return parts;
}

std::vector<std::string_view> split_words(std::string_view text) {
    std::vector<std::string_view> words;
    while (!(text = trimmed(text)).empty()) {
        std::size_t end = 0;
        while (end < text.size() && blank_length(text.substr(end)) == 0) ++end;
        words.push_back(text.substr(0, end));
        text.remove_prefix(end);
    }
    return words;
}

std::string listed(const std::vector<std::string>& words, std::string_view last_joint) {
    std::string result;
    for (std::size_t i = 0; i < words.size(); ++i) {
        if (i > 0) result += i + 1 == words.size() ? " " + std::string{last_joint} + " " : ", ";
        result += words[i];
    }
    return result;
}

std::string in_quotes(std::string_view text) {
    std::size_t length = std::min<std::size_t>(text.size(), 100);
    while (length > 0 && length < text.size() && (text[length] & 0xC0) == 0x80) --length;
    std::string result = "\"";
    for (const char letter : text.substr(0, length)) {
        const auto code = static_cast<std::uint8_t>(letter);
        if (code < 0x20 || code == 0x7F) {
            result += "\\x" + hex_text({&code, 1});
        } else {
            result += letter;
        }
    }
    return result + (length < text.size() ? "...\"" : "\"");
}

std::string suggestion(std::string_view word, const std::vector<std::string>& known) {
    const std::string typed = lower_case(word.substr(0, 100));
    const std::string* nearest = nullptr;
    std::size_t least = SIZE_MAX;
    for (const std::string& candidate : known) {
        const std::string known_word = lower_case(candidate.substr(0, 100));
        const bool is_cut_short = typed.size() >= 4 && known_word.find(typed) != std::string::npos;
        const std::size_t distance = std::min(edit_distance(typed, known_word), is_cut_short ? 2 : SIZE_MAX);
        if (distance < least) {
            least = distance;
            nearest = &candidate;
        }
    }
    if (nearest == nullptr) return {};
    if (least <= std::max<std::size_t>(2, typed.size() / 2))
        return "; did you mean " + in_quotes(*nearest) + "?";
    if (known.size() <= 24) return "; the choices are " + listed(known, "and");
    return "; the nearest is " + in_quotes(*nearest);
}

std::optional<Wide> parse_integer(std::string_view text) {
    text = trimmed(text);
    const bool negative = text.starts_with('-');
    if (negative || text.starts_with('+')) text.remove_prefix(1);
    const auto magnitude = has_hex_prefix(text) || has_hex_suffix(text) ? parse_hex(text)
                           : text.starts_with("0b")                     ? parse_digits(text.substr(2), 2)
                                                                        : parse_digits(text, 10);
    if (!magnitude) return std::nullopt;
    return negative ? -Wide{*magnitude} : Wide{*magnitude};
}

std::optional<std::uint64_t> parse_hex(std::string_view text) {
    text = trimmed(text);
    if (has_hex_prefix(text)) {
        text.remove_prefix(2);
    } else if (has_hex_suffix(text)) {
        text.remove_suffix(1);
    }
    return parse_digits(text, 16);
}

std::optional<Bytes> parse_hex_bytes(std::string_view text) {
    Bytes bytes;
    if (has_hex_prefix(text)) text.remove_prefix(2);
    while (!text.empty()) {
        if (text.front() == ' ' || text.front() == '.' || text.front() == ':') {
            text.remove_prefix(1);
            continue;
        }
        const auto byte = text.size() < 2 ? std::nullopt : parse_digits(text.substr(0, 2), 16);
        if (!byte) return std::nullopt;
        bytes.push_back(static_cast<std::uint8_t>(*byte));
        text.remove_prefix(2);
    }
    return bytes;
}

std::string hex_text(std::span<const std::uint8_t> bytes) {
    std::string text;
    for (const std::uint8_t byte : bytes) {
        text += hex_digits[byte >> 4];
        text += hex_digits[byte & 15];
    }
    return text;
}

}  // namespace canisle
