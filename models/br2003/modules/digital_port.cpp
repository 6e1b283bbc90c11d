#include "models/br2003/modules/digital_port.hpp"

#include <bit>

namespace canisle::br2003 {

void declare(ModelSpec& model, const DigitalType& type) {
    if (type.inputs > 0) {
        model.terminals.push_back(
            terminal::digital_inputs(terminal::channels(1, type.inputs), type.thresholds));
        parts::declare(model, type.input);
    }
    const std::vector<int> outputs = terminal::channels(1, type.outputs);
    if (type.outputs > 0) model.terminals.push_back(terminal::digital_outputs(outputs));
    model.terminals.push_back(terminal::supply(type.nominal_volts));
    if (type.relays) {
        model.terminals.back().help = "The voltage that the contacts switch";
        model.options.push_back(
            option::flag("show_load", false,
                         "doN and ncN show the load, which is off without \"supply\", and not the contact"));
        return parts::declare(model, *type.relays, outputs);
    }
    if (type.outputs > 0) parts::declare(model, type.transistors);
    if (!type.transistors.groups.empty()) {
        model.terminals.push_back(terminal::supply(24, "output_supply"));
        model.terminals.back().help = "Feed of the outputs alone, behind \"supply\"";
    }
    if (type.two_input_groups) {
        model.terminals.push_back(terminal::supply(24, "supply2"));
        model.terminals.back().help = "Field supply of the inputs 9 to 16";
    }
    model.terminals.push_back(terminal::led("ok", {"on", "off"}, "The field supply is good"));
    if (!type.names_channel) return;
    model.terminals.push_back(
        terminal::led("group1", {"on", "blinking"}, "S #: blinks for a fault on outputs 1 to 8"));
    model.terminals.push_back(
        terminal::led("group2", {"off", "pulse"}, "S # + 1: pulses for a fault on outputs 9 to 16"));
}

void SharedOutputs::write(parts::Word levels) {
    written_ = levels;
    drivers.write(first_ ? (levels & ~parts::Word{1}) | (*first_ ? 1 : 0) : levels);
}

void SharedOutputs::take_over(std::optional<bool> level) {
    first_ = level;
    write(written_);
}

DigitalPort::DigitalPort(Slot& slot, DigitalType type, int half)
    : slot_(slot),
      type_(std::move(type)),
      half_(half),
      all_outputs_(slot.row("do")),
      ok_led_(slot.find_terminal("led.ok")),
      group_led_(slot.find_terminal(half == 0 ? "led.group1" : "led.group2")),
      supply_(slot.terminal("supply").scheduler(), &slot.terminal("supply"), type_.input.supply,
              [this] { notify(); }),
      second_supply_(slot.terminal("supply").scheduler(),
                     slot.find_terminal(type_.names_channel ? "output_supply" : "supply2"),
                     type_.input.supply, [this] { notify(); }),
      refresh_(slot.terminal("supply").scheduler().clock(), [this] { transistors_->write(written_); }) {
    if (type_.two_input_groups && half == 1) type_.input.supply_terminal = "supply2";
    if (type_.inputs > 0) inputs_.emplace(slot, own("di"), type_.input, [this] { notify(); });
    if (type_.relays) {
        if (!slot.options().flag("show_load")) type_.relays->dead_volts = -HUGE_VAL;
        relays_.emplace(slot, *type_.relays);
    } else if (type_.outputs > 0) {
        transistors_.emplace(slot, own("do"), type_.transistors, [this] {
            notify();
            if (outputs_changed) outputs_changed();
        });
    }
}

std::vector<Signal*> DigitalPort::own(std::string_view row) const {
    const std::vector<Signal*> all = slot_.row(row);
    const auto first = all.begin() + std::ptrdiff_t{8} * half_;
    return {first, first + 8};
}

std::uint8_t DigitalPort::read() const {
    return inputs_ ? static_cast<std::uint8_t>(inputs_->word() & ~output_mask_) : 0;
}

void DigitalPort::write(std::uint8_t levels) {
    if (type_.shared_pins) levels &= output_mask_;
    if (levels == written_) return;
    written_ = levels;
    if (relays_) return relays_->write(levels);
    if (!transistors_) return;
    if (type_.refresh == 0ns) return transistors_->write(levels);
    if (!refresh_.running()) refresh_.start(type_.refresh);
}

std::uint8_t DigitalPort::read_back() const {
    if (type_.shared_pins)
        return static_cast<std::uint8_t>(inputs_->word() | transistors_->drivers.read_back());
    return static_cast<std::uint8_t>(written_ & ((1U << channels()) - 1));
}

void DigitalPort::set_output_mask(std::uint8_t mask) {
    if (!type_.shared_pins || mask == output_mask_) return;
    output_mask_ = mask;
    write(written_);
    notify();
}

bool DigitalPort::supply_good() const { return relays_ || (supply_.good() && second_supply_.good()); }

// An output that is driven but held at 0 has a short circuit.
parts::Word DigitalPort::grounded() const {
    parts::Word channels = 0;
    for (std::size_t channel = 0; channel < 8; ++channel) {
        const Signal& pin = *all_outputs_[std::size_t{8} * half_ + channel];
        if (pin.faults().stuck && !pin.level() && pin.driven() == Waveform::level(true))
            channels |= parts::bit_of(channel);
    }
    return channels;
}

DigitalPort::Status DigitalPort::status() const {
    Status status{.supply_good = supply_good()};
    if (!transistors_) return status;
    const parts::ProtectedOutputs& drivers = transistors_->drivers;
    if (type_.shared_pins) {
        parts::Word pins = drivers.read_back();
        for (std::size_t pin = 0; pin < inputs_->size(); ++pin) {
            if (inputs_->unfiltered(pin).level()) pins |= parts::bit_of(pin);
        }
        status.wrong_level = ((pins ^ written_) & output_mask_) != 0;
        return status;
    }
    const parts::Word faulty = drivers.supply_good() ? drivers.overloaded() | grounded() : 1;
    status.output_fault = faulty != 0;
    if (faulty != 0 && type_.names_channel) status.faulty_channel = std::countr_zero(faulty) + 1;
    return status;
}

void DigitalPort::notify() {
    show_leds();
    if (changed) changed();
}

void DigitalPort::show_leds() {
    if (ok_led_ == nullptr) return;
    const bool fed_back =
        type_.shows_back_feed &&
        std::any_of(all_outputs_.begin(), all_outputs_.end(), [](const Signal* output) {
            return output->faults().stuck && output->level() && output->driven() == Waveform::level(false);
        });
    ok_led_->set({supply_good() && !fed_back ? 0.0 : 1.0});
    if (group_led_ != nullptr && transistors_) group_led_->set({status().output_fault ? 1.0 : 0.0});
}

}  // namespace canisle::br2003
