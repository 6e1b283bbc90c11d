// The modules' part of the "Index table", and "Process image of the modular system".
#include <algorithm>

#include "models/lenze_ip20/process_image.hpp"

namespace canisle::lenze_ip20 {
namespace {

using canopen::Entry;
using canopen::Mapping;
using canopen::mapping_word;
using Kind = ModuleType::Kind;
using U8 = std::uint8_t;
using U32 = std::uint32_t;

constexpr int digital_subs = 64;
constexpr int analog_subs = 36;
constexpr std::uint16_t first_parameter_set = 0x3001;
constexpr std::uint16_t rpdo_mapping = 0x1600;
constexpr std::uint16_t tpdo_mapping = 0x1A00;

// Layout 0 has the SSI value's high byte first. The exchange is its own inverse.
U32 with_value_reversed(U32 word) {
    return (word & 0x00FF00FF) | (word >> 16 & 0xFF00) | (word & 0xFF00) << 16;
}

// PDO1 takes digital data and PDO2 analog data; the others take the rest, never both kinds in one.
std::vector<Mapping> pack(std::uint16_t digital_index, int bytes, std::uint16_t analog_index, int words) {
    std::vector<Mapping> pdos(2);
    const auto add = [&](std::size_t first_pdo, std::uint16_t index, int count, int bits) {
        const int per_pdo = 64 / bits;
        for (int i = 0; i < count; ++i) {
            if (i >= per_pdo && i % per_pdo == 0) pdos.emplace_back();
            (i < per_pdo ? pdos[first_pdo] : pdos.back()).push_back(mapping_word(index, i + 1, bits));
        }
    };
    add(0, digital_index, bytes, 8);
    add(1, analog_index, words, 16);
    return pdos;
}

Mapping present_mapping(const canopen::Object& record) {
    Mapping words;
    for (const Entry* entry : record.elements()) {
        if (entry->address().sub <= record[0].value()) words.push_back(static_cast<U32>(entry->raw()));
    }
    return words;
}

}  // namespace

void ProcessImage::declare_digital_objects() {
    const bool is_compact = rack_.station().is_compact();
    const int inputs = is_compact ? rack_.total().digital_in : digital_subs;
    const int outputs = is_compact ? rack_.total().digital_out : digital_subs;
    od_.array<U8>(0x6000, "Digital input", inputs).mappable();
    od_.array<U8>(0x6002, "Change polarity digital input", inputs).writable().stored();
    od_.array<U8>(0x6200, "Digital output", outputs).writable().mappable();
    od_.array<U8>(0x6202, "Change polarity digital output", outputs).writable().stored();
    od_.array<U8>(0x6206, "Error mode digital output", outputs).writable().stored();
    od_.array<U8>(0x6207, "Error value digital output", outputs).writable().stored();
    digital_inputs_.bind({.only_connected = true});
    digital_outputs_.bind({.error_value_1_holds = true});
}

void ProcessImage::declare_analog_objects() {
    od_.array<std::int16_t>(0x6401, "Analog input", analog_subs).mappable();
    od_.array<std::int16_t>(0x6411, "Analog output", analog_subs).writable().mappable();
    od_.array<U8>(0x6421, "Trigger selection", analog_subs).writable().stored();
    analog_events_ = &od_.variable<U8>(0x6423, "Global interrupt enable").writable().stored();
    od_.array<std::int32_t>(0x6424, "Upper limit analog input", analog_subs).writable().stored();
    od_.array<std::int32_t>(0x6425, "Lower limit analog input", analog_subs).writable().stored();
    od_.array<U32>(0x6426, "Delta limit analog input", analog_subs).writable().stored();
    od_.array<U8>(0x6443, "Error mode analog output", analog_subs).writable().stored();
    od_.array<std::int16_t>(0x6444, "Error value analog output", analog_subs).writable().stored();
    analog_inputs_.bind({.left_aligned_limits = device_.island().options().flag("left_aligned_limits"),
                         .no_selection_means_any_change = true});
    analog_outputs_.bind({});
}

void ProcessImage::declare_counter_objects() {
    od_.array<U32>(0x4000, "Digital counter value 16DI/1C", 8).mappable();
    od_.array<U8>(0x4001, "Digital input 16DI/1C", 16).mappable();
    od_.array<U8>(0x4002, "Change polarity input 16DI/1C", 16).writable().stored();
    od_.array<U32>(0x4003, "Set counter value 16DI/1C", 8).writable().mappable();
    od_.array<U8>(0x4004, "Control byte 16DI/1C", 8).writable().mappable();
    od_.array<U8>(0x4005, "Fref 16DI/1C", 8).writable().mappable();
    od_.array<U32>(0x4100, "SSI counter value", 9).mappable();
    od_.array<U32>(0x4101, "SSI set counter value", 8).writable().mappable();
    od_.array<U8>(0x4102, "SSI status", 9).mappable();
    od_.array<U8>(0x4103, "SSI control", 8).writable().mappable();
    ssi_layout_ = &od_.variable<U8>(0x4104, "SSI mapping").writable().stored().range(0, 2);
    ssi_layout_->on_write([this] { follow_ssi_layout(true); });

    // Layout 1 starts its PDOs with the value's low byte, which no mapping of 4100h and 4101h can do.
    const auto is_needed = [this] { return ssi_layout() == 1; };
    od_.array<U32>(0x4110, "SSI counter value in mapping 1", 8).mappable().exists_if(is_needed);
    od_.array<U32>(0x4111, "SSI set counter value in mapping 1", 8)
        .writable()
        .mappable()
        .exists_if(is_needed);
}

void ProcessImage::declare_parameter_objects() {
    for (int set = 0; set < 16; ++set)
        od_.array<U32>(first_parameter_set + set, "Config analog/counter module " + std::to_string(set + 1),
                       4)
            .writable()
            .stored();
    od_.array<U32>(0x3401, "Config analog/counter module", 64).writable();
}

void ProcessImage::attach(Unit& unit) {
    const auto& [slot, type, before] = unit.place;
    if (type.parameter_words() > 0) attach_parameters(unit);
    if (type.kind == Kind::ssi) return attach_t411(unit);
    if (type.kind == Kind::input_counter) return attach_t430(unit);

    if (type.kind == Kind::digital) {
        for (int i = 1; i <= type.input_bytes(); ++i)
            unit.input_entries.push_back(&od_.at(0x6000, before.digital_in + i));
        for (int i = 1; i <= type.output_bytes(); ++i)
            unit.output_entries.push_back(&od_.at(0x6200, before.digital_out + i));
        digital_owners_.insert(digital_owners_.end(), unit.output_entries.size(), &unit);
        int point = 8 * before.digital_in;
        for (const Signal* terminal : slot.row("di")) digital_inputs_.connect(point++, *terminal);
        point = 8 * before.digital_out;
        for (const Signal* terminal : slot.row("do")) digital_outputs_.connect(point++, *terminal);
        return;
    }

    for (int i = 1; i <= type.input_bytes() / 2; ++i)
        unit.input_entries.push_back(&od_.at(0x6401, before.analog_in + i));
    for (int i = 1; i <= type.output_bytes() / 2; ++i)
        unit.output_entries.push_back(&od_.at(0x6411, before.analog_out + i));
    analog_owners_.insert(analog_owners_.end(), unit.output_entries.size(), &unit);
    std::size_t channel = before.analog_in;
    for (const Signal* terminal : slot.row("ai")) analog_inputs_.connect(channel++, *terminal);
    channel = before.analog_out;
    for (const Signal* terminal : slot.row("ao")) analog_outputs_.connect(channel++, *terminal);
    if (type.kind == Kind::counter) attach_t410(unit);
}

void ProcessImage::attach_t410(Unit& unit) {
    for (std::size_t i = 0; i < unit.input_entries.size(); ++i)
        unit.input_entries[i]->on_read([&unit, i] { return inputs_of(unit).get(2 * i, 2); });
}

void ProcessImage::attach_t430(Unit& unit) {
    const int sub = unit.place.before.input_counters + 1;
    unit.input_entries.push_back(&od_.at(0x4000, sub).on_read([&unit] { return inputs_of(unit).get(0, 4); }));
    const std::vector<Signal*> terminals = unit.place.slot.row("di");
    for (const int byte : {0, 1}) {
        Entry& inputs = od_.at(0x4001, 2 * sub - 1 + byte);
        Entry& polarity =
            od_.at(0x4002, 2 * sub - 1 + byte).on_write([this, &inputs] { device_.signal_event(inputs); });
        inputs.on_read(
            [&unit, &polarity, byte] { return inputs_of(unit).bytes[4 + byte] ^ polarity.value(); });
        for (int bit = 0; bit < 8; ++bit) inputs.shows(*terminals[8 * byte + bit], bit, 1);
        unit.input_entries.push_back(&inputs);
    }
    std::size_t first = 0;
    for (const int index : {0x4003, 0x4004, 0x4005}) {
        Entry& entry = od_.at(index, sub);
        entry.on_write([&unit, first, size = entry.size()](std::int64_t value) {
            unit.commands.put(first, size, value);
            unit.out.request();
        });
        first += entry.size();
        unit.output_entries.push_back(&entry);
    }
}

void ProcessImage::attach_t411(Unit& unit) {
    const int sub = unit.place.before.ssi + 1;
    const auto arranged = [this](U32 word) {
        return ssi_layout() == 0 ? with_value_reversed(word) : word & ~0xFFU;
    };
    unit.input_entries = {
        &od_.at(0x4100, sub).on_read([&unit, arranged] { return arranged(inputs_of(unit).get(0, 4)); }),
        &od_.at(0x4102, sub).on_read([&unit] { return inputs_of(unit).get(0, 1); }),
        &od_.at(0x4110, sub).on_read([&unit] { return inputs_of(unit).get(1, 3); })};

    const auto command = [&unit](std::size_t first, std::size_t size, U32 value) {
        unit.commands.put(first, size, value);
        unit.out.request();
    };
    Entry& setpoint =
        od_.at(0x4101, sub).on_read([&unit, arranged] { return arranged(unit.commands.get(0, 4)); });
    setpoint.on_write([this, command](U32 word) {
        ssi_layout() == 0 ? command(0, 4, with_value_reversed(word)) : command(1, 3, word >> 8);
    });
    Entry& control = od_.at(0x4103, sub).on_read([&unit] { return unit.commands.get(0, 1); });
    control.on_write([this, command](U32 byte) {
        if (ssi_layout() != 0) command(0, 1, byte);
    });
    Entry& plain = od_.at(0x4111, sub).on_read([&unit] { return unit.commands.get(1, 3); });
    plain.on_write([command](U32 value) { command(1, 3, value); });
    unit.output_entries = {&setpoint, &control, &plain};
}

// 3401h shows the same words as 3001h and up, without the unused ones.
void ProcessImage::attach_parameters(Unit& unit) {
    const auto& [slot, type, before] = unit.place;
    Image defaults;
    for (int i = 0; i < type.analog.inputs + type.analog.outputs; ++i)
        defaults.bytes[2 + i] =
            i < type.analog.inputs ? type.analog.input_function : type.analog.output_function;
    for (int word = 0; word < type.parameter_words(); ++word) {
        const U32 initial = defaults.get(std::size_t{4} * word, 4);
        Entry& entry = od_.at(first_parameter_set + before.parameter_sets, word + 1);
        entry.set_default(initial).on_write([this, &unit] { take_parameters(unit); });
        od_.at(0x3401, before.parameter_words + word + 1)
            .set_default(initial)
            .on_read([&entry] { return entry.value(); })
            .on_write([&entry](U32 value) { return entry.write(value); });
    }
}

Image ProcessImage::parameters_of(const Unit& unit) const {
    Image parameters;
    for (int word = 0; word < unit.place.type.parameter_words(); ++word)
        parameters.put(std::size_t{4} * word, 4,
                       od_.at(first_parameter_set + unit.place.before.parameter_sets, word + 1).raw());
    return parameters;
}

Mapping ProcessImage::ssi_mapping(int sub, std::int64_t layout, bool receive) {
    const std::uint16_t value = receive ? 0x4101 : 0x4100;
    const U32 flags = mapping_word(receive ? 0x4103 : 0x4102, sub, 8);
    if (layout == 0) return {mapping_word(value, sub, 32)};
    if (layout == 1) return {mapping_word(receive ? 0x4111 : 0x4110, sub, 32), flags};
    // The value's reserved low byte is the last of the three spare ones, and also pads the other two.
    const U32 spare = mapping_word(value, sub, 8);
    return {flags, spare, spare, mapping_word(value, sub, 32)};
}

void ProcessImage::lay_out(std::size_t count) {
    found_ = rack_.usage(count);
    std::vector<Mapping> receive = pack(0x6200, found_.digital_out, 0x6411, found_.analog_out);
    std::vector<Mapping> transmit = pack(0x6000, found_.digital_in, 0x6401, found_.analog_in);
    receive.resize(found_.shared_pdos());
    transmit.resize(found_.shared_pdos());
    for (int sub = 1; sub <= found_.input_counters; ++sub) {
        receive.push_back(
            {mapping_word(0x4003, sub, 32), mapping_word(0x4004, sub, 8), mapping_word(0x4005, sub, 8)});
        transmit.push_back({mapping_word(0x4000, sub, 32), mapping_word(0x4001, 2 * sub - 1, 8),
                            mapping_word(0x4001, 2 * sub, 8)});
    }
    for (int sub = 1; sub <= found_.ssi; ++sub) {
        receive.push_back(ssi_mapping(sub, 0, true));
        transmit.push_back(ssi_mapping(sub, 0, false));
    }
    const int pdos = rack_.station().pdos();
    receive.resize(pdos);
    transmit.resize(pdos);
    for (int i = 0; i < pdos; ++i) {
        canopen::set_default_mapping(od_, rpdo_mapping + i, receive[i]);
        canopen::set_default_mapping(od_, tpdo_mapping + i, transmit[i]);
    }

    // All the manual's sub-indices exist, but sub-index 0 tells how many the rack uses.
    const auto show = [this](int used, std::initializer_list<int> indices) {
        for (const int index : indices) {
            if (Entry* entry = od_.find(index)) entry->set_default(used);
        }
    };
    show(found_.digital_in, {0x6000, 0x6002});
    show(found_.digital_out, {0x6200, 0x6202, 0x6206, 0x6207});
    show(found_.analog_in, {0x6401, 0x6421, 0x6424, 0x6425, 0x6426});
    show(found_.analog_out, {0x6411, 0x6443, 0x6444});
    show(found_.input_counters, {0x4000, 0x4003, 0x4004, 0x4005});
    show(2 * found_.input_counters, {0x4001, 0x4002});
    show(found_.ssi, {0x4100, 0x4101, 0x4102, 0x4103, 0x4110, 0x4111});
}

void ProcessImage::follow_ssi_layout(bool activate) {
    for (int sub = 1; sub <= found_.ssi; ++sub) {
        for (const bool receive : {true, false}) {
            const int offset = found_.shared_pdos() + found_.input_counters + sub - 1;
            const canopen::Object& record = *od_.object((receive ? rpdo_mapping : tpdo_mapping) + offset);
            const Mapping present = present_mapping(record);
            bool is_standard = false;
            for (const int layout : {0, 1, 2}) is_standard |= present == ssi_mapping(sub, layout, receive);
            if (!is_standard) continue;

            const Mapping wanted = ssi_mapping(sub, ssi_layout(), receive);
            std::size_t i = 0;
            for (Entry* entry : record.elements()) entry->set(i < wanted.size() ? wanted[i++] : 0);
            record[0].set(static_cast<std::int64_t>(wanted.size()));
            if (activate) record[0].write(wanted.size());
        }
    }
}

}  // namespace canisle::lenze_ip20
