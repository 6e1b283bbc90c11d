// How data travels between the modules and the dictionary.
#include "models/lenze_ip20/process_image.hpp"

#include <algorithm>
#include <utility>

namespace canisle::lenze_ip20 {
namespace {

using Kind = ModuleType::Kind;

// "Transmission times", without the module's own delay.
Duration transfer_time(const ModuleType& type, bool is_input, int pdo) {
    const Duration per_byte = type.packs_as_analog() ? (is_input ? 250us : 210us) : (is_input ? 25us : 14us);
    const int bytes = is_input ? type.input_bytes() : type.output_bytes();
    return 50us + bytes * per_byte + pdo * (is_input ? 8us : 2us) + processing_time;
}

bool carries_any(const canopen::Pdo& pdo, const std::vector<canopen::Entry*>& entries) {
    return std::any_of(entries.begin(), entries.end(),
                       [&](const canopen::Entry* entry) { return pdo.mapping().carries(*entry); });
}

// 0 if no PDO carries any of them.
template <class Pdos>
int first_pdo(const Pdos& pdos, const std::vector<canopen::Entry*>& entries) {
    for (const canopen::Pdo& pdo : pdos) {
        if (carries_any(pdo, entries)) return pdo.number();
    }
    return 0;
}

class Passive final : public Module {
public:
    void set_powered(bool /*powered*/) override {}
    void restart() override {}
    Sample read() override { return {}; }
    void write(const Image& /*outputs*/) override {}
};

std::unique_ptr<Module> make_module(const Rack::Place& place, const Module::Changed& changed) {
    switch (place.type.kind) {
        case Kind::digital: return make_digital(place.slot, place.type.digital, changed);
        case Kind::analog: return make_analog(place.slot, place.type.analog, changed);
        case Kind::counter: return make_t410(place.slot, changed);
        case Kind::ssi: return make_t411(place.slot, changed);
        case Kind::input_counter: return make_t430(place.slot, changed);
        default: return std::make_unique<Passive>();
    }
}

}  // namespace

ProcessImage::Unit::Unit(ProcessImage& image, const Rack::Place& its_place, std::size_t number)
    : place(its_place),
      in(
          image.device_.clock(), [this] { return module->read(); },
          [this, &image, number](const Sample& sample) { image.publish(*this, sample, number); }),
      out(
          image.device_.clock(), [this, &image] { return image.outputs_of(*this); },
          [this](const Sample& sample) {
              if (live) module->write(sample.image);
          }),
      module(make_module(place, [this] {
          if (followed) in.request();
      })) {}

ProcessImage::ProcessImage(canopen::Device& device, const Rack& rack, Report report)
    : device_(device),
      od_(device.dictionary()),
      rack_(rack),
      report_(std::move(report)),
      digital_inputs_(device),
      digital_outputs_(device,
                       [this](std::size_t byte) {
                           if (byte < digital_owners_.size()) digital_owners_[byte]->out.request();
                       }),
      analog_inputs_(device),
      analog_outputs_(device, [this](std::size_t word) {
          if (word < analog_owners_.size()) analog_owners_[word]->out.request();
      }) {
    declare_digital_objects();
    if (!rack.station().is_compact()) {
        counts_are_analog_events_ = device.island().options().flag("counts_are_analog_events");
        counter_parameters_wait_ = device.island().options().flag("counter_parameters_wait");
        declare_analog_objects();
        declare_counter_objects();
        declare_parameter_objects();
    }
    for (const Rack::Place& place : rack.places()) attach(units_.emplace_back(*this, place, units_.size()));
}

void ProcessImage::load() {
    digital_inputs_.load();
    digital_outputs_.load();
    analog_inputs_.load();
    analog_outputs_.load();
}

void ProcessImage::follow_pdos() {
    const auto& tpdos = device_.pdos().tpdos();
    for (Unit& unit : units_) {
        if (!unit.live) continue;
        const ModuleType& type = unit.place.type;
        const Duration delay = transfer_time(type, true, first_pdo(tpdos, unit.input_entries));
        unit.out.set_times(transfer_time(type, false, first_pdo(device_.pdos().rpdos(), unit.output_entries)),
                           0ns);
        // A count that never rests must leave the bus room for other frames.
        const Duration two_frames = from_seconds(270.0 / device_.island().chip().bit_rate());
        unit.in.set_times(delay, type.counts() ? std::max(delay, two_frames) : 0ns);

        const bool has_events =
            device_.state() == NodeState::operational &&
            (!type.packs_as_analog() || !counts_are_analog_events_ || analog_events_->value() != 0);
        const bool followed =
            !type.counts() ||
            (has_events && std::any_of(tpdos.begin(), tpdos.end(), [&](const canopen::Tpdo& tpdo) {
                 return tpdo.trigger() == canopen::TpdoTrigger::event &&
                        carries_any(tpdo, unit.input_entries);
             }));
        if (std::exchange(unit.followed, followed) == followed || !type.counts()) continue;
        unit.in.cancel();
        unit.inputs = unit.module->read();
    }
}

void ProcessImage::cut(std::size_t first) {
    for (std::size_t i = first; i < units_.size(); ++i) {
        Unit& unit = units_[i];
        unit.inputs.image = inputs_of(unit);
        unit.live = unit.followed = false;
        unit.in.cancel();
        unit.out.cancel();
        unit.module->set_powered(false);
        unit.commands = {};
    }
}

void ProcessImage::stop() {
    digital_outputs_.switch_off();
    analog_outputs_.switch_off();
    for (Unit& unit : units_) {
        unit.followed = false;
        unit.in.cancel();
        unit.out.cancel();
        unit.module->restart();
        if (unit.place.type.kind != Kind::ssi) unit.commands = {};
    }
}

void ProcessImage::start(std::size_t count) {
    parameters_wait_ = false;
    for (std::size_t i = 0; i < units_.size(); ++i) {
        Unit& unit = units_[i];
        const bool was_live = std::exchange(unit.live, i < count);
        if (was_live != unit.live) unit.module->set_powered(unit.live);
        unit.refuses_parameters = unit.live && !unit.module->configure(parameters_of(unit));
        publish(unit, unit.live ? unit.module->read() : Sample{}, i);
    }
    follow_pdos();
}

void ProcessImage::fall_back() {
    digital_outputs_.fall_back();
    analog_outputs_.fall_back();
    digital_outputs_.overwrite_commands();
    analog_outputs_.overwrite_commands();
}

void ProcessImage::take_parameters(Unit& unit) {
    if (!unit.live) return;
    if (counter_parameters_wait_ && unit.place.type.counts()) {
        parameters_wait_ = true;
        return;
    }
    unit.refuses_parameters = !unit.module->reconfigure(parameters_of(unit));
    parameters_wait_ |= unit.place.type.kind == Kind::analog;
    report_(static_cast<std::size_t>(&unit.place - rack_.places().data()));
}

Sample ProcessImage::outputs_of(const Unit& unit) const {
    const auto& [slot, type, before] = unit.place;
    Sample sample{unit.commands};
    if (type.takes_whole_pdo()) return sample;
    for (std::size_t i = 0; i < unit.output_entries.size(); ++i) {
        if (type.packs_as_analog()) {
            sample.image.put(2 * i, 2, analog_outputs_.value(before.analog_out + i));
        } else {
            sample.image.bytes[i] = digital_outputs_.levels(before.digital_out + i);
        }
    }
    return sample;
}

Image ProcessImage::inputs_of(const Unit& unit) {
    return unit.live && !unit.followed ? unit.module->read().image : unit.inputs.image;
}

void ProcessImage::publish(Unit& unit, const Sample& sample, std::size_t number) {
    const auto& [slot, type, before] = unit.place;
    if (type.counts()) return publish_counts(unit, sample);
    for (std::size_t i = 0; i < unit.input_entries.size(); ++i) {
        if (type.packs_as_analog()) {
            analog_inputs_.set(before.analog_in + i, static_cast<std::int16_t>(sample.image.get(2 * i, 2)));
        } else {
            digital_inputs_.set(before.digital_in + i, sample.image.bytes[i]);
        }
    }
    if (std::exchange(unit.inputs, sample).diagnostics != sample.diagnostics) report_(number);
}

void ProcessImage::publish_counts(Unit& unit, const Sample& sample) {
    std::array<std::uint64_t, 5> earlier{};
    for (std::size_t i = 0; i < unit.input_entries.size(); ++i) earlier[i] = unit.input_entries[i]->raw();
    unit.inputs = sample;
    for (std::size_t i = 0; i < unit.input_entries.size(); ++i) {
        const canopen::Entry& entry = *unit.input_entries[i];
        if (entry.raw() != earlier[i] && (sample.quiet_words >> i & 1) == 0) device_.signal_event(entry);
    }
}

}  // namespace canisle::lenze_ip20
