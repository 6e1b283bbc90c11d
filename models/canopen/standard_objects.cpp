#include "models/canopen/standard_objects.hpp"

#include <algorithm>
#include <array>

namespace canisle::canopen {

namespace {

using U8 = std::uint8_t;
using U16 = std::uint16_t;
using U32 = std::uint32_t;

constexpr U32 switched_off = 0x80000000;

void add_pdo(Dictionary& od, U16 index, const std::string& name, const PdoLayout& layout) {
    Object& record = od.record(index, name + " communication parameter", layout.highest_sub);
    record.add<U32>(1, "COB-ID", layout.cob_id).plus_node_id(layout.plus_node_id);
    record.add<U8>(2, "Transmission type", layout.type);
    if (layout.highest_sub >= 3) record.add<U16>(3, "Inhibit time");
    if (layout.has_sub_4) record.add<U8>(4, "Compatibility entry");
    if (layout.highest_sub >= 5) record.add<U16>(5, "Event timer");
    if (layout.highest_sub >= 6) record.add<U8>(6, "SYNC start value");
    record.writable().stored();

    Object& mapping = od.record(index + 0x200, name + " mapping parameter", 0);
    const int places =
        layout.fixed_mapping ? static_cast<int>(layout.mapping.size()) : layout.mapping_entries;
    for (int sub = 1; sub <= places; ++sub) mapping.add<U32>(sub, {});
    set_default_mapping(od, mapping.index(), layout.mapping);
    if (layout.fixed_mapping) return;
    mapping.writable().stored()[0].writable().stored();
}

U32 predefined_id(U32 first, int number, bool valid) {
    if (number > 4) return switched_off;
    return (first + 0x100 * (number - 1)) | (valid ? 0 : switched_off);
}

}  // namespace

void add_device_type(Dictionary& od, U32 device_type) {
    od.variable<U32>(0x1000, "Device type", device_type);
    od.variable<U8>(0x1001, "Error register");
}

void add_names(Dictionary& od, std::string_view device, std::string_view hardware,
               std::string_view software) {
    if (!device.empty()) od.text(0x1008, "Manufacturer device name", device);
    if (!hardware.empty()) od.text(0x1009, "Manufacturer hardware version", hardware);
    if (!software.empty()) od.text(0x100A, "Manufacturer software version", software);
}

void add_identity(Dictionary& od, const std::vector<U32>& values) {
    constexpr std::array names{"Vendor ID", "Product code", "Revision number", "Serial number"};
    const int count = static_cast<int>(values.size());
    Object& identity = od.record(0x1018, "Identity object", count);
    for (int i = 0; i < count; ++i) identity.add<U32>(i + 1, names.at(i), values[i]);
}

void add_error_history(Dictionary& od, int depth) {
    Object& history = od.add(0x1003, "Pre-defined error field", ObjectCode::array);
    history.add<U8>(0, "Number of errors").writable();
    for (int sub = 1; sub <= depth; ++sub) history.add<U32>(sub, {});
}

void add_sync(Dictionary& od, bool with_period) {
    od.variable<U32>(0x1005, "COB-ID SYNC", 0x80).writable().stored();
    if (with_period) od.variable<U32>(0x1006, "Communication cycle period").writable().stored();
}

void add_guarding(Dictionary& od, bool with_identifier) {
    od.variable<U16>(0x100C, "Guard time").writable().stored();
    od.variable<U8>(0x100D, "Life time factor").writable().stored();
    if (with_identifier)
        od.variable<U32>(0x100E, "COB-ID guarding", 0x700).plus_node_id().writable().stored();
}

void add_store_commands(Dictionary& od, const std::vector<int>& subs) {
    for (const auto& [index, name] :
         {std::pair{0x1010, "Store parameters"}, {0x1011, "Restore default parameters"}}) {
        Object& commands = od.add(index, name, ObjectCode::array);
        commands.add<U8>(0, {}, subs.back());
        for (const int sub : subs) commands.add<U32>(sub, {}, 1).writable();
    }
}

void add_emcy(Dictionary& od, bool with_inhibit_time) {
    od.variable<U32>(0x1014, "COB-ID EMCY", 0x80).plus_node_id().writable().stored();
    if (with_inhibit_time) od.variable<U16>(0x1015, "Inhibit time EMCY").writable().stored();
}

void add_heartbeat(Dictionary& od, int consumers) {
    if (consumers > 0) od.array<U32>(0x1016, "Consumer heartbeat time", consumers).writable().stored();
    od.variable<U16>(0x1017, "Producer heartbeat time").writable().stored();
}

void add_module_list(Dictionary& od, const std::vector<U16>& codes) {
    Object& list = od.add(0x1027, "Module list", ObjectCode::array);
    list.add<U8>(0, "Number of modules", static_cast<std::int64_t>(codes.size()));
    int sub = 0;
    for (const U16 code : codes) list.add<U16>(++sub, {}, code);
}

void add_error_behaviour(Dictionary& od, int classes, int highest_value) {
    od.array<U8>(0x1029, "Error behaviour", classes)
        .writable()
        .stored()
        .check([highest_value](int, int value) { return refuse_if(value > highest_value); });
}

Object& add_sdo_server(Dictionary& od, int number) {
    const bool is_default = number == 0;
    Object& record = od.record(0x1200 + number, "SDO server parameter", is_default ? 2 : 3);
    record.add<U32>(1, "COB-ID client to server", is_default ? 0x600 : switched_off).plus_node_id(is_default);
    record.add<U32>(2, "COB-ID server to client", is_default ? 0x580 : switched_off).plus_node_id(is_default);
    if (is_default) return record;
    record.add<U8>(3, "Node ID of the client");
    return record.writable().stored();
}

U32 mapping_word(const Entry& entry) {
    return U32{entry.address().index} << 16 | U32{entry.address().sub} << 8 | static_cast<U32>(entry.bits());
}

void add_rpdo(Dictionary& od, int number, const PdoLayout& layout) {
    add_pdo(od, 0x1400 + number - 1, "RPDO" + std::to_string(number), layout);
}

void add_tpdo(Dictionary& od, int number, const PdoLayout& layout) {
    add_pdo(od, 0x1800 + number - 1, "TPDO" + std::to_string(number), layout);
}

void set_default_mapping(Dictionary& od, U16 index, const Mapping& mapping) {
    const Object& record = *od.object(index);
    record[0].set_default(static_cast<std::int64_t>(std::min(mapping.size(), record.elements().size())));
    std::size_t place = 0;
    for (Entry* entry : record.elements()) entry->set_default(place < mapping.size() ? mapping[place++] : 0);
}

U32 predefined_rpdo_id(int number, bool valid) { return predefined_id(0x200, number, valid); }
U32 predefined_tpdo_id(int number, bool valid) { return predefined_id(0x180, number, valid); }

std::vector<Mapping> default_mappings(const Mapping& digital, const Mapping& analog, int count) {
    std::vector<Mapping> mappings(count);
    auto next_digital = digital.begin();
    auto next_analog = analog.begin();
    for (int pdo = 0; pdo < count; ++pdo) {
        const bool is_digital = pdo == 0 || (pdo >= 4 && next_digital != digital.end());
        auto& next = is_digital ? next_digital : next_analog;
        const auto end = is_digital ? digital.end() : analog.end();
        for (U32 bits = 0; next != end && bits + (*next & 0xFF) <= 64; bits += *next++ & 0xFF)
            mappings[pdo].push_back(*next);
    }
    return mappings;
}

Mapping mapping_of_array(Dictionary& od, U16 index) {
    Mapping mapping;
    if (const Object* array = od.object(index)) {
        for (const Entry* entry : array->elements()) {
            if (entry->exists()) mapping.push_back(mapping_word(*entry));
        }
    }
    return mapping;
}

}  // namespace canisle::canopen
