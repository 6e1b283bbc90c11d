#include "models/berghof_rdio/power_control.hpp"

#include <utility>

namespace canisle::berghof_rdio {

namespace {

constexpr Duration stagger = 20ms;

bool is_shaped(Mode mode) { return mode == Mode::half_waves || mode == Mode::full_waves; }

// How many of `periods` a value switches on; a half rounds up.
int share_of(int value, int periods) {
    return (value * periods + PowerControl::full_power / 2) / PowerControl::full_power;
}

}  // namespace

PowerControl::Channel::Channel(PowerControl& control, std::size_t number)
    : packet_edge(control.clock_, [&control, number] { control.switch_packet(number); }) {}

PowerControl::PowerControl(Clock& firmware, Signal& mains, parts::ProtectedOutputs& outputs)
    : clock_(firmware),
      mains_(mains),
      outputs_(outputs),
      next_half_wave_(firmware, [this] { shape_half_wave(); }),
      cycle_over_(firmware, [this] { restart(); }),
      mains_watch_(mains_.changed.subscribe([this] { follow_mains(); })) {
    for (std::size_t number = 0; number < output_count; ++number) channels_.emplace_back(*this, number);
}

void PowerControl::set_mode(std::size_t channel, Mode mode) {
    Channel& output = channels_[channel];
    if (std::exchange(output.mode, mode) == mode) return;
    output.value = 0;
    output.packet_edge.stop();
    put(channel, false);
}

void PowerControl::set_time_base(seconds length) {
    time_base_ = length;
    const Time now = clock_.now();
    cycle_over_.start_at(length == cycle_ ? never : now + cycle_ - (now - cycle_start_) % cycle_);
}

// Without mains, pulse packets count waves of 50 Hz.
int PowerControl::nominal_hertz() const { return mains_.frequency() > 55 ? 60 : 50; }

Duration PowerControl::packet_length(const Channel& channel) const {
    return Duration{1s} * share_of(channel.value, waves()) / hertz_;
}

void PowerControl::restart() {
    cycle_ = time_base_;
    hertz_ = nominal_hertz();
    cycle_start_ = clock_.now();
    cycle_over_.stop();
    Duration delay{};
    for (std::size_t number = 0; number < channels_.size(); ++number) {
        Channel& channel = channels_[number];
        if (channel.mode != Mode::pulse_packet) continue;
        // A late packet reaches into the next cycle. An output that is on keeps that tail, or a master that
        // synchronises each cycle could never get full power.
        const bool keeps_tail = parts::has_bit(outputs_.commanded(), number);
        channel.packet_start = cycle_start_ + delay - (keeps_tail ? cycle_ : 0s);
        delay += stagger;
        switch_packet(number);
    }
    restart_shaper();
}

void PowerControl::switch_packet(std::size_t number) {
    Channel& channel = channels_[number];
    const Time now = clock_.now();
    const Duration length = packet_length(channel);
    if (length == 0ns || now < channel.packet_start) {
        channel.packet_edge.start_at(length == 0ns ? never : channel.packet_start);
        return put(number, false);
    }
    const Duration phase = (now - channel.packet_start) % cycle_;
    channel.packet_edge.start(length == cycle_ ? never : (phase < length ? length : cycle_) - phase);
    put(number, phase < length);
}

void PowerControl::follow_mains() {
    const bool came_or_went = std::exchange(had_mains_, has_mains()) != has_mains();
    if (nominal_hertz() != hertz_) return cycle_over_.start(0ns);
    if (came_or_went) restart_shaper();
}

void PowerControl::restart_shaper() {
    half_wave_ = 0;
    bool any_power = false;
    for (std::size_t number = 0; number < channels_.size(); ++number) {
        const Channel& channel = channels_[number];
        if (!is_shaped(channel.mode)) continue;
        if (channel.value == 0 || !has_mains()) put(number, false);
        any_power = any_power || channel.value > 0;
    }
    wait_for(any_power && has_mains() ? mains_.next_rising_crossing(mains_.scheduler().now() - 1ns) : never);
}

void PowerControl::wait_for(Time crossing) {
    next_half_wave_.start(crossing == never ? never : crossing + lag() - mains_.scheduler().now());
}

// Each period adds the number of periods wanted to a rest, and is on if that reaches the number in the cycle.
// This follows the handbook's prose: its listing tests the old rest and adds a percentage, so that 100 %
// would not be fully on.
void PowerControl::shape_half_wave() {
    bool goes_on = false;
    for (std::size_t number = 0; number < channels_.size(); ++number) {
        const Channel& channel = channels_[number];
        if (!is_shaped(channel.mode)) continue;
        const bool in_halves = channel.mode == Mode::half_waves;
        const int periods = in_halves ? 2 * waves() : waves();
        const int period = in_halves ? half_wave_ : half_wave_ / 2;
        const int wanted = share_of(channel.value, periods);
        put(number, period * wanted % periods + wanted >= periods);
        goes_on = goes_on || (wanted > 0 && wanted < periods);
    }
    half_wave_ = (half_wave_ + 1) % (2 * waves());
    wait_for(goes_on ? mains_.next_crossing(mains_.scheduler().now()) : never);
}

}  // namespace canisle::berghof_rdio
