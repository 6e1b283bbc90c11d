// Values as CiA 306 and real tools write them.
#pragma once

#include <optional>

#include "models/canopen/entry.hpp"
#include "sim/kernel/time.hpp"

namespace canisle::generic {

// In lower case, without blanks, quotes and a comment behind it.
std::string bare_word(std::string_view text);

// Decimal, hex with 0x or h, or octal with a leading 0. A comment may follow.
std::optional<Wide> parse_eds_integer(std::string_view text);

struct EdsNumber {
    std::int64_t value = 0;  // a REAL as its bit pattern
    bool plus_node_id = false;
};

// Nothing if the text is no number, or does not fit the type.
std::optional<EdsNumber> parse_eds_number(std::string_view text, canopen::DataType type);

// Of a string or a domain.
std::optional<Bytes> parse_eds_bytes(std::string_view text, canopen::DataType type);

}  // namespace canisle::generic
