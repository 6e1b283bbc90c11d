#include "models/canopen/digital_io.hpp"

#include <algorithm>
#include <utility>

namespace canisle::canopen {

namespace {

constexpr int points_per_bit_object = 128;

// The widest come first, so that the 8-bit objects have the last word where defaults disagree.
std::vector<BitImage::View> views_in(Dictionary& od, std::uint16_t index_8_bits, std::uint16_t index_1_bit) {
    std::vector<BitImage::View> views;
    const auto collect = [&](int index, int width, int first_bit) {
        const Object* array = od.object(index);
        if (array == nullptr) return;
        for (Entry* entry : array->elements()) {
            if (entry->bits() == width || (width == 1 && entry->bits() == 8))
                views.push_back({entry, first_bit + (entry->address().sub - 1) * width});
        }
    };
    collect(index_8_bits + 0x120, 32, 0);
    collect(index_8_bits + 0x100, 16, 0);
    for (int i = 0; i < 8; ++i) collect(index_1_bit + i, 1, i * points_per_bit_object);
    collect(index_8_bits, 8, 0);
    return views;
}

// Some devices give the single-bit objects the type UNSIGNED8.
int width_of(const BitImage::View& view) {
    const int low_byte = view.entry->address().index & 0xFF;
    const int page = view.entry->address().index >> 8;
    return (page == 0x60 || page == 0x62) && low_byte >= 0x20 ? 1 : view.entry->bits();
}

// The bits of a byte that a view of it covers.
std::uint8_t covered(const BitImage::View& view) {
    return width_of(view) == 1 ? 1U << view.first_bit % 8 : 0xFF;
}

}  // namespace

std::size_t BitImage::size_in(Dictionary& od, std::uint16_t index_8_bits, std::uint16_t index_1_bit) {
    int bits = 0;
    for (const View& view : views_in(od, index_8_bits, index_1_bit))
        bits = std::max(bits, view.first_bit + width_of(view));
    return (bits + 7) / 8;
}

// A device whose objects have grown binds again: what is known keeps its value and its one hook.
void BitImage::bind(Dictionary& od, std::uint16_t index_8_bits, std::uint16_t index_1_bit, std::size_t size,
                    std::uint8_t absent, std::function<void(std::size_t, std::uint8_t)> written) {
    bytes_.resize(size, absent);
    const std::vector<std::vector<View>> known = std::exchange(views_, std::vector<std::vector<View>>(size));
    const auto is_known = [&](const View& view) {
        const std::size_t byte = view.first_bit / 8;
        return byte < known.size() && std::any_of(known[byte].begin(), known[byte].end(),
                                                  [&](const View& old) { return old.entry == view.entry; });
    };
    written_ = std::move(written);
    for (const View& view : views_in(od, index_8_bits, index_1_bit)) {
        const std::size_t end = std::min<std::size_t>(size, (view.first_bit + width_of(view) + 7) / 8);
        for (std::size_t byte = view.first_bit / 8; byte < end; ++byte) views_[byte].push_back(view);
        if (view.entry->is_writable() && !is_known(view))
            view.entry->on_write([this, view] { take(view, true); });
    }
}

void BitImage::take(const View& view, bool from_master) {
    const int width = width_of(view);
    const std::uint64_t raw = width == 1 ? (view.entry->raw() != 0 ? 0xFF : 0) : view.entry->raw();
    const std::uint8_t bits = covered(view);
    const std::size_t first = view.first_bit / 8;
    for (std::size_t byte = first; byte < std::min(bytes_.size(), first + (width + 7) / 8); ++byte) {
        const auto value =
            static_cast<std::uint8_t>((bytes_[byte] & ~bits) | (raw >> 8 * (byte - first) & bits));
        bytes_[byte] = value;
        if (!from_master) continue;
        set(byte, value);
        if (written_) written_(byte, bits);
    }
}

void BitImage::load() {
    for (std::size_t byte = 0; byte < bytes_.size(); ++byte) {
        for (const View& view : views_[byte]) {
            if (static_cast<std::size_t>(view.first_bit / 8) == byte) take(view, false);
        }
    }
    for (std::size_t byte = 0; byte < bytes_.size(); ++byte) set(byte, bytes_[byte]);
}

void BitImage::set(std::size_t byte, std::uint8_t value) {
    bytes_[byte] = value;
    for (const View& view : views_[byte]) {
        if (width_of(view) == 1) {
            view.entry->set((value & covered(view)) != 0 ? 1 : 0);
            continue;
        }
        const std::size_t shift = 8 * byte - view.first_bit;
        view.entry->set((view.entry->value() & ~(std::int64_t{0xFF} << shift)) | std::int64_t{value}
                                                                                     << shift);
    }
}

void BitImage::connect(int point, const Signal& terminal) const {
    for (const View& view : views_.at(point / 8)) {
        if ((covered(view) >> point % 8 & 1) != 0) view.entry->shows(terminal, point - view.first_bit, 1);
    }
}

void DigitalInputs::bind(Rules rules) {
    rules_ = rules;
    Dictionary& od = node_.dictionary();
    const std::size_t size = BitImage::size_in(od, 0x6000, 0x6020);
    const auto refresh = [this](std::size_t byte, std::uint8_t) { set(byte, levels_[byte]); };
    levels_.resize(size, 0);
    connected_.resize(size, rules.only_connected ? 0 : 0xFF);
    events_enabled_ = od.find(0x6005);
    values_.bind(od, 0x6000, 0x6020, size, 0);
    polarity_.bind(od, 0x6002, 0x6030, size, 0, refresh);
    filter_.bind(od, 0x6003, 0x6038, size, 0, refresh);
    on_change_.bind(od, 0x6006, 0x6050, size, 0xFF);
    on_rise_.bind(od, 0x6007, 0x6060, size, 0);
    on_fall_.bind(od, 0x6008, 0x6070, size, 0);
}

void DigitalInputs::load() {
    for (BitImage* image : {&polarity_, &filter_, &on_change_, &on_rise_, &on_fall_}) image->load();
    for (std::size_t byte = 0; byte < size(); ++byte) {
        set(byte, levels_[byte]);
        values_.set(byte, logical(byte));
    }
}

void DigitalInputs::connect(int point, const Signal& terminal) {
    values_.connect(point, terminal);
    connected_[point / 8] |= 1U << point % 8;
}

std::uint8_t DigitalInputs::logical(std::size_t byte) const {
    const unsigned ignored = rules_.filter_bit_ignores_input ? filter_[byte] : 0;
    return (levels_[byte] ^ polarity_[byte]) & connected_[byte] & ~ignored;
}

void DigitalInputs::set(std::size_t byte, std::uint8_t levels) {
    levels_[byte] = levels;
    const std::uint8_t value = logical(byte);
    const unsigned changed = value ^ values_[byte];
    if (changed == 0) return;
    values_.set(byte, value);
    const unsigned events =
        changed & (on_change_[byte] | (on_rise_[byte] & value) | (on_fall_[byte] & ~value));
    if (value_or(events_enabled_, 1) == 0) return;
    for (const BitImage::View& view : values_.views(byte)) {
        if ((events & covered(view)) != 0) node_.signal_event(*view.entry);
    }
}

void DigitalOutputs::bind(Rules rules) {
    rules_ = rules;
    Dictionary& od = node_.dictionary();
    const std::size_t size = BitImage::size_in(od, 0x6200, 0x6220);
    const auto refresh = [this](std::size_t byte, std::uint8_t) { update(byte); };
    levels_.resize(size, 0);
    following_.resize(size, 0);
    commands_.bind(od, 0x6200, 0x6220, size, 0, [this](std::size_t byte, std::uint8_t bits) {
        following_[byte] = blocked_ ? following_[byte] & ~bits : following_[byte] | bits;
        update(byte);
    });
    polarity_.bind(od, 0x6202, 0x6240, size, 0, refresh);
    error_mode_.bind(od, 0x6206, 0x6250, size, 0xFF);
    error_value_.bind(od, 0x6207, 0x6260, size, 0);
    mask_.bind(od, 0x6208, 0x6270, size, 0xFF, refresh);
}

void DigitalOutputs::load() {
    for (BitImage* image : {&commands_, &polarity_, &error_mode_, &error_value_, &mask_}) image->load();
    for (std::size_t byte = 0; byte < size(); ++byte) update(byte);
}

void DigitalOutputs::update(std::size_t byte) {
    put(byte, commands_[byte] ^ polarity_[byte], following_[byte] & mask_[byte]);
}

void DigitalOutputs::put(std::size_t byte, unsigned levels, unsigned which) {
    const auto next = static_cast<std::uint8_t>((levels_[byte] & ~which) | (levels & which));
    if (next == levels_[byte]) return;
    levels_[byte] = next;
    changed_(byte);
}

void DigitalOutputs::fall_back() {
    for (std::size_t byte = 0; byte < size(); ++byte) {
        following_[byte] = 0;
        const unsigned held = rules_.error_value_1_holds ? error_value_[byte] : 0;
        put(byte, error_value_[byte], error_mode_[byte] & mask_[byte] & ~held);
    }
}

void DigitalOutputs::switch_off() {
    for (std::size_t byte = 0; byte < size(); ++byte) {
        following_[byte] = 0;
        put(byte, 0, 0xFF);
    }
}

void DigitalOutputs::overwrite_commands() {
    for (std::size_t byte = 0; byte < size(); ++byte) commands_.set(byte, levels_[byte] ^ polarity_[byte]);
}

}  // namespace canisle::canopen
