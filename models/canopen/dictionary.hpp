// The object dictionary. Entries never move or go away, so services and models keep pointers to them. More
// may be added at any time.
//
//     od.variable<std::uint16_t>(0x2001, "Time base", 3).writable().stored().range(1, 10);
//     od.array<std::uint16_t>(0x2000, "Filter", 12, 1).writable().on_write([this](int sub) { ... });
#pragma once

#include <deque>
#include <map>
#include <string_view>

#include "models/canopen/entry.hpp"

namespace canisle::canopen {

// Numbered as in CiA 301.
enum class ObjectCode : std::uint8_t { domain = 2, variable = 7, array = 8, record = 9 };

// Both ends included.
struct IndexRange {
    std::uint16_t first = 0;
    std::uint16_t last = 0;

    [[nodiscard]] constexpr bool contains(std::uint16_t index) const {
        return index >= first && index <= last;
    }
};

namespace area {
inline constexpr IndexRange all{0x0000, 0xFFFF};
inline constexpr IndexRange communication{0x1000, 0x1FFF};
inline constexpr IndexRange manufacturer{0x2000, 0x5FFF};
inline constexpr IndexRange profile{0x6000, 0x9FFF};
inline constexpr IndexRange application{0x2000, 0x9FFF};
}  // namespace area

class Object {
public:
    Object(std::deque<Entry>& pool, std::uint16_t index, std::string name, ObjectCode code)
        : pool_(pool), index_(index), code_(code), name_(std::move(name)) {}
    Object(const Object&) = delete;
    Object& operator=(const Object&) = delete;

    // An empty name becomes the object's, with the sub-index. Adding a sub-index twice is a logic_error.
    Entry& add(int sub, std::string name, DataType type, std::int64_t initial = 0);
    template <class T>
    Entry& add(int sub, std::string name, std::int64_t initial = 0) {
        return add(sub, std::move(name), data_type_of<T>(), initial);
    }

    // While false, the master finds no such object.
    Object& exists_if(std::function<bool()> condition);

    // Sub-indices above the value of sub-index 0 do not exist, for an array that follows the rack.
    Object& ends_at_count();
    [[nodiscard]] bool reaches(int sub) const { return !ends_at_count_ || sub <= entries_.front()->value(); }

    // As in Entry, for each present entry from sub-index 1. Hooks get the sub-index first.
    Object& writable();
    Object& mappable();
    Object& stored();
    Object& range(std::int64_t least, std::int64_t most);
    Object& check(const std::function<Abort(int sub, std::int64_t)>& hook);
    Object& on_read(const std::function<std::int64_t(int sub)>& hook);
    template <class Hook>
    Object& on_write(Hook hook) {
        for (Entry* entry : elements()) {
            const int sub = entry->address().sub;
            entry->on_write([hook, sub](std::int64_t value) { return Entry::call(hook, value, sub); });
        }
        return *this;
    }

    // One hook for all numbers from sub-index 1, which costs nothing per entry: called before a write, which
    // it may refuse, and again when it is `written`. The PDO service uses that of the mapping records.
    using Guard = std::function<Abort(Entry&, std::uint64_t raw, bool written)>;
    void guard(Guard hook) { guard_ = std::move(hook); }
    [[nodiscard]] const Guard& guard() const { return guard_; }

    [[nodiscard]] std::uint16_t index() const { return index_; }
    [[nodiscard]] const std::string& name() const { return name_; }
    [[nodiscard]] ObjectCode code() const { return code_; }
    [[nodiscard]] bool exists() const { return !condition_ || condition_(); }

    // By sub-index, whether they exist just now or not. elements() leaves out sub-index 0.
    [[nodiscard]] const std::vector<Entry*>& entries() const { return entries_; }
    [[nodiscard]] std::span<Entry* const> elements() const;
    [[nodiscard]] Entry* find(int sub) const;

    // A missing one is a logic_error.
    Entry& operator[](int sub) const;

private:
    std::deque<Entry>& pool_;
    std::uint16_t index_;
    ObjectCode code_;
    bool ends_at_count_ = false;
    std::string name_;
    std::vector<Entry*> entries_;
    std::function<bool()> condition_;
    Guard guard_;
};

class Dictionary {
public:
    // With no entry yet. Adding an index twice is a logic_error.
    Object& add(std::uint16_t index, std::string name, ObjectCode code);

    template <class T>
    Entry& variable(std::uint16_t index, std::string name, std::int64_t initial = 0) {
        return add(index, std::move(name), ObjectCode::variable).add<T>(0, {}, initial);
    }
    Entry& text(std::uint16_t index, std::string name, std::string_view text);

    // Sub-index 0 is an ordinary entry that holds `count`; set_default() or on_read() lets it say otherwise.
    Object& array(std::uint16_t index, std::string name, DataType type, int count, std::int64_t initial = 0);
    template <class T>
    Object& array(std::uint16_t index, std::string name, int count, std::int64_t initial = 0) {
        return array(index, std::move(name), data_type_of<T>(), count, initial);
    }

    // With only sub-index 0 so far.
    Object& record(std::uint16_t index, std::string name, int highest_sub);

    // What was declared, whether it exists just now or not. at() throws a logic_error for what was not.
    [[nodiscard]] Object* object(std::uint16_t index);
    [[nodiscard]] Entry* find(std::uint16_t index, int sub = 0) const;
    [[nodiscard]] Entry& at(std::uint16_t index, int sub = 0) const;
    [[nodiscard]] const std::map<std::uint16_t, Object>& objects() const { return objects_; }

    // What the master finds: an entry, or else why not.
    struct Lookup {
        Entry* entry;
        Abort refusal;
    };
    [[nodiscard]] Lookup look_up(ObjectAddress address) const;

    template <class Visit>
    void for_each(IndexRange range, Visit visit) const {
        for (auto at = objects_.lower_bound(range.first); at != objects_.end() && at->first <= range.last;
             ++at) {
            for (Entry* entry : at->second.entries()) visit(*entry);
        }
    }

private:
    std::deque<Entry> pool_;
    std::map<std::uint16_t, Object> objects_;
};

// For an entry that a device may lack.
inline std::int64_t value_or(const Entry* entry, std::int64_t absent) {
    return entry != nullptr ? entry->value() : absent;
}

// For a time, in its own unit. Whatever type an EDS gives the entry, the result cannot overflow a Duration.
inline std::int64_t count_or_0(const Entry* entry) { return static_cast<std::uint32_t>(value_or(entry, 0)); }

}  // namespace canisle::canopen
