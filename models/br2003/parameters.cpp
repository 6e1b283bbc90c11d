#include "models/br2003/parameters.hpp"

#include <fmt/core.h>

#include "models/br2003/rack.hpp"
#include "sim/input/words.hpp"

namespace canisle::br2003 {

namespace {

struct Spec {
    int number;
    std::string_view name;
    int size;  // of one entry, in bytes
    int entries;
    std::uint32_t fallback;
    std::uint32_t least;
    std::uint32_t most;
    int offset = 0;

    [[nodiscard]] constexpr int bytes() const { return size * entries; }
    [[nodiscard]] bool is_directory() const { return number >= static_cast<int>(P::directory); }
    [[nodiscard]] bool is_read_only() const { return P(number) == P::version || P(number) == P::module_name; }

    [[nodiscard]] bool allows(std::uint32_t value) const {
        if (P(number) == P::guard_time && (value & 0xFF) != 64) return false;
        if (P(number) == P::packing && (value & 0xF0) != 0) return false;
        return value >= least && value <= most;
    }
};

constexpr std::uint32_t last_id = 1760;

constexpr auto specs = [] {
    std::array table{Spec{0, "Version", 1, 1, 1, 0, 99},
                     Spec{1, "Node number", 1, 1, 0, 0, 63},
                     Spec{2, "Bit rate", 1, 1, 2, 0, 7},
                     Spec{3, "Synchronisation jump width", 1, 1, 0, 0, 4},
                     Spec{6, "Guard time", 2, 1, 16 << 8 | 64, 0, 126 << 8 | 64},
                     Spec{7, "Life time factor", 2, 1, 1, 0, 0xFFFF},
                     Spec{8, "Packing", 2, 1, 0, 0, 0x030F},
                     Spec{9, "SYNC cycle time", 4, 1, 100'000, 0, UINT32_MAX},
                     Spec{10, "SYNC window time", 4, 1, 50'000, 0, UINT32_MAX},
                     Spec{11, "Inhibit time of alarms", 2, 1, 5, 0, 65'000},
                     Spec{12, "Mode of digital outputs", 1, 8, 254, 254, 254},
                     Spec{13, "Idle time of digital outputs", 2, 1, 640, 0, 65'000},
                     Spec{14, "Output mask", 1, 8, 0, 0, 255},
                     Spec{15, "Mode of analog outputs", 1, 16, 254, 254, 254},
                     Spec{16, "Idle time of analog outputs", 2, 1, 640, 0, 65'000},
                     Spec{17, "Mode of digital inputs", 1, 8, 255, 254, 255},
                     Spec{18, "Change mask", 1, 8, 255, 0, 255},
                     Spec{19, "Cycle time of digital inputs", 2, 1, 100, 0, 65'000},
                     Spec{20, "Idle time of digital inputs", 2, 1, 640, 0, 65'000},
                     Spec{21, "Inhibit time of digital inputs", 2, 1, 5, 0, 65'000},
                     Spec{22, "Mode of analog inputs", 1, 16, 255, 254, 255},
                     Spec{23, "Trigger type", 1, 16, 4, 4, 4},
                     Spec{24, "Hysteresis", 4, 16, 160, 0, INT32_MAX},
                     Spec{25, "Cycle time of analog inputs", 2, 1, 100, 0, 65'000},
                     Spec{26, "Idle time of analog inputs", 2, 1, 640, 0, 65'000},
                     Spec{27, "Inhibit time of analog inputs", 2, 1, 20, 0, 65'000},
                     Spec{28, "Configuration word 14", 2, 16, 0, 0, 0xFFFF},
                     Spec{29, "Codes of digital modules", 1, 8, 0, 0, 31},
                     Spec{30, "Codes of screw-in modules", 2, 16, 0, 0, 0xFFFF},
                     Spec{31, "Module name", 1, 8, 0, 0, 255},
                     Spec{32, "Priority group of alarms", 1, 1, 1, 0, 7},
                     Spec{33, "Priority group of digital inputs", 1, 1, 2, 0, 7},
                     Spec{34, "Priority group of digital outputs", 1, 1, 3, 0, 7},
                     Spec{35, "Priority group of analog inputs", 1, 1, 4, 0, 7},
                     Spec{36, "Priority group of analog outputs", 1, 1, 5, 0, 7},
                     Spec{37, "Priority group of requests", 1, 1, 7, 0, 7},
                     Spec{38, "Priority group of responses", 1, 1, 7, 0, 7},
                     Spec{39, "Priority group of SDOs", 1, 1, 6, 0, 7},
                     Spec{40, "Identifier of SYNC", 4, 1, 0, 0, last_id},
                     Spec{41, "Identifier of alarms", 4, 1, 0, 0, last_id},
                     Spec{42, "Identifier of the master's SDO", 4, 1, 0, 0, last_id},
                     Spec{43, "Identifier of the slave's SDO", 4, 1, 0, 0, last_id},
                     Spec{101, "Identifiers of address 1", 2, 10, 0, 0, last_id},
                     Spec{102, "Identifiers of address 2", 2, 10, 0, 0, last_id},
                     Spec{103, "Identifiers of address 3", 2, 10, 0, 0, last_id},
                     Spec{104, "Identifiers of address 4", 2, 10, 0, 0, last_id},
                     Spec{105, "Identifiers of address 5", 2, 10, 0, 0, last_id},
                     Spec{106, "Identifiers of address 6", 2, 10, 0, 0, last_id},
                     Spec{107, "Identifiers of address 7", 2, 10, 0, 0, last_id},
                     Spec{108, "Identifiers of address 8", 2, 10, 0, 0, last_id}};
    for (std::size_t row = 1; row < table.size(); ++row)
        table[row].offset = table[row - 1].offset + table[row - 1].bytes();
    return table;
}();
static_assert(specs.back().offset + specs.back().bytes() == Parameters::size_in_bytes);

constexpr auto specs_by_number = [] {
    std::array<const Spec*, 256> index{};
    for (const Spec& spec : specs) index[spec.number] = &spec;
    return index;
}();

const Spec* find(int number) { return specs_by_number.at(number); }
const Spec& spec_of(P number) { return *find(static_cast<int>(number)); }
std::string key_of(const Spec& spec) { return fmt::format("P{}", spec.number); }

// The entries that a block covers.
struct Block {
    int first = 0;
    int count = 0;
};

Block block_of(const Spec* spec, int block) {
    if (spec == nullptr) return {};
    if (spec->is_directory()) return {block - 1, block >= 1 && block <= spec->entries ? 1 : 0};
    const int first = block * 4 / spec->size;
    return {first, std::clamp(spec->entries - first, 0, 4 / spec->size)};
}

}  // namespace

std::string_view parameter_name(int number) { return find(number) != nullptr ? find(number)->name : ""; }

Parameters::Parameters() {
    for (const Spec& spec : specs) {
        for (int entry = 0; entry < spec.entries; ++entry) set(P(spec.number), entry, spec.fallback);
    }
}

std::uint32_t Parameters::get(P number, int entry) const {
    const Spec& spec = spec_of(number);
    std::uint32_t value = 0;
    for (int byte = 0; byte < spec.size; ++byte)
        value = value << 8 | bytes_[spec.offset + entry * spec.size + byte];
    return value;
}

void Parameters::set(P number, int entry, std::uint32_t value) {
    const Spec& spec = spec_of(number);
    for (int byte = spec.size - 1; byte >= 0; --byte, value >>= 8)
        bytes_[spec.offset + entry * spec.size + byte] = static_cast<std::uint8_t>(value);
}

Duration Parameters::guard_time() const {
    return milliseconds{(get(P::guard_time) >> 8) * (get(P::guard_time) & 0xFF)};
}

std::uint32_t Parameters::directory_id(int address, int column) const {
    return get(P(static_cast<int>(P::directory) + address - 1), column - 1);
}

std::optional<std::uint32_t> Parameters::read_block(int number, int block) const {
    const Block covered = block_of(find(number), block);
    if (covered.count == 0) return std::nullopt;
    std::uint32_t data = 0;
    for (int entry = 0; entry < covered.count; ++entry)
        data |= get(P(number), covered.first + entry) << (32 - 8 * find(number)->size * (entry + 1));
    return data;
}

bool Parameters::write_block(int number, int block, std::uint32_t data) {
    const Spec* spec = find(number);
    const Block covered = block_of(spec, block);
    if (covered.count == 0 || spec->is_read_only()) return false;
    Parameters changed = *this;
    const int bits = 8 * spec->size;
    for (int entry = 0; entry < covered.count; ++entry) {
        const std::uint32_t value = data << (bits * entry) >> (32 - bits);
        // A block of modes may have 0 for the modules that the master does not care about.
        if (value == 0 && spec->least > 0 && data != 0) continue;
        if (!spec->allows(value)) return false;
        changed.set(P(number), covered.first + entry, value);
    }
    *this = changed;
    return true;
}

void Parameters::describe(const Rack& rack, int node) {
    for (int address = 1; address <= most_addresses; ++address) {
        const DigitalPort* port = rack.port(address);
        set(P::digital_codes, address - 1, port != nullptr ? port->code() : 0);
        if (port != nullptr && !port->has_inputs()) set(P::output_mask, address - 1, 0xFF);
        for (int position = 1; position <= positions && address <= analog_addresses; ++position) {
            ScrewIn* unit = rack.unit(address, position);
            set(P::screw_in_codes, unit_index(address, position),
                unit != nullptr ? unit->read_configuration(14) : 0);
        }
    }
    const std::string name = fmt::format("BRCIO{:02}", node);
    for (int letter = 0; letter < 7; ++letter) set(P::module_name, letter, name[letter]);
}

bool Parameters::fits(const Rack& rack) const {
    Parameters actual;
    actual.describe(rack, 0);
    for (int entry = 0; entry < analog_addresses * positions; ++entry) {
        if (get(P::screw_in_codes, entry) >> 8 != actual.get(P::screw_in_codes, entry) >> 8) return false;
        if (entry < most_addresses && get(P::digital_codes, entry) != actual.get(P::digital_codes, entry))
            return false;
    }
    return true;
}

std::uint16_t Parameters::checksum() const {
    unsigned sum = 0;
    for (std::size_t byte = 0; byte < bytes_.size(); ++byte) sum += bytes_[byte] << (byte % 2 == 0 ? 8 : 0);
    return static_cast<std::uint16_t>(sum);
}

Memory::Records Parameters::to_records() const {
    Memory::Records records;
    for (const Spec& spec : specs)
        records[key_of(spec)] = hex_text(std::span{bytes_}.subspan(spec.offset, spec.bytes()));
    return records;
}

std::optional<Parameters> Parameters::from_records(const Memory::Records& records) {
    Parameters stored;
    for (const Spec& spec : specs) {
        const auto record = records.find(key_of(spec));
        if (record == records.end()) continue;
        const std::optional<Bytes> bytes = parse_hex_bytes(record->second);
        if (!bytes || std::ssize(*bytes) != spec.bytes()) return std::nullopt;
        std::copy(bytes->begin(), bytes->end(), stored.bytes_.begin() + spec.offset);
        for (int entry = 0; entry < spec.entries; ++entry) {
            if (!spec.allows(stored.get(P(spec.number), entry))) return std::nullopt;
        }
    }
    return stored;
}

void Parameters::take(const Json& values) {
    std::vector<std::string> keys;
    for (const Spec& spec : specs) {
        if (!spec.is_read_only()) keys.push_back(key_of(spec));
    }
    values.allow_keys(keys);
    for (const Spec& spec : specs) {
        const Json* given = values.find(key_of(spec));
        if (given == nullptr) continue;
        const std::vector<Json> items =
            given->is_array() ? given->items() : std::vector<Json>(spec.entries, *given);
        if (std::ssize(items) > spec.entries)
            given->fail(fmt::format("{} has only {} entries", key_of(spec), spec.entries));
        for (int entry = 0; entry < std::ssize(items); ++entry) {
            const auto value = static_cast<std::uint32_t>(items[entry].as_integer(spec.least, spec.most));
            if (!spec.allows(value))
                items[entry].fail(fmt::format("{} ({}) cannot be 0x{:X}", key_of(spec), spec.name, value));
            set(P(spec.number), entry, value);
        }
    }
}

std::vector<Parameter> Parameters::listed() const {
    std::vector<Parameter> lines;
    for (const Spec& spec : specs) {
        const bool is_bits = spec.most == 255 ? spec.least == 0
                                              : spec.number == 6 || spec.number == 8 ||
                                                    (spec.number >= 28 && spec.number <= 30);
        std::string text;
        for (int entry = 0; entry < spec.entries; ++entry) {
            const std::uint32_t value = get(P(spec.number), entry);
            if (P(spec.number) == P::module_name) {
                if (value != 0) text += static_cast<char>(value);
            } else {
                text += (entry > 0 ? " " : "") +
                        (is_bits ? fmt::format("0x{:0{}X}", value, 2 * spec.size) : std::to_string(value));
            }
        }
        lines.push_back({key_of(spec), std::string{spec.name}, text});
    }
    return lines;
}

}  // namespace canisle::br2003
