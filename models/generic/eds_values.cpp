#include "models/generic/eds_values.hpp"

#include <bit>
#include <charconv>
#include <cmath>
#include <limits>

namespace canisle::generic {

namespace {

using canopen::DataType;

std::optional<EdsNumber> parse_real(const std::string& text, DataType type) {
    // Hex is the bit pattern.
    if (text.starts_with("0x"))
        return parse_eds_number(text, type == DataType::f32 ? DataType::u32 : DataType::u64);
    double value = 0;
    const char* last = text.data() + text.size() - (text.ends_with('f') ? 1 : 0);
    const auto [end, error] = std::from_chars(text.data() + (text.starts_with('+') ? 1 : 0), last, value);
    if (error != std::errc{} || end != last) return std::nullopt;
    if (type == DataType::f64) return EdsNumber{std::bit_cast<std::int64_t>(value)};
    // The largest float, printed with few digits, is a little larger than itself.
    constexpr double largest = std::numeric_limits<float>::max();
    if (!(std::abs(value) <= largest * 1.001)) return std::nullopt;
    return EdsNumber{
        std::bit_cast<std::uint32_t>(static_cast<float>(std::fmin(largest, std::fmax(-largest, value))))};
}

Bytes utf16_of(std::string_view text) {
    Bytes bytes;
    for (std::size_t at = 0; at < text.size();) {
        const auto lead = static_cast<std::uint8_t>(text[at++]);
        const int more = std::max(0, std::countl_one(lead) - 1);
        std::uint32_t code = more == 0 ? lead : lead & (0x3FU >> more);
        for (int i = 0; i < more && at < text.size(); ++i) code = (code << 6) | (text[at++] & 0x3F);
        if (code > 0xFFFF) code = 0xFFFD;
        bytes.insert(bytes.end(), {static_cast<std::uint8_t>(code), static_cast<std::uint8_t>(code >> 8)});
    }
    return bytes;
}

}  // namespace

std::string bare_word(std::string_view text) {
    std::string result =
        lower_case(trimmed(text.substr(0, std::min(text.find_first_of(";#"), text.find("//")))));
    std::erase_if(result, [](char letter) { return letter == ' ' || letter == '\t' || letter == '"'; });
    return result;
}

std::optional<Wide> parse_eds_integer(std::string_view text) {
    std::string number = bare_word(text);
    // "60.00" for a whole number, but not "1.000", which may mean a thousand.
    if (const std::size_t point = number.find('.');
        point != std::string::npos && number.size() - point != 4 &&
        number.find_first_not_of('0', point + 1) == std::string::npos)
        number.erase(point);
    if (number == "true" || number == "false") return number == "true" ? 1 : 0;
    const bool octal = number.size() > 1 && number.size() < 23 && number[0] == '0' &&
                       number.find_first_not_of("01234567") == std::string::npos;
    if (!octal) return parse_integer(number);
    Wide value = 0;
    for (const char digit : number) value = value * 8 + (digit - '0');
    return value;
}

std::optional<EdsNumber> parse_eds_number(std::string_view text, DataType type) {
    const std::string formula = bare_word(text);
    if (type == DataType::f32 || type == DataType::f64) return parse_real(formula, type);
    EdsNumber number;
    Wide sum = 0;
    for (std::string_view term :
         split(std::string_view{formula}.substr(formula.starts_with('+') ? 1 : 0), '+')) {
        if (term.starts_with('$')) term.remove_prefix(1);
        const bool is_node = term == "nodeid" || term == "node_id" || term == "node-id" ||
                             term == "(nodeid)" || term == "{nodeid}";
        const auto value = is_node ? Wide{0} : parse_eds_integer(term);
        if (!value || (is_node && number.plus_node_id)) return std::nullopt;
        number.plus_node_id = number.plus_node_id || is_node;
        sum += *value;
    }
    const Wide span = Wide{1} << canopen::bits_of(type);
    if (sum < (canopen::is_signed(type) ? -span / 2 : 0) || sum >= span) return std::nullopt;
    // A signed value may be given as its bit pattern.
    number.value = static_cast<std::int64_t>(canopen::is_signed(type) && sum >= span / 2 ? sum - span : sum);
    return number;
}

std::optional<Bytes> parse_eds_bytes(std::string_view text, DataType type) {
    if (type == DataType::visible_string) return Bytes(text.begin(), text.end());
    if (type == DataType::unicode_string) return utf16_of(text);
    const std::string digits = bare_word(text);
    // Many tools write 0 where they mean nothing.
    return digits == "0" || digits == "0x0" ? Bytes{} : parse_hex_bytes(digits);
}

}  // namespace canisle::generic
