#include "models/canopen/pdo_mapping.hpp"

#include <algorithm>

namespace canisle::canopen {

namespace {

constexpr int frame_bits = 64;

ObjectAddress address_in(std::uint32_t word) {
    return {static_cast<std::uint16_t>(word >> 16), static_cast<std::uint8_t>(word >> 8)};
}

int bits_in(std::uint32_t word) { return static_cast<int>(word & 0xFF); }

bool is_dummy(ObjectAddress address) { return address.index >= 1 && address.index <= 7 && address.sub == 0; }

}  // namespace

PdoMapping::PdoMapping(Node& node, std::uint16_t index, Direction direction)
    : node_(node), direction_(direction), record_(node.dictionary().object(index)) {}

void PdoMapping::guard(const std::function<bool()>& is_valid, const std::function<void()>& changed) {
    Entry* count = record_ != nullptr ? record_->find(0) : nullptr;
    if (count == nullptr) return;
    const auto is_locked = [this, is_valid] {
        return !node_.settings().pdo.mapping_while_valid && is_valid();
    };
    count->check([this, is_locked](int wanted) {
        return is_locked() ? Abort::unsupported_access : check_count(wanted);
    });
    count->on_write(changed);
    record_->guard([this, count, is_locked, changed](Entry& entry, std::uint64_t raw, bool written) {
        const bool is_counted = entry.address().sub <= count->value();
        if (written) {
            if (is_counted) changed();
            return Abort::none;
        }
        if (is_locked() || (count->value() != 0 && !node_.settings().pdo.mapping_while_counted))
            return Abort::unsupported_access;
        const auto word = static_cast<std::uint32_t>(raw);
        if (word == 0) return Abort::none;
        if (is_counted && bits_ - bits_in(entry.raw()) + bits_in(word) > frame_bits)
            return Abort::mapping_too_long;
        return check_word(word);
    });
}

Abort PdoMapping::check_word(std::uint32_t word) const {
    const ObjectAddress address = address_in(word);
    const int bits = bits_in(word);
    const PdoSettings& settings = node_.settings().pdo;
    if (is_dummy(address)) {
        const int most = std::max(8, bits_of(static_cast<DataType>(address.index)));
        return refuse_if(!settings.dummies || direction_ != Direction::receive || bits == 0 || bits > most,
                         Abort::not_mappable);
    }
    const Entry* entry = node_.dictionary().look_up(address).entry;
    if (entry == nullptr) return Abort::no_object;
    const bool suits = direction_ == Direction::receive
                           ? entry->is_writable() && entry->access() != Access::rwr
                           : entry->is_readable() && entry->access() != Access::rww;
    const bool fits = entry->is_number()
                          ? bits == entry->bits() || bits == static_cast<int>(8 * entry->size()) ||
                                (settings.partial_entries && bits < entry->bits())
                          : bits % 8 == 0;
    return refuse_if(!entry->is_mappable() || !suits || !fits || bits == 0, Abort::not_mappable);
}

Abort PdoMapping::check_count(int count) const {
    int bits = 0;
    for (int sub = 1; sub <= count; ++sub) {
        if (record_->find(sub) == nullptr) return Abort::mapping_too_long;
    }
    for (int sub = 1; sub <= count; ++sub) {
        const auto word = static_cast<std::uint32_t>((*record_)[sub].raw());
        if (const Abort refusal = check_word(word); refusal != Abort::none) return refusal;
        bits += bits_in(word);
    }
    return refuse_if(bits > frame_bits, Abort::mapping_too_long);
}

void PdoMapping::resolve() {
    fields_.clear();
    bits_ = 0;
    if (record_ == nullptr) return;
    const std::int64_t count = value_or(record_->find(0), 0);
    for (const Entry* place : record_->elements()) {
        const auto word = static_cast<std::uint32_t>(place->raw());
        const int bits = bits_in(word);
        if (place->address().sub > count || bits_ + bits > frame_bits) break;
        if (bits == 0) continue;
        const ObjectAddress address = address_in(word);
        Entry* entry = is_dummy(address) ? nullptr : node_.dictionary().look_up(address).entry;
        if (entry != nullptr && direction_ == Direction::receive && !entry->is_writable()) entry = nullptr;
        fields_.push_back(
            {entry, address, static_cast<std::uint8_t>(bits_), static_cast<std::uint8_t>(bits)});
        bits_ += bits;
    }
}

bool PdoMapping::carries(const Entry& entry) const {
    for (const Field& field : fields_) {
        if (field.entry == &entry) return true;
    }
    return false;
}

std::uint64_t PdoMapping::sample() const {
    const NodeFaults& faults = node_.island().faults();
    std::uint64_t data = 0;
    for (const Field& field : fields_) {
        std::uint64_t raw = 0;
        if (field.entry != nullptr) {
            raw = field.entry->is_number() ? field.entry->raw() : little_endian(field.entry->bytes());
            field.entry->taken(Via::pdo);
        }
        if (const Bytes* forced = faults.override_of(field.address)) raw = little_endian(*forced);
        data |= (raw & low_bits(field.bits)) << field.first_bit;
    }
    return data;
}

void PdoMapping::apply(const Frame& frame) const {
    const std::uint64_t data = frame.little_endian(0, 8);
    // By position, because a write hook may reset the node and so resolve the mapping anew.
    for (std::size_t i = 0; i < fields_.size(); ++i) {
        const Field field = fields_[i];
        if (field.entry == nullptr || field.first_bit + field.bits > 8 * frame.length) continue;
        const std::uint64_t mask = low_bits(field.bits);
        std::uint64_t raw = (data >> field.first_bit) & mask;
        if (!field.entry->is_number()) {
            Frame part;
            part.put_little_endian(0, 8, raw);
            field.entry->write(std::span{part.data.data(), field.bits / 8U});
            continue;
        }
        if (field.bits < field.entry->bits()) raw |= field.entry->raw() & ~mask;
        field.entry->write(raw & low_bits(field.entry->bits()));
    }
}

std::vector<ProcessField> PdoMapping::process_fields() const {
    std::vector<ProcessField> shown;
    for (const Field& field : fields_) {
        if (field.entry == nullptr) continue;
        const bool has_sign = is_signed(field.entry->type());
        if (field.entry->terminals().empty())
            shown.push_back({field.first_bit, field.bits, field.entry->name(), has_sign});
        for (const Entry::Terminal& terminal : field.entry->terminals()) {
            if (terminal.first_bit >= field.bits) continue;
            shown.push_back({field.first_bit + terminal.first_bit,
                             std::min(terminal.bits, field.bits - terminal.first_bit),
                             terminal.signal->path(), has_sign && terminal.bits > 1});
        }
    }
    return shown;
}

}  // namespace canisle::canopen
