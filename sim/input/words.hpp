// Small helpers for reading what people type, and for telling them what they probably meant.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace canisle {

using Bytes = std::vector<std::uint8_t>;

// Removes blanks, tabs, line ends and no-break spaces from both ends.
std::string_view trimmed(std::string_view text);
std::string lower_case(std::string_view text);
std::vector<std::string_view> split(std::string_view text, char separator);

// The runs of text between blanks and tabs.
std::vector<std::string_view> split_words(std::string_view text);

// "a, b or c"
std::string listed(const std::vector<std::string>& words, std::string_view last_joint = "or");

// In quotes, shortened and with control characters escaped: safe to show in a message.
std::string in_quotes(std::string_view text);

// `; did you mean "x"?` for the nearest of `known`; where none is near, the choices if they are few.
std::string suggestion(std::string_view word, const std::vector<std::string>& known);

// Decimal, "0x1A", "1Ah" or "0b101", with an optional sign. Covers both int64 and uint64.
__extension__ std::optional<__int128> parse_integer(std::string_view text);

// Hex digits, with or without "0x" in front or "h" behind.
std::optional<std::uint64_t> parse_hex(std::string_view text);

// Pairs of hex digits, which blanks, dots or colons may separate.
std::optional<Bytes> parse_hex_bytes(std::string_view text);
std::string hex_text(std::span<const std::uint8_t> bytes);

}  // namespace canisle
