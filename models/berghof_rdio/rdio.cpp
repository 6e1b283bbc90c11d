#include "models/berghof_rdio/rdio.hpp"

#include <fmt/core.h>

namespace canisle::berghof_rdio {

using canopen::Reset;

Rdio::Rdio(Island& island)
    : Device(island),
      cycle_(clock(), [this] { read_inputs(); }),
      input_pins_(island.head(), input_figures, [this] { cycle_.request(); }),
      output_pins_(island.head(), output_figures()),
      power_(clock(), island.head().terminal("mains"), output_pins_),
      inputs_(*this) {
    const Options& options = island.options();
    canopen::Settings& all = settings();
    all.nmt = {options.duration("boot_time"), options.duration("reset_time"), options.duration("reset_time")};
    all.identifiers = {.refuse_restricted = false, .change_while_valid = true};
    all.sdo.segmented = all.sdo.block = all.pdo.dummies = all.sync.can_produce = false;
    all.sdo.reply_time = all.error_control.guard_reply_time = options.duration("reply_time");
    all.error_control.life_guarding_leaves_stopped = true;
    island.chip().set_automatic_recovery(options.flag("bus_off_recovery"));

    declare_inputs();
    declare_digital_outputs();
    declare_power_control();
    declare_communication_objects();
    bind_services();
}

void Rdio::drop_outputs() {
    for (std::size_t channel = 0; channel < output_count; ++channel) power_.set_mode(channel, Mode::digital);
    output_pins_.write(0);
    power_.restart();
}

void Rdio::resetting(Reset kind) {
    if (kind != Reset::communication) drop_outputs();
    if (kind == Reset::power_on) cycle_.start(clock().now(), island().options().duration("io_cycle"));
}

void Rdio::switched_off() {
    drop_outputs();
    cycle_.stop();
}

void Rdio::parameters_loaded(canopen::IndexRange range) {
    if (!range.contains(0x2001)) return;
    power_.set_time_base(seconds{dictionary().at(0x2001).value()});
    power_.restart();
    inputs_.load();
    read_inputs();
}

// "Boot UP": an emergency without data.
std::optional<Frame> Rdio::boot_up_message() const { return emcy().cob_id().frame(0); }

// "Restart": after a life guarding event, all stays as it is until the next guarding request.
bool Rdio::may_enter(NodeState state) const {
    return state != NodeState::operational || !holds_fault_state();
}

void Rdio::state_changed(NodeState /*before*/, canopen::Cause /*cause*/) {
    if (state() == NodeState::stopped && island().options().flag("fault_outputs_on_stop"))
        apply_fault_state();
}

void Rdio::status_changed() {
    const bool boots = state() == NodeState::booting;
    island().led("l1").set_text("on");
    island().led("status").set_text(boots ? "off" : state() == NodeState::operational ? "green" : "red");
    island().led("outputs").set_text(boots ? "all_on" : "following");
}

// Early CiA 301 has no code for a PDO that is too long.
std::optional<canopen::Emergency> Rdio::emergency_for(const Incident& incident) const {
    return incident.kind == Incident::Kind::rpdo_long ? std::nullopt : Device::emergency_for(incident);
}

void Rdio::read_inputs() {
    const parts::Word levels = input_pins_.word() << (first_input_pin - 1);
    inputs_.set(0, static_cast<std::uint8_t>(levels));
    inputs_.set(1, static_cast<std::uint8_t>(levels >> 8));
    pdos().flush();
}

// "Read Access" reports the pin, so a tripped or unfed output reads 0.
std::uint32_t Rdio::output_pins() const {
    const parts::Word channels = output_pins_.read_back();
    return static_cast<std::uint32_t>((channels & 0xF) | (channels & ~parts::Word{0xF}) << input_count);
}

void Rdio::write_outputs(std::uint32_t levels, std::uint32_t pins) {
    if (holds_fault_state()) return;
    const parts::Word tripped = output_pins_.tripped();
    for (std::size_t channel = 0; channel < output_count; ++channel) {
        const int bit = pin_of(channel) - 1;
        if (!parts::has_bit(pins, bit) || power_.mode(channel) != Mode::digital) continue;
        const bool level = parts::has_bit(levels, bit);
        // Writing a 1 again switches a tripped output on anew, which works once it has cooled.
        const Waveform anew =
            Waveform::pulses(PulseTrain::with_period(island().scheduler().now(), 1ms, 500us, 1)).inverted();
        output_pins_.drive(channel,
                           level && parts::has_bit(tripped, channel) ? anew : Waveform::level(level));
    }
}

void Rdio::synchronise() {
    if (holds_fault_state()) return;
    for (std::size_t channel = 0; channel < output_count; ++channel) {
        if (power_.mode(channel) != Mode::digital)
            power_.set_value(channel, static_cast<int>(set_values_[channel]->value()));
    }
    power_.restart();
}

void Rdio::apply_fault_state() {
    bool any_pulsed = false;
    for (std::size_t channel = 0; channel < output_count; ++channel) {
        const std::uint64_t setup = setups_[channel]->raw();
        const auto value = static_cast<int>(setup & fault_value_bits);
        if ((setup & fault_mode_bit) == 0) continue;
        if (power_.mode(channel) == Mode::digital) {
            output_pins_.drive(channel, Waveform::level(value != 0));
        } else {
            power_.set_value(channel, value);
            any_pulsed = true;
        }
    }
    if (any_pulsed) power_.restart();
}

std::string Rdio::explain(const Frame& frame) const {
    return frame == boot_up_message() ? "boot-up, sent as an emergency without data" : "";
}

std::vector<std::string> Rdio::hints() const {
    std::vector<std::string> list = Device::hints();
    if (state() < NodeState::preop) return list;
    if (holds_fault_state()) list.emplace_back("it holds its fault state until a guarding request comes");
    for (std::size_t channel = 0; channel < output_count; ++channel) {
        const Mode mode = power_.mode(channel);
        const int pin = pin_of(channel);
        if (mode == Mode::digital) {
            if (set_values_[channel]->value() != 0)
                list.push_back(
                    fmt::format("output {} has a set value, but 2000:{:02X} leaves it digital", pin, pin));
        } else if (set_values_[channel]->value() != power_.value(channel)) {
            list.push_back(fmt::format("the set value of output {} waits for a 1 in 2002:00", pin));
        } else if (mode != Mode::pulse_packet && !power_.has_mains()) {
            list.push_back(fmt::format("the noise shaper of output {} needs the terminal \"mains\"", pin));
        }
    }
    return list;
}

}  // namespace canisle::berghof_rdio
