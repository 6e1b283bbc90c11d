#include "models/canopen/entry.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

#include "models/canopen/dictionary.hpp"

namespace canisle::canopen {

namespace {

Bytes bytes_of(std::uint64_t raw, std::size_t size) {
    Bytes bytes(size);
    for (std::size_t i = 0; i < size; ++i) bytes[i] = static_cast<std::uint8_t>(raw >> (8 * i));
    return bytes;
}

bool is_real(DataType type) { return type == DataType::f32 || type == DataType::f64; }

}  // namespace

int bits_of(DataType type) {
    switch (type) {
        case DataType::boolean: return 1;
        case DataType::i8:
        case DataType::u8: return 8;
        case DataType::i16:
        case DataType::u16: return 16;
        case DataType::i24:
        case DataType::u24: return 24;
        case DataType::i32:
        case DataType::u32:
        case DataType::f32: return 32;
        case DataType::i40:
        case DataType::u40: return 40;
        case DataType::i48:
        case DataType::u48:
        case DataType::time_of_day:
        case DataType::time_difference: return 48;
        case DataType::i56:
        case DataType::u56: return 56;
        case DataType::i64:
        case DataType::u64:
        case DataType::f64: return 64;
        default: return 0;
    }
}

bool is_signed(DataType type) {
    return (type >= DataType::i8 && type <= DataType::i32) || type == DataType::i24 ||
           (type >= DataType::i40 && type <= DataType::i64);
}

std::string address_text(ObjectAddress address) {
    return fmt::format("{:04X}:{:02X}", address.index, address.sub);
}

std::uint64_t little_endian(std::span<const std::uint8_t> bytes) {
    std::uint64_t raw = 0;
    for (std::size_t i = std::min<std::size_t>(bytes.size(), 8); i-- > 0;) raw = (raw << 8) | bytes[i];
    return raw;
}

Entry::Entry(const Object& object, std::uint8_t sub, std::string name, DataType type, std::int64_t initial)
    : bits_(static_cast<std::uint8_t>(bits_of(type))),
      signed_(is_signed(type)),
      address_{object.index(), sub},
      type_(type),
      object_(object),
      name_(std::move(name)) {
    raw_ = default_ = initial & low_bits(bits_);
    if (!is_number()) extra();
}

Entry::Extra& Entry::extra() {
    if (!extra_) extra_ = std::make_unique<Extra>();
    return *extra_;
}

Entry& Entry::with_access(Access access) {
    access_ = access;
    return *this;
}

Entry& Entry::mappable(bool yes) {
    mappable_ = yes;
    return *this;
}

Entry& Entry::stored(bool yes) {
    stored_ = yes;
    return *this;
}

Entry& Entry::kept() {
    kept_ = true;
    return *this;
}

Entry& Entry::range(std::optional<std::int64_t> least, std::optional<std::int64_t> most) {
    extra().least = least;
    extra().most = most;
    return *this;
}

Entry& Entry::longest(std::size_t bytes) {
    extra().longest = bytes;
    return *this;
}

Entry& Entry::shows(const Signal& terminal, int first_bit, int bits) {
    extra().terminals.push_back({first_bit, bits == 0 ? bits_ : bits, &terminal});
    return *this;
}

Entry& Entry::set_default(std::int64_t value) {
    default_ = value & low_bits(bits_);
    return *this;
}

Entry& Entry::plus_node_id(bool yes) {
    node_relative_ = yes;
    return *this;
}

Entry& Entry::set_default_bytes(Bytes bytes) {
    if (is_number()) return set_default(static_cast<std::int64_t>(little_endian(bytes)));
    extra_->bytes = bytes;
    extra_->default_bytes = std::move(bytes);
    return *this;
}

Entry& Entry::exists_if(std::function<bool()> condition) {
    extra().condition = std::move(condition);
    return *this;
}

Entry& Entry::check(std::function<Abort(std::int64_t)> hook) {
    extra().checks.push_back(std::move(hook));
    return *this;
}

Entry& Entry::on_read(std::function<std::int64_t()> hook) {
    extra().reader = std::move(hook);
    computed_ = true;
    return *this;
}

Entry& Entry::check_read(std::function<Abort()> hook) {
    extra().read_check = std::move(hook);
    return *this;
}

Entry& Entry::on_taken(std::function<void(Via)> hook) {
    if (watched_) {
        hook = [first = std::move(extra_->taker), second = std::move(hook)](Via via) {
            first(via);
            second(via);
        };
    }
    extra().taker = std::move(hook);
    watched_ = true;
    return *this;
}

std::string Entry::name() const {
    if (!name_.empty()) return name_;
    if (object_.code() == ObjectCode::variable) return object_.name();
    if (address_.sub == 0) return "Highest sub-index supported";
    return fmt::format("{} {}", object_.name(), address_.sub);
}

bool Entry::exists() const {
    return object_.exists() && object_.reaches(address_.sub) &&
           (!extra_ || !extra_->condition || extra_->condition());
}

Bytes Entry::default_bytes() const {
    return is_number() ? bytes_of(default_, size()) : extra_->default_bytes;
}

std::span<const Entry::Terminal> Entry::terminals() const {
    return extra_ ? std::span<const Terminal>{extra_->terminals} : std::span<const Terminal>{};
}

double Entry::as_real(std::uint64_t raw) const {
    if (type_ == DataType::f32) return std::bit_cast<float>(static_cast<std::uint32_t>(raw));
    if (type_ == DataType::f64) return std::bit_cast<double>(raw);
    return signed_ ? static_cast<double>(widened(raw)) : static_cast<double>(raw);
}

Bytes Entry::bytes() const { return is_number() ? bytes_of(raw(), size()) : extra_->bytes; }

std::string Entry::text() const {
    if (type_ == DataType::visible_string)
        return in_quotes(std::string{extra_->bytes.begin(), extra_->bytes.end()});
    if (!is_number()) return hex_text(extra_->bytes);
    if (is_real(type_)) return fmt::format("{}", real());
    if (signed_ || bits_ == 1) return fmt::format("{}", value());
    return fmt::format("0x{:0{}X}", raw(), 2 * size());
}

void Entry::set_real(double value) {
    if (type_ == DataType::f32) return set(std::bit_cast<std::uint32_t>(static_cast<float>(value)));
    if (type_ == DataType::f64) return set(std::bit_cast<std::int64_t>(value));
    set(std::llround(value));
}

void Entry::set_bytes(std::span<const std::uint8_t> bytes) {
    if (is_number()) return set(static_cast<std::int64_t>(little_endian(bytes)));
    extra_->bytes.assign(bytes.begin(), bytes.end());
}

void Entry::reset(int node_id) {
    if (is_number()) return set(static_cast<std::int64_t>(default_ + (node_relative_ ? node_id : 0)));
    extra_->bytes = extra_->default_bytes;
}

bool Entry::is_at_default(int node_id) const {
    if (!is_number()) return extra_->bytes == extra_->default_bytes;
    return raw() == ((default_ + (node_relative_ ? node_id : 0)) & low_bits(bits_));
}

bool Entry::is_below(std::uint64_t left, std::uint64_t right) const {
    if (is_real(type_)) return as_real(left) < as_real(right);
    return signed_ ? widened(left) < widened(right) : left < right;
}

Abort Entry::check_limits(std::uint64_t raw) const {
    const std::uint64_t mask = low_bits(bits_);
    if (raw > mask) return Abort::invalid_value;
    if (!extra_) return Abort::none;
    if (extra_->most && is_below(*extra_->most & mask, raw)) return Abort::value_too_high;
    return refuse_if(extra_->least && is_below(raw, *extra_->least & mask), Abort::value_too_low);
}

Abort Entry::run_checks(std::int64_t value) const {
    for (const auto& hook : extra_->checks) {
        if (const Abort refusal = hook(value); refusal != Abort::none) return refusal;
    }
    return Abort::none;
}

Abort Entry::run_writers(std::int64_t value) const {
    for (const auto& hook : extra_->writers) {
        if (const Abort refusal = hook(value); refusal != Abort::none) return refusal;
    }
    return Abort::none;
}

Abort Entry::write(std::uint64_t raw) {
    Abort refusal = check_limits(raw);
    if (refusal == Abort::none && extra_) refusal = run_checks(widened(raw));
    const bool is_guarded = object_.guard() && address_.sub != 0;
    if (refusal == Abort::none && is_guarded) refusal = object_.guard()(*this, raw, false);
    if (refusal != Abort::none) return refusal;
    const std::uint64_t before = std::exchange(raw_, raw);
    if (extra_) refusal = run_writers(widened(raw));
    if (refusal == Abort::none && is_guarded) refusal = object_.guard()(*this, raw, true);
    if (refusal != Abort::none) raw_ = before;
    return refusal;
}

Abort Entry::write(std::span<const std::uint8_t> bytes) {
    if (is_number()) return write(little_endian(bytes));
    const auto length = static_cast<std::int64_t>(bytes.size());
    Abort refusal = run_checks(length);
    if (refusal != Abort::none) return refusal;
    Bytes before = std::exchange(extra_->bytes, Bytes(bytes.begin(), bytes.end()));
    refusal = run_writers(length);
    if (refusal != Abort::none) extra_->bytes = std::move(before);
    return refusal;
}

Abort Entry::may_read() const {
    if (!is_readable()) return Abort::write_only;
    return extra_ && extra_->read_check ? extra_->read_check() : Abort::none;
}

}  // namespace canisle::canopen
