#include "models/canopen/store.hpp"

#include <utility>

namespace canisle::canopen {

namespace {

const char* const section = "parameters";
const char* const rack_record = "rack";

std::optional<ObjectAddress> address_of(const std::string& key) {
    const std::vector<std::string_view> parts = split(key, ':');
    const auto index = parts.size() == 2 ? parse_hex(parts[0]) : std::nullopt;
    const auto sub = parts.size() == 2 ? parse_hex(parts[1]) : std::nullopt;
    if (!index || !sub || *index > 0xFFFF || *sub > 0xFF) return std::nullopt;
    return ObjectAddress{static_cast<std::uint16_t>(*index), static_cast<std::uint8_t>(*sub)};
}

void erase_range(Memory::Records& records, IndexRange range) {
    std::erase_if(records, [range](const auto& record) {
        const auto address = address_of(record.first);
        return address && range.contains(address->index);
    });
}

bool suits(const Entry& entry, const Bytes& bytes) {
    if (!entry.is_number()) return bytes.size() <= entry.capacity();
    if (bytes.size() != entry.size()) return false;
    return bytes == entry.default_bytes() || entry.check_limits(little_endian(bytes)) == Abort::none;
}

}  // namespace

void ParameterStore::bind() {
    bind_command(0x1010, save_signature);
    bind_command(0x1011, load_signature);
}

void ParameterStore::bind_command(std::uint16_t index, std::uint32_t signature) {
    const Object* commands = node_.dictionary().object(index);
    if (commands == nullptr) return;
    for (Entry* entry : commands->elements()) {
        entry->stored(false).on_read([entry] { return entry->default_value(); });
        entry->on_write([this, signature, sub = entry->address().sub](std::uint32_t written) {
            const StoreSettings& settings = node_.settings().store;
            const auto group = settings.groups.find(sub);
            if (written != signature || group == settings.groups.end()) return Abort::cannot_store;
            node_.stay_busy(settings.write_time, settings.deaf_while_writing);
            if (signature == save_signature) {
                save(group->second);
                node_.parameters_stored(group->second);
            } else {
                erase(group->second);
                node_.parameters_erased(group->second);
            }
            return Abort::none;
        });
    }
}

bool ParameterStore::is_for_another_rack() const {
    const Memory::Records* records = node_.island().memory().load(section);
    if (records == nullptr) return false;
    const auto rack = records->find(rack_record);
    return (rack == records->end() ? "" : rack->second) != node_.settings().store.rack;
}

Memory::Records ParameterStore::usable_records() const {
    const Memory::Records* records = node_.island().memory().load(section);
    return records == nullptr || is_for_another_rack() ? Memory::Records{} : *records;
}

void ParameterStore::put(Memory::Records& records, const Entry& entry) const {
    if (entry.is_node_relative() && entry.is_at_default(node_.node_id())) {
        records.erase(address_text(entry.address()));
    } else {
        records[address_text(entry.address())] = hex_text(entry.bytes());
    }
}

bool ParameterStore::write(Memory::Records records) {
    Memory& memory = node_.island().memory();
    const Memory::Records* before = memory.load(section);
    records.erase(rack_record);
    if (records.empty()) {
        const bool had_any = before != nullptr;
        memory.erase(section);
        return had_any;
    }
    if (const std::string& rack = node_.settings().store.rack; !rack.empty()) records[rack_record] = rack;
    if (before != nullptr && *before == records) return false;
    memory.store(section, std::move(records));
    return true;
}

bool ParameterStore::save(IndexRange range) {
    Memory::Records records = usable_records();
    erase_range(records, range);
    node_.dictionary().for_each(range, [&](const Entry& entry) {
        if (entry.is_stored()) put(records, entry);
    });
    return write(std::move(records));
}

void ParameterStore::save(const Entry& entry) {
    Memory::Records records = usable_records();
    put(records, entry);
    write(std::move(records));
}

bool ParameterStore::erase(IndexRange range) {
    Memory::Records records = usable_records();
    erase_range(records, range);
    return write(std::move(records));
}

void ParameterStore::load_defaults(IndexRange range, bool parameters_only) {
    node_.dictionary().for_each(range, [&](Entry& entry) {
        if (!entry.is_kept() && (entry.is_stored() || !parameters_only)) entry.reset(node_.node_id());
    });
}

bool ParameterStore::load(IndexRange range, bool parameters_only) {
    load_defaults(range, parameters_only);
    std::vector<std::pair<Entry*, Bytes>> values;
    for (const auto& [key, text] : usable_records()) {
        const auto address = address_of(key);
        Entry* entry = address ? node_.dictionary().find(address->index, address->sub) : nullptr;
        if (entry == nullptr || !entry->is_stored()) continue;
        std::optional<Bytes> bytes = text.empty() ? Bytes{} : parse_hex_bytes(text);
        if (!bytes || !suits(*entry, *bytes)) {
            // As after a failed checksum, none of it counts.
            if (!std::exchange(has_warned_, true)) {
                node_.island().warn("the stored value " + in_quotes(text) + " does not suit " + key +
                                    ", so the defaults apply");
            }
            return false;
        }
        if (range.contains(address->index)) values.emplace_back(entry, std::move(*bytes));
    }
    for (const auto& [entry, bytes] : values) entry->set_bytes(bytes);
    return !values.empty();
}

}  // namespace canisle::canopen
