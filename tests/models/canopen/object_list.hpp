// Compares a running island's dictionary with a manual's object list.
#pragma once

#include <fmt/core.h>

#include <set>

#include "models/canopen/device.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/rig.hpp"

namespace canisle::test {

// Some sub-indices of one object, or the same of several in a row.
struct Listed {
    int index;
    int first_sub;
    int last_sub;
    canopen::DataType type;
    canopen::Access access;
    std::optional<std::uint32_t> initial;  // nothing where the manual gives none
    std::string_view flags{};              // "m" if it can be mapped, "s" if it is stored
    int objects = 1;
};

// Reads each entry by SDO, tries to write the read-only ones, and finds no entry that is not listed.
inline void walk_object_list(Rig& rig, const std::string& island, const std::vector<Listed>& list,
                             bool stores) {
    using canopen::Access;
    const canopen::Dictionary& od =
        dynamic_cast<canopen::Device&>(rig.island(island).controller()).dictionary();
    const auto sdo = [&](const char* verb, const std::string& address, const std::string& rest) {
        return rig.step(fmt::format(R"({{"{}": "{}", "node": "{}"{}}})", verb, address, island, rest));
    };
    std::set<const canopen::Entry*> seen;
    for (const Listed& row : list) {
        for (int index = row.index; index < row.index + row.objects; ++index) {
            for (int sub = row.first_sub; sub <= row.last_sub; ++sub) {
                const std::string address = fmt::format("{:04X}:{:02X}", index, sub);
                INFO(address);
                const canopen::Entry* entry = od.find(index, sub);
                REQUIRE(entry != nullptr);
                seen.insert(entry);
                CHECK(entry->type() == row.type);
                CHECK(entry->access() == row.access);
                CHECK(entry->is_mappable() == (row.flags.find('m') != std::string_view::npos));
                if (stores) CHECK(entry->is_stored() == (row.flags.find('s') != std::string_view::npos));
                if (row.access == Access::ro)
                    sdo("sdo_write", address, R"(, "type": "u8", "value": 0, "abort": "0x06010002")");
                if (row.access == Access::wo) {
                    sdo("sdo_read", address, R"(, "abort": "0x06010001")");
                } else if (row.initial) {
                    CHECK(sdo("sdo_read", address, "").as_integer(0, UINT32_MAX) == *row.initial);
                } else {
                    sdo("sdo_read", address, R"(, "type": "bytes")");
                }
            }
        }
    }
    od.for_each(canopen::area::all, [&](const canopen::Entry& entry) {
        INFO(canopen::address_text(entry.address()));
        CHECK(seen.contains(&entry));
    });
}

}  // namespace canisle::test
