#include "models/br_x20/process_image.hpp"

#include <algorithm>
#include <cstdlib>

#include "models/canopen/standard_objects.hpp"

namespace canisle::br_x20 {

using namespace canopen;

namespace {

constexpr int most_subs = 254;
constexpr int bits_per_object = 128;
constexpr int bit_objects = 8;
constexpr std::array<U16, 2> first_bit_object{0x6020, 0x6220};
constexpr std::array analog_input_views{0x6400, 0x6401, 0x6402};

struct Array {
    enum class Role : U8 { input, output, parameter };

    U16 index;
    const char* name;
    int area;
    DataType type;
    Role role = Role::parameter;
    int initial = 0;
};

using enum DataType;
using Role = Array::Role;

constexpr std::array<Array, 19> arrays{
    {{0x6000, "Read input 8-bit", 0, u8, Role::input},
     {0x6006, "Interrupt mask any change 8-bit", 0, u8, Role::parameter, 0xFF},
     {0x6007, "Interrupt mask low-to-high 8-bit", 0, u8},
     {0x6008, "Interrupt mask high-to-low 8-bit", 0, u8},
     {0x6200, "Write output 8-bit", 1, u8, Role::output},
     {0x6206, "Error mode output 8-bit", 1, u8, Role::parameter, 0xFF},
     {0x6207, "Error value output 8-bit", 1, u8},
     {0x6400, "Read analogue input 8-bit", 2, i8, Role::input},
     {0x6401, "Read analogue input 16-bit", 2, i16, Role::input},
     {0x6402, "Read analogue input 32-bit", 2, i32, Role::input},
     {0x6410, "Write analogue output 8-bit", 3, i8, Role::output},
     {0x6411, "Write analogue output 16-bit", 3, i16, Role::output},
     {0x6412, "Write analogue output 32-bit", 3, i32, Role::output},
     {0x6421, "Analogue input trigger selection", 2, u8, Role::parameter, 7},
     {0x6424, "Analogue input interrupt upper limit", 2, i32},
     {0x6425, "Analogue input interrupt lower limit", 2, i32},
     {0x6426, "Analogue input interrupt delta", 2, u32},
     {0x6443, "Analogue output error mode", 3, u8, Role::parameter, 1},
     {0x6444, "Analogue output error value", 3, i32}}};

void give_role(Entry& entry, Role role) {
    if (role == Role::parameter) entry.writable().stored();
    if (role == Role::output) entry.writable();
    entry.mappable(role != Role::parameter);
}

}  // namespace

ProcessImage::ProcessImage(Node& node, std::function<void(int)> output_changed)
    : node_(node),
      output_changed_(std::move(output_changed)),
      digital_inputs_(node),
      digital_outputs_(node, [this](std::size_t byte) { tell(digital_out, byte); }),
      analog_inputs_(node),
      analog_outputs_(node, [this](std::size_t channel) { tell(analog_out, channel); }) {
    declare_objects();
}

void ProcessImage::tell(Area area, std::size_t place) const {
    if (place < owners_[area].size()) output_changed_(owners_[area][place]);
}

int ProcessImage::count(Area area) const {
    return offers_all_ ? most_subs : static_cast<int>(owners_[area].size());
}

void ProcessImage::declare_objects() {
    Dictionary& od = node_.dictionary();
    od.variable<bool>(0x6005, "Global interrupt enable digital", 1).writable().stored();
    od.variable<bool>(0x6423, "Analogue input global interrupt enable").writable().stored();
    for (const Array& array : arrays) {
        od.array(array.index, array.name, array.type, 0)
            .ends_at_count()[0]
            .on_read([this, area = static_cast<Area>(array.area)] { return count(area); });
    }
    for (const Area area : {digital_in, digital_out}) {
        for (int i = 0; i < bit_objects; ++i) {
            const auto bits = [this, area, i] {
                return std::clamp(8 * count(area) - i * bits_per_object, 0, bits_per_object);
            };
            const std::string name =
                (area == digital_in ? "Read input bit from " : "Write output bit from ") +
                std::to_string(i * bits_per_object + 1);
            Object& object = od.array<bool>(first_bit_object.at(area) + i, name, 0).ends_at_count();
            object.exists_if([bits, i] { return i == 0 || bits() > 0; })[0].on_read(bits);
        }
    }
}

void ProcessImage::grow() {
    Dictionary& od = node_.dictionary();
    const std::array<int, areas> before = declared_;
    for (const Area area : {digital_in, digital_out, analog_in, analog_out})
        declared_[area] = std::max(declared_[area], count(area));
    if (declared_ == before) return;
    for (const Array& array : arrays) {
        Object& object = *od.object(array.index);
        for (int sub = before.at(array.area) + 1; sub <= declared_.at(array.area); ++sub)
            give_role(object.add(sub, {}, array.type, array.initial), array.role);
    }
    for (const Area area : {digital_in, digital_out}) {
        for (int bit = 8 * before[area]; bit < std::min(8 * declared_[area], bit_objects * bits_per_object);
             ++bit) {
            Object& object = *od.object(first_bit_object.at(area) + bit / bits_per_object);
            give_role(object.add<bool>(bit % bits_per_object + 1, {}),
                      area == digital_in ? Role::input : Role::output);
        }
    }
    digital_inputs_.bind({});
    digital_outputs_.bind({});
    analog_inputs_.bind({.delta_only_beyond_limits = true});
    analog_outputs_.bind({});
    last_sent_.resize(declared_[analog_in]);
    for (int channel = before[analog_in]; channel < declared_[analog_in]; ++channel) {
        for (const int index : analog_input_views) {
            od.at(index, channel + 1).on_taken([this, channel, &whole = od.at(0x6402, channel + 1)](Via via) {
                if (via == Via::pdo) last_sent_[channel] = whole.value();
            });
        }
    }
}

void ProcessImage::offer_all(bool all) {
    offers_all_ = all;
    grow();
}

void ProcessImage::clear() {
    switch_off();
    for (std::size_t byte = 0; byte < digital_inputs_.size(); ++byte) digital_inputs_.set(byte, 0);
    for (std::size_t channel = 0; channel < analog_inputs_.size(); ++channel) analog_inputs_.set(channel, 0);
    owners_ = {};
    terminals_ = {};
    offers_all_ = false;
}

std::optional<ProcessImage::Place> ProcessImage::allot(int position, Direction direction, bool is_analog,
                                                       int size, const std::vector<Signal*>& terminals) {
    const bool is_input = direction == Direction::input;
    const Area area = is_analog ? (is_input ? analog_in : analog_out) : (is_input ? digital_in : digital_out);
    const int first = count(area);
    const int subs = is_analog ? 1 : size;
    if (first + subs > most_subs) return std::nullopt;
    owners_[area].resize(first + subs, position);
    terminals_[area].insert(terminals_[area].end(), terminals.begin(), terminals.end());
    terminals_[area].resize(owners_[area].size() * (is_analog ? 1 : 8));
    return Place{is_analog, first, size};
}

void ProcessImage::finish() {
    grow();
    Dictionary& od = node_.dictionary();
    for (const auto& [first_record, digital, analog] :
         {std::array<U16, 3>{0x1600, 0x6200, 0x6411}, {0x1A00, 0x6000, 0x6401}}) {
        U16 index = first_record;
        for (const Mapping& mapping :
             default_mappings(mapping_of_array(od, digital), mapping_of_array(od, analog), 4))
            set_default_mapping(od, index++, mapping);
    }
}

void ProcessImage::load() {
    digital_inputs_.load();
    digital_outputs_.load();
    analog_inputs_.load();
    analog_outputs_.load();
}

// As in CiA 401, the delta holds back repeated events beyond a limit. Besides, the manual makes an event
// of crossing a limit, and of the delta alone.
void ProcessImage::set_analog_input(int channel, std::int32_t value, int unused_bits) {
    const std::int64_t significant = -(std::int64_t{1} << unused_bits);
    const Dictionary& od = node_.dictionary();
    const auto of = [&](int index) { return od.at(index, channel + 1).value(); };
    const std::int64_t before = of(0x6402);
    const bool moved = std::abs(value - last_sent_[channel]) > of(0x6426);
    analog_inputs_.set_32_bits(channel, value, significant);
    if (value == before || od.at(0x6423).raw() == 0) return;
    const std::int64_t upper = of(0x6424) & significant;
    const std::int64_t lower = of(0x6425) & significant;
    const bool rose_above = before < upper && value >= upper;
    const bool fell_below = before >= lower && value < lower;
    const int met = (rose_above ? 1 : 0) | (fell_below ? 2 : 0) | (moved ? 4 : 0);
    if ((of(0x6421) & met) == 0) return;
    for (const int index : analog_input_views) node_.signal_event(od.at(index, channel + 1));
}

void ProcessImage::set_input(const Place& place, U32 value) {
    if (place.is_analog) {
        const int unused_bits = 32 - 8 * place.size;
        return set_analog_input(place.first, static_cast<std::int32_t>(value << unused_bits), unused_bits);
    }
    for (int byte = 0; byte < place.size; ++byte)
        digital_inputs_.set(place.first + byte, static_cast<U8>(value >> 8 * byte));
}

U32 ProcessImage::output(const Place& place) const {
    if (place.is_analog)
        return static_cast<U32>(analog_outputs_.value_32_bits(place.first)) >> (32 - 8 * place.size);
    U32 value = 0;
    for (int byte = 0; byte < place.size; ++byte)
        value |= U32{digital_outputs_.levels(place.first + byte)} << 8 * byte;
    return value;
}

void ProcessImage::write_output(const Place& place, U32 value) {
    Dictionary& od = node_.dictionary();
    if (place.is_analog) {
        od.at(0x6412, place.first + 1).write(U32{value << (32 - 8 * place.size)});
        return;
    }
    for (int byte = 0; byte < place.size; ++byte)
        od.at(0x6200, place.first + byte + 1).write(value >> 8 * byte & 0xFF);
}

void ProcessImage::fall_back() {
    digital_outputs_.fall_back();
    analog_outputs_.fall_back();
    digital_outputs_.overwrite_commands();
}

void ProcessImage::switch_off() {
    digital_outputs_.switch_off();
    analog_outputs_.switch_off();
}

std::vector<ProcessField> ProcessImage::fields(const PdoMapping& mapping) const {
    std::vector<ProcessField> shown;
    for (const PdoMapping::Field& field : mapping.fields()) {
        if (field.entry == nullptr) continue;
        const std::size_t before = shown.size();
        const auto name = [&](Area area, int place, int offset, int bits) {
            if (place < static_cast<int>(terminals_[area].size()) && terminals_[area][place] != nullptr)
                shown.push_back({field.first_bit + offset, bits, terminals_[area][place]->path(), bits > 1});
        };
        const int index = field.address.index;
        const int place = field.address.sub - 1;
        const Area digital = index < 0x6200 ? digital_in : digital_out;
        if (index == 0x6000 || index == 0x6200) {
            for (int bit = 0; bit < field.bits; ++bit) name(digital, 8 * place + bit, bit, 1);
        } else if (index >= 0x6400) {
            name(index < 0x6410 ? analog_in : analog_out, place, 0, field.bits);
        } else if (index > 0x6000) {
            name(digital, (index - first_bit_object.at(digital)) * bits_per_object + place, 0, 1);
        }
        if (shown.size() == before)
            shown.push_back(
                {field.first_bit, field.bits, field.entry->name(), is_signed(field.entry->type())});
    }
    return shown;
}

}  // namespace canisle::br_x20
