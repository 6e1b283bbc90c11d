#include "models/schneider_otb/discrete_io.hpp"

#include <algorithm>
#include <utility>

namespace canisle::schneider_otb {

namespace {

using parts::Word;
using U16 = std::uint16_t;

constexpr std::array<Duration, 3> filter_times{0ms, 3ms, 12ms};

// "Input Characteristics" of the head.
void set_head_delays(parts::DigitalInputs& inputs) {
    for (std::size_t pin = 0; pin < inputs.size(); ++pin) {
        const bool is_fast = pin == 0 || pin == 1 || pin == 6 || pin == 7;
        inputs.set_delays(pin, Spread::exactly(pin < 8 ? 35us : 40us),
                          Spread::exactly(is_fast ? 45us : 150us));
    }
}

}  // namespace

DiscreteIo::Unit::Unit(const Rack& rack, int its_number, const std::function<void()>& wake)
    : number(its_number),
      type(rack.type(number).discrete),
      first_input_byte(rack.offset(Per::input_byte, number)),
      first_output_byte(rack.offset(Per::output_byte, number)),
      supply(rack.slot(number).terminal("supply").scheduler(), &rack.slot(number).terminal("supply"),
             type.supply_limits(), wake) {
    Slot& slot = rack.slot(number);
    if (type.inputs > 0) {
        inputs.emplace(slot, type.input_figures(), [this, wake] {
            inputs_changed = true;
            wake();
        });
    }
    const std::vector<Signal*> row = slot.row("do");
    const auto first_relay = row.begin() + type.transistors();
    if (type.transistors() > 0)
        transistors.emplace(slot, std::vector(row.begin(), first_relay), type.transistor_figures());
    if (type.relays() > 0) relays.emplace(slot, std::vector(first_relay, row.end()), type.relay_figures());
}

void DiscreteIo::Unit::write(Word levels, Word mask) {
    if (transistors) transistors->write(levels, mask);
    if (relays) relays->write(levels >> type.transistors(), mask >> type.transistors());
}

DiscreteIo::DiscreteIo(canopen::Node& node, Rack& rack, const std::function<void()>& wake)
    : node_(node), rack_(rack), inputs_(node), outputs_(node, [wake](std::size_t) { wake(); }) {
    for (int number = 0; number < rack.units(); ++number) {
        if (rack.type(number).is_discrete()) units_.emplace_back(rack, number, wake);
    }
    set_head_delays(*units_.front().inputs);
    declare_objects();
    inputs_.bind({.filter_bit_ignores_input = true, .only_connected = true});
    outputs_.bind({});
    for (const Unit& unit : units_) {
        auto point = static_cast<int>(8 * unit.first_input_byte);
        for (const Signal* terminal : rack.slot(unit.number).row("di")) inputs_.connect(point++, *terminal);
        point = static_cast<int>(8 * unit.first_output_byte);
        for (const Signal* terminal : rack.slot(unit.number).row("do")) outputs_.connect(point++, *terminal);
    }
}

void DiscreteIo::declare_objects() {
    canopen::Object& filters =
        node_.dictionary().array<U16>(0x2000, "Local digital input parameter", head_io.inputs, 1);
    filters.writable().stored().range(0, 2).on_write([this](int sub) { set_filter(sub); });
    rack_.array<std::uint8_t>(Per::input_byte, 0x6000, "Read input 8 bits").mappable();
    rack_.array<U16>(Per::input_word, 0x6100, "Read input 16 bits").mappable();
    rack_.array<U16>(Per::input_word, 0x6102, "Polarity input 16 bits").writable().stored();
    rack_.array<U16>(Per::input_word, 0x6103, "Filter mask input 16 bits").writable().stored();
    rack_.array<std::uint8_t>(Per::output_byte, 0x6200, "Write output 8 bits").writable().mappable();
    rack_.array<U16>(Per::output_word, 0x6300, "Write output 16 bits").writable().mappable();
    rack_.array<U16>(Per::output_word, 0x6302, "Polarity output 16 bits").writable().stored();
    rack_.array<U16>(Per::output_word, 0x6306, "Fallback mode output 16 bits", 0xFFFF).writable().stored();
    rack_.array<U16>(Per::output_word, 0x6307, "Fallback value output 16 bits").writable().stored();
    rack_.array<U16>(Per::output_word, 0x6308, "Filter mask output 16 bits", 0xFFFF).writable().stored();
}

void DiscreteIo::set_filter(int sub) {
    units_.front().inputs->set_filter(sub - 1, filter_times.at(node_.dictionary().at(0x2000, sub).raw()));
}

void DiscreteIo::load() {
    for (int sub = 1; sub <= head_io.inputs; ++sub) set_filter(sub);
    inputs_.load();
    outputs_.load();
    exchange(true);
}

Word DiscreteIo::levels_for(const Unit& unit) const {
    Word levels = 0;
    if (!rack_.is_present(unit.number)) return levels;
    for (int byte = 0; 8 * byte < unit.type.outputs; ++byte)
        levels |= Word{outputs_.levels(unit.first_output_byte + byte)} << 8 * byte;
    return levels;
}

void DiscreteIo::write_outputs(Unit& unit) {
    const Word levels = levels_for(unit);
    const Word changed = levels ^ std::exchange(unit.written, levels);
    if (changed != 0) unit.write(levels, unit.number == 0 ? changed & ~Word{taken_} : changed);
}

void DiscreteIo::exchange(bool everything) {
    for (Unit& unit : units_) {
        write_outputs(unit);
        if (!unit.inputs || !(std::exchange(unit.inputs_changed, false) || everything)) continue;
        const Word levels = rack_.is_present(unit.number) ? unit.inputs->word() : 0;
        for (int byte = 0; 8 * byte < unit.type.inputs; ++byte)
            inputs_.set(unit.first_input_byte + byte, static_cast<std::uint8_t>(levels >> 8 * byte));
    }
}

void DiscreteIo::follow_presence() {
    for (Unit& unit : units_) {
        unit.inputs_changed = true;
        if (!node_.island().powered() || !rack_.is_present(unit.number)) write_outputs(unit);
    }
}

bool DiscreteIo::supply_good(int unit) const {
    return std::all_of(units_.begin(), units_.end(),
                       [unit](const Unit& one) { return one.number != unit || one.supply.good(); });
}

void DiscreteIo::take_head_output(int pin, const std::optional<Waveform>& waveform) {
    Unit& head = units_.front();
    const unsigned bit = 1U << pin;
    if (!waveform) {
        if ((std::exchange(taken_, taken_ & ~bit) & bit) != 0) head.write(head.written, bit);
        return;
    }
    taken_ |= bit;
    wanted_.at(pin) = *waveform;
    const Waveform shown = (muted_ & bit) != 0 ? Waveform::level(false) : *waveform;
    if (pin < head_io.transistors()) return head.transistors->drive(pin, shown);
    head.relays->drive(pin - head_io.transistors(), shown);
}

void DiscreteIo::mute_functions(unsigned pins) {
    const unsigned changed = (std::exchange(muted_, pins) ^ pins) & taken_;
    for (std::size_t pin = 0; pin < wanted_.size(); ++pin) {
        if (parts::has_bit(changed, pin)) take_head_output(static_cast<int>(pin), wanted_[pin]);
    }
}

}  // namespace canisle::schneider_otb
