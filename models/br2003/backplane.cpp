#include "models/br2003/backplane.hpp"

#include <utility>

namespace canisle::br2003 {

namespace {

constexpr Duration supply_debounce = 30ms;

std::size_t word_count(const ScrewIn& unit) {
    return std::max(unit.layout().inputs.size(), unit.layout().outputs.size());
}

unsigned all_words(const ScrewIn& unit) { return (1U << word_count(unit)) - 1; }

}  // namespace

Backplane::Digital::Digital(Backplane& backplane, int at, Clock& clock)
    : address(at), debounce(clock, [this, &backplane] { backplane.end_debounce(*this); }) {}

Backplane::Backplane(Island& island, Rack& rack, const Parameters& parameters, Alarms& alarms,
                     std::function<void()> wake, std::function<void()> health_changed)
    : rack_(rack),
      parameters_(parameters),
      alarms_(alarms),
      wake_(std::move(wake)),
      health_changed_(std::move(health_changed)),
      mixed_supply_alarm_(island.options().flag("mixed_module_supply_alarm")),
      wrong_cycles_for_alarm_(static_cast<int>(island.options().integer("read_back_cycles"))) {
    for (int address = 1; address <= most_addresses; ++address)
        digitals_.emplace_back(*this, address, island.firmware_clock());
    for (int address = 1; address <= rack.size(); ++address) {
        const Station& station = rack.built(address);
        if (station.port) {
            station.port->changed = [this] {
                digitals_stale_ = true;
                wake_();
            };
        }
        for (int position = 1; position <= positions; ++position) {
            ScrewIn* module = station.units[position - 1].get();
            if (module == nullptr) continue;
            Unit& unit = units_[unit_index(address, position)];
            unit = {module, address, position,
                    station.slot->find_terminal("led.slot" + std::to_string(position))};
            module->changed = [this, &unit] { request(unit, all_words(*unit.module)); };
            module->refused = [this, &unit] {
                alarms_.raise(error::screw_in(Trouble::invalid_value, unit.address, unit.position));
            };
        }
    }
}

void Backplane::switch_power(bool on, Word16 undefined) {
    stop();
    undefined_ = undefined;
    powered_ = false;
    follow_presence();
    powered_ = on;
    follow_presence();
}

Trouble Backplane::link_of(const Unit& unit) const {
    if (!rack_.is_connected(unit.address)) return Trouble::communication_error;
    if (unit.module->slot().removed()) return Trouble::removed;
    if (unit.replaced || rack_.unit(unit.address, unit.position) == nullptr) return Trouble::type_changed;
    if (unit.inactive) return Trouble::inactive;
    return unit.unreachable ? Trouble::communication_error : Trouble::none;
}

void Backplane::follow_presence() {
    for (int address = 1; address <= rack_.size(); ++address) {
        const Station& station = rack_.built(address);
        if (station.port && !rack_.is_connected(address)) station.port->write(0);
    }
    for (Unit& unit : units_) {
        if (unit.module == nullptr) continue;
        const bool plugged = powered_ && rack_.is_connected(unit.address) && !unit.module->slot().removed();
        if (std::exchange(unit.powered, plugged && !unit.replaced && !unit.inactive) != unit.powered) {
            unit.module->restart(unit.powered, undefined_);
            unit.setup.reset();
        }
        if (unit.led == nullptr) continue;
        const Trouble link = link_of(unit);
        unit.led->set_text(!plugged || link == Trouble::inactive ? "off"
                           : link == Trouble::none               ? "on"
                           : link == Trouble::type_changed       ? "fast_blinking"
                                                                 : "slow_blinking");
    }
    digitals_stale_ = links_stale_ = true;
    wake_();
}

void Backplane::set_trouble(const Slot& slot, Trouble trouble, bool active) {
    for (Unit& unit : units_) {
        if (unit.module == nullptr || &unit.module->slot() != &slot) continue;
        if (trouble == Trouble::communication_error) unit.unreachable = active;
        if (trouble == Trouble::type_changed) unit.replaced = active;
        if (trouble == Trouble::inactive) unit.inactive = active;
        const bool is_counter =
            unit.module->layout().together && slot.model().kind == ModelSpec::Kind::module;
        if (trouble == Trouble::converter_error && !is_counter) unit.module->set_converter_failed(active);
    }
    follow_presence();
}

void Backplane::set_overspeed(const Slot& slot, bool active) {
    for (const Unit& unit : units_) {
        if (unit.module != nullptr && &unit.module->slot() == &slot) unit.module->set_overspeed(active);
    }
}

void Backplane::set_up(Unit& unit) {
    const auto setup =
        static_cast<Word16>(parameters_.get(P::screw_in_setup, unit_index(unit.address, unit.position)));
    if (link_of(unit) == Trouble::none && std::exchange(unit.setup, setup) != setup)
        unit.module->write_configuration(14, setup);
}

void Backplane::apply_parameters() {
    for (int address = 1; address <= rack_.size(); ++address) {
        if (DigitalPort* digital = rack_.port(address))
            digital->set_output_mask(static_cast<std::uint8_t>(parameters_.get(P::output_mask, address - 1)));
    }
    for (Unit& unit : units_) {
        if (unit.module != nullptr) set_up(unit);
    }
}

void Backplane::start() {
    running_ = true;
    for (Digital& digital : digitals_) sample(digital);
    for (std::vector<Turn>& turns : turns_) turns.clear();
    for (Unit& unit : units_) {
        if (unit.module == nullptr || rack_.carrier(unit.address) == nullptr) continue;
        follow_link(unit);
        if (rack_.unit(unit.address, unit.position) == nullptr) continue;
        for (std::size_t word = 0; word < word_count(*unit.module); ++word) {
            turns_[unit.address - 1].push_back({&unit, word});
            sample(unit, word);
            served_.push_back({&unit, word});
        }
    }
    end_cycle();
}

void Backplane::stop() {
    running_ = false;
    served_.clear();
    for (Digital& digital : digitals_) {
        digital.seen = {};
        digital.debounce.stop();
        if (digital.address <= rack_.size() && rack_.built(digital.address).port)
            rack_.built(digital.address).port->write(0);
    }
    for (Unit& unit : units_) {
        unit.link = Trouble::none;
        unit.troubles = {};
        unit.outputs = {};
        for (std::size_t word = 0; unit.powered && word < unit.module->layout().outputs.size(); ++word)
            unit.module->write(word, 0);
        unit.stale_words = 0;
    }
}

void Backplane::request(Unit& unit, unsigned words) {
    if (!running_ || rack_.unit(unit.address, unit.position) == nullptr) return;
    unit.stale_words |= words;
    wake_();
}

bool Backplane::has_work() const {
    return running_ && (digitals_stale_ || links_stale_ ||
                        std::any_of(units_.begin(), units_.end(),
                                    [](const Unit& unit) { return unit.stale_words != 0; }));
}

void Backplane::begin_cycle(std::uint64_t number) {
    if (std::exchange(digitals_stale_, false)) {
        for (Digital& digital : digitals_) sample(digital);
    }
    if (std::exchange(links_stale_, false)) {
        for (Unit& unit : units_) {
            if (unit.module != nullptr && rack_.carrier(unit.address) != nullptr) follow_link(unit);
        }
    }
    for (const std::vector<Turn>& turns : turns_) {
        if (turns.empty()) continue;
        const Turn turn = turns[number % turns.size()];
        if (!bit(turn.unit->stale_words, static_cast<int>(turn.word))) continue;
        turn.unit->stale_words &= ~(1U << turn.word);
        sample(*turn.unit, turn.word);
        served_.push_back(turn);
    }
}

void Backplane::end_cycle() {
    for (Digital& digital : digitals_) {
        digital.seen.input = digital.seen.sampled;
        if (DigitalPort* reached = port(digital.address)) reached->write(digital.seen.output);
    }
    for (const auto [unit, word] : served_) {
        unit->inputs = unit->sampled;
        if (link_of(*unit) == Trouble::none && word < unit->module->layout().outputs.size())
            unit->module->write(word, unit->outputs[word]);
    }
    served_.clear();
}

void Backplane::sample(Digital& digital) {
    const DigitalPort* module = rack_.port(digital.address);
    if (module == nullptr) return;
    Digital::Seen& seen = digital.seen;
    if (port(digital.address) == nullptr) {
        seen.sampled = 0;
        if (std::exchange(seen.missing, true)) return;
        return alarms_.raise(module->has_outputs() ? error::output_flag(digital.address, 0)
                                                   : error::input_flag(digital.address));
    }
    seen.missing = false;
    const DigitalPort::Status status = module->status();
    if (std::exchange(seen.supply_good, status.supply_good) != status.supply_good) {
        seen.frozen = true;
        digital.debounce.start(supply_debounce);
    }
    const std::uint8_t levels = module->read();
    if (!seen.frozen) seen.sampled = levels;
    // A short dip of the supply is no fault of the outputs either.
    if (!digital.debounce.running()) watch_outputs(digital, status);
}

void Backplane::watch_outputs(Digital& digital, const DigitalPort::Status& status) {
    Digital::Seen& seen = digital.seen;
    const bool was_faulty = has_output_fault();
    const bool other_channel =
        std::exchange(seen.faulty_channel, status.faulty_channel) != status.faulty_channel;
    if ((!std::exchange(seen.output_fault, status.output_fault) || other_channel) && status.output_fault) {
        alarms_.raise(error::output_flag(digital.address, status.faulty_channel));
    }
    if (!status.wrong_level || !status.supply_good) {
        seen.wrong_cycles = 0;
    } else if (seen.wrong_cycles < wrong_cycles_for_alarm_) {
        digitals_stale_ = true;
        if (++seen.wrong_cycles == wrong_cycles_for_alarm_)
            alarms_.raise(error::wrong_level(digital.address));
    }
    if (has_output_fault() != was_faulty) health_changed_();
}

void Backplane::end_debounce(Digital& digital) {
    const DigitalPort& module = *rack_.port(digital.address);
    Digital::Seen& seen = digital.seen;
    const bool is_mixed = module.has_inputs() && module.has_outputs() && !module.shares_pins();
    const bool alarm = !seen.supply_good && module.reports() && (mixed_supply_alarm_ || !is_mixed);
    if (!std::exchange(seen.supply_alarm, alarm) && alarm)
        alarms_.raise(error::module_supply(digital.address));
    seen.frozen = !seen.supply_good;
    digitals_stale_ = true;
    health_changed_();
    wake_();
}

void Backplane::follow_link(Unit& unit) {
    const Trouble link = link_of(unit);
    set_up(unit);
    request(unit, all_words(*unit.module));
    if (std::exchange(unit.link, link) == link || link == Trouble::none) return;
    const bool never_seen =
        rack_.unit(unit.address, unit.position) == nullptr && link != Trouble::type_changed;
    if (!never_seen) alarms_.raise(error::screw_in(link, unit.address, unit.position));
}

void Backplane::sample(Unit& unit, std::size_t word) {
    const ScrewIn::Layout& layout = unit.module->layout();
    // Words that belong together are all taken on the turn of the last.
    if (word >= layout.inputs.size() || (layout.together && word + 1 < layout.inputs.size())) return;
    for (std::size_t taken = layout.together ? 0 : word; taken <= word; ++taken) {
        if (link_of(unit) != Trouble::none) {
            if (!layout.together) unit.sampled[taken] = no_value;
            continue;
        }
        unit.sampled[taken] = unit.module->read(taken);
        const Trouble trouble = unit.module->trouble(taken);
        if (std::exchange(unit.troubles[taken], trouble) != trouble && trouble != Trouble::none) {
            alarms_.raise(error::screw_in(trouble, unit.address, unit.position, static_cast<int>(taken) + 1));
        }
    }
}

std::uint8_t Backplane::digital_input(int address) const { return digitals_[address - 1].seen.input; }

Word16 Backplane::analog_input(int address, int position, std::size_t word) const {
    return units_[unit_index(address, position)].inputs[word];
}

void Backplane::set_digital_output(int address, std::uint8_t levels) {
    if (std::exchange(digitals_[address - 1].seen.output, levels) == levels) return;
    digitals_stale_ = true;
    wake_();
}

void Backplane::set_analog_output(int address, int position, std::size_t word, Word16 value) {
    Unit& unit = units_[unit_index(address, position)];
    if (std::exchange(unit.outputs[word], value) != value) request(unit, 1U << word);
}

DigitalPort* Backplane::port(int address) const {
    DigitalPort* found = rack_.port(address);
    return found != nullptr && rack_.is_connected(address) ? found : nullptr;
}

ScrewIn* Backplane::unit(int address, int position) const {
    ScrewIn* found = rack_.unit(address, position);
    return found != nullptr && link_of(units_[unit_index(address, position)]) == Trouble::none ? found
                                                                                               : nullptr;
}

bool Backplane::has_supply_alarm() const {
    return std::any_of(digitals_.begin(), digitals_.end(),
                       [](const Digital& digital) { return digital.seen.supply_alarm; });
}

bool Backplane::has_output_fault() const {
    return std::any_of(digitals_.begin(), digitals_.end(), [this](const Digital& digital) {
        return digital.seen.output_fault || digital.seen.wrong_cycles == wrong_cycles_for_alarm_;
    });
}

}  // namespace canisle::br2003
