// Declares CiA 301's objects with their usual names, types, access and defaults. A model calls those that its
// device has, and adjusts the entries afterwards: od.at(0x1006).range(0, 10'000'000).
#pragma once

#include "models/canopen/dictionary.hpp"

namespace canisle::canopen {

// 1000h and 1001h.
void add_device_type(Dictionary& od, std::uint32_t device_type);

// 1000h of a CiA 401 device.
constexpr std::uint32_t io_device_type(bool digital_in, bool digital_out, bool analog_in, bool analog_out) {
    return 401U | (digital_in ? 0x10000 : 0) | (digital_out ? 0x20000 : 0) | (analog_in ? 0x40000 : 0) |
           (analog_out ? 0x80000 : 0);
}

// 1008h, 1009h and 100Ah; an empty one is left out.
void add_names(Dictionary& od, std::string_view device, std::string_view hardware, std::string_view software);

// 1018h: vendor, product, revision and serial number, or the first of them.
void add_identity(Dictionary& od, const std::vector<std::uint32_t>& values);

void add_error_history(Dictionary& od, int depth);                              // 1003h
void add_sync(Dictionary& od, bool with_period = true);                         // 1005h, 1006h
void add_guarding(Dictionary& od, bool with_identifier = false);                // 100Ch, 100Dh, 100Eh
void add_store_commands(Dictionary& od, const std::vector<int>& subs);          // 1010h, 1011h
void add_emcy(Dictionary& od, bool with_inhibit_time = false);                  // 1014h, 1015h
void add_heartbeat(Dictionary& od, int consumers);                              // 1016h, 1017h
void add_module_list(Dictionary& od, const std::vector<std::uint16_t>& codes);  // 1027h
void add_error_behaviour(Dictionary& od, int classes, int highest_value = 2);   // 1029h

// 1200h + `number`. The default server's identifiers are read-only; the others start switched off.
Object& add_sdo_server(Dictionary& od, int number = 0);

// Words as a mapping record holds them.
using Mapping = std::vector<std::uint32_t>;

std::uint32_t mapping_word(const Entry& entry);

struct PdoLayout {
    std::uint32_t cob_id = 0x80000000;
    bool plus_node_id = true;
    Mapping mapping{};
    int mapping_entries = 8;
    bool fixed_mapping = false;
    int highest_sub = 2;  // of the communication record: 3 adds the inhibit time, 5 the event timer
    bool has_sub_4 = false;
    int type = 255;
};

// The communication and mapping records, by number from 1.
void add_rpdo(Dictionary& od, int number, const PdoLayout& layout);
void add_tpdo(Dictionary& od, int number, const PdoLayout& layout);

// For a device that learns its rack while it boots. `index` is the mapping record's.
void set_default_mapping(Dictionary& od, std::uint16_t index, const Mapping& mapping);

// CiA 301's identifier of PDO 1 to 4, without the node id; switched off for the others and if not `valid`.
std::uint32_t predefined_rpdo_id(int number, bool valid = true);
std::uint32_t predefined_tpdo_id(int number, bool valid = true);

// CiA 401's default mappings of `count` PDOs: the first takes digital data, the next three analog data, and
// the others what is left, digital first and never both in one.
std::vector<Mapping> default_mappings(const Mapping& digital, const Mapping& analog, int count);

// Every element of that array; empty if there is none.
Mapping mapping_of_array(Dictionary& od, std::uint16_t index);

}  // namespace canisle::canopen
