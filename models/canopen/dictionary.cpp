#include "models/canopen/dictionary.hpp"

#include <algorithm>
#include <stdexcept>

namespace canisle::canopen {

namespace {

auto place_of(const std::vector<Entry*>& entries, int sub) {
    return std::partition_point(entries.begin(), entries.end(),
                                [sub](const Entry* entry) { return entry->address().sub < sub; });
}

[[noreturn]] void misdeclared(std::uint16_t index, int sub, const char* how) {
    throw std::logic_error(address_text({index, static_cast<std::uint8_t>(sub)}) + how);
}

}  // namespace

Entry& Object::add(int sub, std::string name, DataType type, std::int64_t initial) {
    const bool is_last = entries_.empty() || entries_.back()->address().sub < sub;
    if (sub > 255 || (!is_last && find(sub) != nullptr)) misdeclared(index_, sub, " is declared twice");
    Entry& entry = pool_.emplace_back(*this, static_cast<std::uint8_t>(sub), std::move(name), type, initial);
    entries_.insert(is_last ? entries_.cend() : place_of(entries_, sub), &entry);
    return entry;
}

Object& Object::exists_if(std::function<bool()> condition) {
    condition_ = std::move(condition);
    return *this;
}

Object& Object::ends_at_count() {
    ends_at_count_ = true;
    return *this;
}

Object& Object::writable() {
    for (Entry* entry : elements()) entry->writable();
    return *this;
}

Object& Object::mappable() {
    for (Entry* entry : elements()) entry->mappable();
    return *this;
}

Object& Object::stored() {
    for (Entry* entry : elements()) entry->stored();
    return *this;
}

Object& Object::range(std::int64_t least, std::int64_t most) {
    for (Entry* entry : elements()) entry->range(least, most);
    return *this;
}

Object& Object::check(const std::function<Abort(int, std::int64_t)>& hook) {
    for (Entry* entry : elements())
        entry->check([hook, sub = entry->address().sub](std::int64_t value) { return hook(sub, value); });
    return *this;
}

Object& Object::on_read(const std::function<std::int64_t(int)>& hook) {
    for (Entry* entry : elements()) entry->on_read([hook, sub = entry->address().sub] { return hook(sub); });
    return *this;
}

std::span<Entry* const> Object::elements() const { return {place_of(entries_, 1), entries_.end()}; }

Entry* Object::find(int sub) const {
    const auto place = place_of(entries_, sub);
    return place != entries_.end() && (*place)->address().sub == sub ? *place : nullptr;
}

Entry& Object::operator[](int sub) const {
    Entry* entry = find(sub);
    if (entry == nullptr) misdeclared(index_, sub, " is not declared");
    return *entry;
}

Object& Dictionary::add(std::uint16_t index, std::string name, ObjectCode code) {
    const auto [place, is_new] = objects_.try_emplace(index, pool_, index, std::move(name), code);
    if (!is_new) misdeclared(index, 0, " is declared twice");
    return place->second;
}

Entry& Dictionary::text(std::uint16_t index, std::string name, std::string_view text) {
    return add(index, std::move(name), ObjectCode::variable)
        .add(0, {}, DataType::visible_string)
        .set_default_bytes(Bytes(text.begin(), text.end()));
}

Object& Dictionary::array(std::uint16_t index, std::string name, DataType type, int count,
                          std::int64_t initial) {
    Object& array = add(index, std::move(name), ObjectCode::array);
    array.add<std::uint8_t>(0, {}, count);
    for (int sub = 1; sub <= count; ++sub) array.add(sub, {}, type, initial);
    return array;
}

Object& Dictionary::record(std::uint16_t index, std::string name, int highest_sub) {
    Object& record = add(index, std::move(name), ObjectCode::record);
    record.add<std::uint8_t>(0, {}, highest_sub);
    return record;
}

Object* Dictionary::object(std::uint16_t index) {
    const auto found = objects_.find(index);
    return found == objects_.end() ? nullptr : &found->second;
}

Entry* Dictionary::find(std::uint16_t index, int sub) const {
    const auto found = objects_.find(index);
    return found == objects_.end() ? nullptr : found->second.find(sub);
}

Entry& Dictionary::at(std::uint16_t index, int sub) const {
    Entry* entry = find(index, sub);
    if (entry == nullptr) misdeclared(index, sub, " is not declared");
    return *entry;
}

Dictionary::Lookup Dictionary::look_up(ObjectAddress address) const {
    const auto found = objects_.find(address.index);
    if (found == objects_.end() || !found->second.exists()) return {nullptr, Abort::no_object};
    Entry* entry = found->second.find(address.sub);
    if (entry == nullptr || !entry->exists()) return {nullptr, Abort::no_sub_index};
    return {entry, Abort::none};
}

}  // namespace canisle::canopen
