// One sub-index of the dictionary: its description, its value, and the behaviour that hangs on it.
//
// The master's writes, by SDO or PDO, pass the limits, then every check(), then change the value, then reach
// every on_write(). Resets and loading stored values call no hook: a model reads its entries anew in
// Device::parameters_loaded(). Hooks add up, so a model may put its own on an entry that a service uses.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <type_traits>
#include <vector>

#include "models/canopen/abort.hpp"
#include "sim/island/node_faults.hpp"

namespace canisle {
class Signal;
}

namespace canisle::canopen {

// Numbered as in CiA 301.
enum class DataType : std::uint8_t {
    boolean = 0x01,
    i8,
    i16,
    i32,
    u8,
    u16,
    u32,
    f32,
    visible_string,
    octet_string,
    unicode_string,
    time_of_day,
    time_difference,
    domain = 0x0F,
    i24,
    f64,
    i40,
    i48,
    i56,
    i64,
    u24,
    u40 = 0x18,
    u48,
    u56,
    u64
};

// 0 for strings and domains, whose length varies.
int bits_of(DataType type);
bool is_signed(DataType type);

template <class T>
constexpr DataType data_type_of() {
    using enum DataType;
    if (std::is_same_v<T, bool>) return boolean;
    if (std::is_floating_point_v<T>) return sizeof(T) == 4 ? f32 : f64;
    if (std::is_signed_v<T>) return sizeof(T) == 1 ? i8 : sizeof(T) == 2 ? i16 : sizeof(T) == 4 ? i32 : i64;
    return sizeof(T) == 1 ? u8 : sizeof(T) == 2 ? u16 : sizeof(T) == 4 ? u32 : u64;
}

constexpr std::uint64_t low_bits(int count) {
    return count >= 64 ? UINT64_MAX : (std::uint64_t{1} << count) - 1;
}

// As an EDS spells them. `rwr` maps only into TPDOs, `rww` only into RPDOs.
enum class Access : std::uint8_t { ro, wo, rw, rwr, rww, constant };

enum class Via : std::uint8_t { sdo, pdo };

class Object;

class Entry {
public:
    // Which of its bits stand for a terminal.
    struct Terminal {
        int first_bit;
        int bits;
        const Signal* signal;
    };

    // It starts read-only. Numbers are given as integers; a REAL as its bit pattern.
    Entry(const Object& object, std::uint8_t sub, std::string name, DataType type, std::int64_t initial);

    // Declaring.
    Entry& writable() { return with_access(Access::rw); }
    Entry& with_access(Access access);
    Entry& mappable(bool yes = true);
    Entry& stored(bool yes = true);
    Entry& kept();  // no reset touches its value
    Entry& range(std::optional<std::int64_t> least, std::optional<std::int64_t> most);
    Entry& longest(std::size_t bytes);  // of a string or domain
    Entry& shows(const Signal& terminal, int first_bit = 0, int bits = 0);

    // These three take effect at the next reset. A string's default is also its value at once.
    Entry& set_default(std::int64_t value);
    Entry& plus_node_id(bool yes = true);
    Entry& set_default_bytes(Bytes bytes);

    // While false, the master finds no such sub-index. It is still reset and stored.
    Entry& exists_if(std::function<bool()> condition);

    // Sees the new number while value() is still the old one. For a string or domain it gets the length.
    Entry& check(std::function<Abort(std::int64_t)> hook);

    // `hook` takes the number or nothing, and returns nothing or an Abort, which brings the old value back.
    template <class Hook>
    Entry& on_write(Hook hook) {
        extra().writers.emplace_back([hook](std::int64_t value) { return call(hook, value); });
        return *this;
    }

    // The value is computed. Looking must change nothing, since the shell looks too.
    Entry& on_read(std::function<std::int64_t()> hook);
    Entry& check_read(std::function<Abort()> hook);

    // The value has gone to the master.
    Entry& on_taken(std::function<void(Via)> hook);

