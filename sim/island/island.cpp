#include "sim/island/island.hpp"

#include <utility>

namespace canisle {

namespace {

using Role = SignalSpec::Role;

TerminalSpec status(std::string name, std::vector<std::string> labels, std::string help) {
    return {std::move(name),
            {},
            {.kind = SignalSpec::Kind::text, .role = Role::status, .labels = std::move(labels)},
            std::move(help)};
}

TerminalSpec error_counter(std::string name, std::string help) {
    TerminalSpec spec = terminal::integer(std::move(name), Role::status, 0, 263, std::move(help));
    spec.signal.traced = false;
    return spec;
}

}  // namespace

ChipSignals::ChipSignals(TerminalBlock& block) {
    block.add_terminals(status("can_state", {"active", "passive", "bus_off"}, "Error state of the CAN chip"));
    block.add_terminals(error_counter("tec", "Transmit error counter"));
    block.add_terminals(error_counter("rec", "Receive error counter"));
    state_ = &block.terminal("can_state");
    tec_ = &block.terminal("tec");
    rec_ = &block.terminal("rec");
}

void ChipSignals::show(const Chip& chip) {
    tec_->set({static_cast<double>(chip.tec())});
    rec_->set({static_cast<double>(chip.rec())});
    state_->set({static_cast<double>(chip.status().state)});
}

std::vector<TerminalSpec> island_terminals(const ControllerSpec& controller) {
    std::vector<TerminalSpec> specs{
        status("state", {"off", "booting", "preop", "operational", "stopped"}, "NMT state"),
        terminal::supply(controller.nominal_volts)};
    specs.back().help = "Supply of the controller";
    specs.insert(specs.end(), controller.leds.begin(), controller.leds.end());
    return specs;
}

Island::Island(Site& site, const Plan& plan, int position)
    : site_(site),
      node_(plan.node),
      bit_rate_(plan.bit_rate),
      bit_rate_given_(plan.bit_rate_given),
      own_(site.field, plan.name),
      chip_signals_(own_),
      head_(site.field, site.random, plan.head, 0, plan.name + ".0", plan.name),
      firmware_clock_(site.field.scheduler),
      chip_(site.cable, position, plan.name, *this),
      first_power_(scheduler().clock(),
                   [this] {
                       supply_watch_ = supply_->on_change([this] { follow_supply(); });
                       follow_supply();
                       if (!powered_) set_state(NodeState::off);
                   }),
      ride_through_(
          scheduler().clock(), [this] { switch_off(); }, Phase::settled) {
    const ControllerSpec& spec = head_.model().controller;
    for (TerminalSpec& terminal : island_terminals(spec)) {
        if (terminal.name == "supply" && !plan.powered) terminal.signal.initial = volts(0);
        own_.add_terminals(terminal);
    }
    state_signal_ = &own_.terminal("state");
    supply_ = &own_.terminal("supply");
    controller_ = spec.build(*this);
    first_power_.start(0ns);
    // It has power from time 0, although the script's first steps come ahead of that event.
    if (plan.powered) state_signal_->set({static_cast<double>(NodeState::booting)});
}

Island::~Island() = default;

bool Island::supply_is_good() const {
    return !power_lost_ && supply_->value().value >= head_.model().controller.least_volts;
}

void Island::follow_supply() {
    if (supply_is_good()) {
        ride_through_.stop();
        if (powered_) return;
        powered_ = true;
        set_state(NodeState::booting);
        controller_->power_on();
    } else if (const Duration grace = head_.model().controller.ride_through; power_lost_ || grace == 0ns) {
        switch_off();
    } else if (powered_ && !ride_through_.running()) {
        ride_through_.start(grace);
    }
}

void Island::switch_off() {
    if (!powered_) return;
    powered_ = false;
    ride_through_.stop();
    sent_during_hang_.clear();
    status_before_hang_ = {};
    chip_.stop();
    controller_->power_off();
    set_state(NodeState::off);
    for (const TerminalSpec& spec : head_.model().controller.leds) own_.terminal(spec.name).set({});
}

void Island::set_power_lost(bool lost) {
    if (std::exchange(power_lost_, lost) == lost) return;
    if (!first_power_.running()) return follow_supply();
    state_signal_->set({static_cast<double>(supply_is_good() ? NodeState::booting : NodeState::off)});
}

void Island::set_hung(bool hung) {
    if (std::exchange(hung_, hung) == hung) return;
    firmware_clock_.set_paused(hung);
    if (hung) {
        status_before_hang_ = chip_.status();
        return;
    }
    // Waking up, the firmware finds what its chip has done meanwhile. Frames that came are lost.
    for (const Frame& frame : std::exchange(sent_during_hang_, {})) controller_->frame_sent(frame);
    if (powered_ && chip_.status() != status_before_hang_)
        controller_->can_status_changed(status_before_hang_);
}

void Island::set_state(NodeState state) {
    state_ = state;
    state_signal_->set({static_cast<double>(state)});
}

bool Island::send(const Frame& frame) {
    if (hung_ || (guarding_lost_ && controller_->is_monitoring_frame(frame))) return true;
    return chip_.send(frame);
}

void Island::frame_received(const Frame& frame) {
    if (hung_ || (guarding_lost_ && controller_->is_monitoring_frame(frame))) return;
    controller_->frame_received(frame);
}

void Island::frame_sent(const Frame& frame, std::uint32_t tag) {
    if (tag == injected_tag || !powered_) return;
    if (hung_) return sent_during_hang_.push_back(frame);
    controller_->frame_sent(frame);
}

void Island::can_status_changed(CanStatus before) {
    if (!hung_) controller_->can_status_changed(before);
}

void Island::noise_heard() {
    if (!hung_) controller_->noise_heard();
}

void Island::warn(const std::string& text, const Slot* slot) const {
    site_.warnings.notify((slot != nullptr ? *slot : head_).where().prefixed(name() + ": " + text));
}

void Island::report_mistake(std::string rule, std::string text) const {
    site_.mistakes.notify({scheduler().now(), node_, std::move(rule), std::move(text)});
}

}  // namespace canisle
