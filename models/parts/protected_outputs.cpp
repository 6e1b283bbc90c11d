#include "models/parts/protected_outputs.hpp"

namespace canisle::parts {

namespace {

// A limiting output still reads as 1 while it holds 15 V of its 24 V.
constexpr double high_share = 15.0 / 24;

// When a gate will have been on for `wanted` more.
Time when_on_for(const Waveform& gate, Time now, Duration wanted) {
    Time early = now;
    Time late = after(now, longest_duration);
    if (wanted <= 0ns) return now;
    if (gate.high_time_between(now, late) < wanted) return never;
    while (late - early > 1ns) {
        const Time middle = early + (late - early) / 2;
        (gate.high_time_between(now, middle) < wanted ? early : late) = middle;
    }
    return late;
}

}  // namespace

void declare(ModelSpec& model, const OutputFigures& figures) {
    declare_time(model, "output_delay", figures.on_delay, "Delay of the outputs", figures.delays_assumed);
    if (figures.current_limit == HUGE_VAL) return;
    declare_option(model,
                   option::quantity("current_limit", amperes(figures.current_limit), 0.001, 100,
                                    "Load above which an output is overloaded"),
                   figures.limit_assumed);
    declare_option(
        model,
        option::duration("trip_time", figures.trip_time, 0ns, 1h, "How long an output bears an overload"),
        figures.trip_time_assumed);
    declare_option(
        model,
        option::duration("cool_down", figures.cool_down, 100us, 1h, "How long a tripped output stays off"),
        figures.cool_down_assumed);
}

ProtectedOutputs::Channel::Channel(ProtectedOutputs& row, Signal& at, Duration on, Duration off)
    : terminal(at),
      gate(at.scheduler(), on, off),
      thermal(at.scheduler().clock(), [this, &row] { row.end_thermal_phase(*this); }),
      report(at.scheduler().clock(), [this, &row] { row.report(*this); }),
      gate_watch(gate.output().on_waveform([this, &row](const Waveform&) { row.follow_gate(*this); })),
      fault_watch(at.on_waveform([this, &row](const Waveform&) {
          if (faults == terminal.faults()) return;
          faults = terminal.faults();
          row.update();
      })) {}

ProtectedOutputs::ProtectedOutputs(Slot& slot, const OutputFigures& figures, std::function<void()> changed)
    : ProtectedOutputs(slot, slot.row("do"), figures, std::move(changed)) {}

ProtectedOutputs::ProtectedOutputs(Slot& slot, const std::vector<Signal*>& terminals,
                                   const OutputFigures& figures, std::function<void()> changed)
    : figures_(figures), scheduler_(terminals.at(0)->scheduler()), changed_(std::move(changed)) {
    figures_.current_limit = given_or(slot, "current_limit", figures.current_limit);
    figures_.trip_time = given_or(slot, "trip_time", figures.trip_time);
    figures_.cool_down = given_or(slot, "cool_down", figures.cool_down);
    for (Signal* terminal : terminals) {
        const Duration on = slot.timing().pick(given_or(slot, "output_delay", figures.on_delay));
        const Duration off = slot.timing().pick(given_or(slot, "output_delay", figures.off_delay));
        channels_.push_back(std::make_unique<Channel>(*this, *terminal, on, off));
    }
    add_group(slot, {.supply = "supply", .most_amperes = figures.module_amperes});
    for (const OutputFigures::Group& group : figures.groups) add_group(slot, group);
    for (std::size_t index = 0; index < size(); ++index) troubled_ = troubled_ || !is_fed(index);
}

void ProtectedOutputs::add_group(Slot& slot, const OutputFigures::Group& group) {
    Signal* supply = group.supply.empty() ? nullptr : slot.find_terminal(group.supply);
    const auto monitor = [&](const SupplyMonitor::Limits& limits) {
        return std::make_unique<SupplyMonitor>(scheduler_, supply, limits, [this] { update(); });
    };
    groups_.push_back({group.channels, group.most_amperes, monitor({.least_volts = figures_.dead_volts}),
                       monitor(figures_.supply)});
}

void ProtectedOutputs::write(Word levels, Word mask) {
    for (std::size_t index = 0; index < size(); ++index) {
        if (has_bit(mask, index)) drive(index, Waveform::level(has_bit(levels, index)));
    }
}

void ProtectedOutputs::drive(std::size_t channel, const Waveform& waveform) {
    channels_[channel]->gate.drive(waveform);
}

Word ProtectedOutputs::commanded() const {
    Word levels = 0;
    for (std::size_t index = 0; index < size(); ++index) {
        if (channels_[index]->gate.command().level_at(scheduler_.now())) levels |= bit_of(index);
    }
    return levels;
}

Word ProtectedOutputs::read_back() const {
    Word levels = 0;
    for (std::size_t index = 0; index < size(); ++index) {
        const Signal& terminal = channels_[index]->terminal;
        const Waveform& pin = terminal.faults().stuck ? terminal.waveform() : terminal.driven();
        if (pin.level_at(scheduler_.now())) levels |= bit_of(index);
    }
    return levels;
}

Word ProtectedOutputs::tripped() const {
    Word channels = 0;
    for (std::size_t index = 0; index < size(); ++index) {
        if (channels_[index]->state >= Channel::State::cooling) channels |= bit_of(index);
    }
    return channels;
}

Word ProtectedOutputs::open_wires() const {
    Word channels = 0;
    for (std::size_t index = 0; index < size(); ++index) {
        if (channels_[index]->faults.open) channels |= bit_of(index);
    }
    return channels;
}

bool ProtectedOutputs::supply_good() const {
    return std::all_of(groups_.begin(), groups_.end(), [](const Group& group) { return group.good->good(); });
}

bool ProtectedOutputs::is_fed(std::size_t index) const {
    return std::all_of(groups_.begin(), groups_.end(), [&](const Group& group) {
        return !has_bit(group.channels, index) || group.alive->good();
    });
}

// What the load asks of a channel that is switched on or pulsing, whether or not it has tripped.
double ProtectedOutputs::load_of(std::size_t index) const {
    Channel& channel = *channels_[index];
    if (channel.faults.load == 0 || channel.faults.open || !is_fed(index)) return 0;
    const bool active =
        channel.gate.level() || channel.gate.output().waveform().moves_after(scheduler_.now());
    return active ? channel.faults.load : 0;
}

bool ProtectedOutputs::is_overloaded(std::size_t index) const {
    const double load = load_of(index);
    if (load == 0) return false;
    if (load > figures_.current_limit) return true;
    for (const Group& group : groups_) {
        if (!has_bit(group.channels, index)) continue;
        double sum = 0;
        for (std::size_t other = 0; other < size(); ++other) {
            // One that is above its own limit looks after itself.
            const double share = has_bit(group.channels, other) ? load_of(other) : 0;
            if (share <= figures_.current_limit) sum += share;
        }
        if (sum > group.most_amperes) return true;
    }
    return false;
}

void ProtectedOutputs::follow_gate(Channel& channel) {
    if (troubled_) return update();
    channel.terminal.drive(channel.gate.output().waveform());
    if (changed_) changed_();
}

void ProtectedOutputs::update() {
    troubled_ = false;
    for (std::size_t index = 0; index < size(); ++index) {
        update_state(index);
        const Channel& channel = *channels_[index];
        troubled_ = troubled_ || channel.state != Channel::State::healthy || channel.faults.load > 0 ||
                    !is_fed(index);
    }
    for (std::size_t index = 0; index < size(); ++index) update_terminal(index);
    if (changed_) changed_();
}

void ProtectedOutputs::update_state(std::size_t index) {
    using State = Channel::State;
    using Restart = OutputFigures::Restart;
    Channel& channel = *channels_[index];
    const Signal& gate = channel.gate.output();
    const bool overload = is_overloaded(index);

    if (channel.state == State::cooled) {
        const bool switched_anew = !gate.level() || gate.rises() != channel.rises_when_cooled;
        if (figures_.restart == Restart::once_healed && overload) return;
        if (figures_.restart == Restart::latch && !switched_anew) {
            return channel.thermal.start_at(gate.waveform().next_change(scheduler_.now()));
        }
        channel.state = State::healthy;
    }
    if (channel.state == State::cooling) return;
    if (!overload) {
        channel.state = State::healthy;
        channel.thermal.stop();
        channel.report.stop();
        reported_ &= ~bit_of(index);
        return;
    }
    if (channel.state == State::healthy) channel.high_time_at_trip = gate.high_time() + figures_.trip_time;
    channel.state = State::limiting;
    const Time trip =
        when_on_for(gate.waveform(), scheduler_.now(), channel.high_time_at_trip - gate.high_time());
    // A train may end before the channel trips, and that ends the overload.
    const bool train_ends = gate.waveform().moves_after(scheduler_.now());
    channel.thermal.start_at(trip == never && train_ends ? gate.waveform().settles_at() : trip);
    if (figures_.report_delay == 0ns) reported_ |= bit_of(index);
    if (!has_bit(reported_, index) && !channel.report.running()) channel.report.start(figures_.report_delay);
}

void ProtectedOutputs::update_terminal(std::size_t index) {
    Channel& channel = *channels_[index];
    const bool collapsed = figures_.current_limit < load_of(index) * high_share;
    const bool off = !is_fed(index) || channel.state >= Channel::State::cooling || collapsed;
    channel.terminal.drive(off ? Waveform::level(false) : channel.gate.output().waveform());
}

void ProtectedOutputs::end_thermal_phase(Channel& channel) {
    using State = Channel::State;
    const Signal& gate = channel.gate.output();
    if (channel.state == State::limiting && gate.high_time() >= channel.high_time_at_trip) {
        channel.state = State::cooling;
        channel.thermal.start(figures_.cool_down);
    } else if (channel.state == State::cooling) {
        channel.state = State::cooled;
        channel.rises_when_cooled = gate.rises();
    }
    update();
}

void ProtectedOutputs::report(const Channel& channel) {
    for (std::size_t index = 0; index < size(); ++index) {
        if (channels_[index].get() == &channel) reported_ |= bit_of(index);
    }
    if (changed_) changed_();
}

}  // namespace canisle::parts
