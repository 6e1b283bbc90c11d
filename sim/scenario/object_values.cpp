#include "sim/scenario/object_values.hpp"

#include <fmt/core.h>

#include <bit>

#include "sim/scenario/keys.hpp"

namespace canisle {

std::optional<ObjectAddress> parse_object_address(std::string_view address) {
    const std::string text = lower_case(address);
    const std::size_t colon = std::min(text.find_first_of(":/."), text.find("sub"));
    const auto index = parse_hex(text.substr(0, colon));
    const auto sub =
        colon == std::string::npos ? 0 : parse_hex(text.substr(colon + (text[colon] == 's' ? 3 : 1)));
    if (!index || !sub || *index > 0xFFFF || *sub > 0xFF) return std::nullopt;
    return ObjectAddress{static_cast<std::uint16_t>(*index), static_cast<std::uint8_t>(*sub)};
}

ObjectAddress read_object_address(const Json& address) {
    const auto object = parse_object_address(address.as_text());
    if (!object)
        address.fail(in_quotes(address.as_text()) +
                     " is not an object's index and sub-index in hex, like \"1017:00\"");
    return *object;
}

std::string to_text(ObjectAddress address) {
    return fmt::format("{:04X}:{:02X}", address.index, address.sub);
}

const std::vector<ValueType>& ValueType::all() {
    static const std::vector<ValueType> types{
        {"bool", Kind::natural, 1}, {"u8", Kind::natural, 1},  {"u16", Kind::natural, 2},
        {"u24", Kind::natural, 3},  {"u32", Kind::natural, 4}, {"u64", Kind::natural, 8},
        {"i8", Kind::integer, 1},   {"i16", Kind::integer, 2}, {"i24", Kind::integer, 3},
        {"i32", Kind::integer, 4},  {"i64", Kind::integer, 8}, {"f32", Kind::real, 4},
        {"f64", Kind::real, 8},     {"text", Kind::text, 0},   {"bytes", Kind::bytes, 0},
    };
    return types;
}

const ValueType& ValueType::read(const Json& name) { return all()[name.as_choice(names_of(all()))]; }

Bytes ValueType::encode(const Json& value) const {
    std::uint64_t bits = 0;
    const Wide span = Wide{1} << (8 * size);
    switch (kind) {
        case Kind::text: return {value.as_text().begin(), value.as_text().end()};
        case Kind::bytes: {
            const auto bytes = parse_hex_bytes(value.as_text());
            if (!bytes) value.fail(in_quotes(value.as_text()) + " is not bytes in hex, like \"01FF\"");
            return *bytes;
        }
        case Kind::real:
            bits = size == 4
                       ? std::bit_cast<std::uint32_t>(static_cast<float>(value.as_number(-3.4e38, 3.4e38)))
                       : std::bit_cast<std::uint64_t>(value.as_number());
            break;
        case Kind::natural:
            bits = value.is_bool()
                       ? (value.as_bool() ? 1 : 0)
                       : static_cast<std::uint64_t>(value.as_wide_integer(0, name == "bool" ? 1 : span - 1));
            break;
        case Kind::integer: {
            // Manuals give negative values as bit patterns too: "0x8000".
            const bool pattern =
                value.is_text() && value.as_text().find_first_of("xXhH") != std::string::npos;
            bits =
                static_cast<std::uint64_t>(value.as_wide_integer(-span / 2, (pattern ? span : span / 2) - 1));
            break;
        }
    }
    Bytes bytes(size);
    for (std::size_t i = 0; i < size; ++i) bytes[i] = static_cast<std::uint8_t>(bits >> (8 * i));
    return bytes;
}

}  // namespace canisle