    // The description.
    [[nodiscard]] ObjectAddress address() const { return address_; }
    [[nodiscard]] std::string name() const;
    [[nodiscard]] DataType type() const { return type_; }
    [[nodiscard]] int bits() const { return bits_; }
    [[nodiscard]] bool is_number() const { return bits_ != 0; }
    [[nodiscard]] std::size_t size() const { return is_number() ? (bits_ + 7U) / 8 : extra_->bytes.size(); }
    [[nodiscard]] std::size_t capacity() const { return is_number() ? size() : extra_->longest; }
    [[nodiscard]] Access access() const { return access_; }
    [[nodiscard]] bool is_readable() const { return access_ != Access::wo; }
    [[nodiscard]] bool is_writable() const { return access_ != Access::ro && access_ != Access::constant; }
    [[nodiscard]] bool is_mappable() const { return mappable_; }
    [[nodiscard]] bool is_stored() const { return stored_; }
    [[nodiscard]] bool is_kept() const { return kept_; }
    [[nodiscard]] bool is_node_relative() const { return node_relative_; }
    [[nodiscard]] bool is_computed() const { return computed_; }
    [[nodiscard]] bool exists() const;
    [[nodiscard]] std::int64_t default_value() const { return widened(default_); }  // without the node id
    [[nodiscard]] Bytes default_bytes() const;
    [[nodiscard]] std::optional<std::int64_t> least() const { return extra_ ? extra_->least : std::nullopt; }
    [[nodiscard]] std::optional<std::int64_t> most() const { return extra_ ? extra_->most : std::nullopt; }
    [[nodiscard]] std::span<const Terminal> terminals() const;

    // The value, from inside the device: no access rule applies and no write hook is called.
    [[nodiscard]] std::uint64_t raw() const { return computed_ ? extra_->reader() & low_bits(bits_) : raw_; }
    [[nodiscard]] std::int64_t value() const { return widened(raw()); }
    [[nodiscard]] double real() const { return as_real(raw()); }  // of any numeric type
    [[nodiscard]] Bytes bytes() const;
    [[nodiscard]] std::string text() const;
    void set(std::int64_t value) { raw_ = value & low_bits(bits_); }
    void set_real(double value);
    void set_bytes(std::span<const std::uint8_t> bytes);
    void reset(int node_id);
    [[nodiscard]] bool is_at_default(int node_id) const;

    // The value, from the master. The caller has checked access and length.
    [[nodiscard]] Abort check_limits(std::uint64_t raw) const;
    Abort write(std::uint64_t raw);
    Abort write(std::span<const std::uint8_t> bytes);
    [[nodiscard]] Abort may_read() const;
    void taken(Via via) const {
        if (watched_) extra_->taker(via);
    }

    // Calls a hook with or without its last argument; one that returns nothing accepts.
    template <class Hook, class... First>
    static Abort call(const Hook& hook, std::int64_t value, First... first) {
        if constexpr (!std::is_invocable_v<Hook, First..., std::int64_t>) {
            return call([&](First..., std::int64_t) { return hook(first...); }, value, first...);
        } else if constexpr (std::is_void_v<std::invoke_result_t<Hook, First..., std::int64_t>>) {
            hook(first..., value);
            return Abort::none;
        } else {
            return hook(first..., value);
        }
    }

private:
    // Most entries need none of this.
    struct Extra {
        std::vector<std::function<Abort(std::int64_t)>> checks;
        std::vector<std::function<Abort(std::int64_t)>> writers;
        std::function<std::int64_t()> reader;
        std::function<Abort()> read_check;
        std::function<void(Via)> taker;
        std::function<bool()> condition;
        std::optional<std::int64_t> least;
        std::optional<std::int64_t> most;
        std::vector<Terminal> terminals;
        Bytes bytes;
        Bytes default_bytes;
        std::size_t longest = std::size_t{1} << 20;
    };

    Extra& extra();
    [[nodiscard]] std::int64_t widened(std::uint64_t raw) const {
        return signed_ ? static_cast<std::int64_t>(raw << (64 - bits_)) >> (64 - bits_)
                       : static_cast<std::int64_t>(raw);
    }
    [[nodiscard]] double as_real(std::uint64_t raw) const;
    [[nodiscard]] bool is_below(std::uint64_t left, std::uint64_t right) const;
    [[nodiscard]] Abort run_checks(std::int64_t value) const;
    [[nodiscard]] Abort run_writers(std::int64_t value) const;

    std::uint64_t raw_ = 0;
    std::uint8_t bits_;
    bool signed_;
    bool computed_ = false;
    bool watched_ = false;
    ObjectAddress address_;
    DataType type_;
    Access access_ = Access::ro;
    bool mappable_ = false;
    bool stored_ = false;
    bool kept_ = false;
    bool node_relative_ = false;
    std::uint64_t default_ = 0;
    const Object& object_;
    std::unique_ptr<Extra> extra_;
    std::string name_;
};

// "1017:00"
std::string address_text(ObjectAddress address);

// The first eight bytes at most, low byte first.
std::uint64_t little_endian(std::span<const std::uint8_t> bytes);

}  // namespace canisle::canopen
