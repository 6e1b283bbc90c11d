// Dictionary addresses and typed values, as steps and faults write them.
#pragma once

#include "sim/input/json.hpp"
#include "sim/island/node_faults.hpp"

namespace canisle {

// "1017:00", "0x1017:0", "1017h" or "1018sub1", all in hex.
std::optional<ObjectAddress> parse_object_address(std::string_view address);
ObjectAddress read_object_address(const Json& address);
std::string to_text(ObjectAddress address);

struct ValueType {
    enum class Kind : std::uint8_t { natural, integer, real, text, bytes };

    std::string name;
    Kind kind = Kind::natural;
    std::size_t size = 0;  // in bytes; 0 for any

    static const std::vector<ValueType>& all();
    static const ValueType& read(const Json& name);

    // Little-endian. Throws InputError for a value that does not fit.
    [[nodiscard]] Bytes encode(const Json& value) const;
};

}  // namespace canisle
