#include "models/parts/mains.hpp"

#include <algorithm>

#include "sim/kernel/portable_math.hpp"

namespace canisle::parts {

namespace {

// Below this there are no crossings to speak of, and above it the detector follows none.
constexpr double least_hertz = 0.1;
constexpr double most_hertz = 100'000;

// The angle up to 90 degrees at which the mains first reach a voltage. The manual's figures rest on a crest
// factor of 1.41, which errs on the safe side by a few hundredths of a degree.
double angle_of(double momentary_volts, double rms_volts) {
    const double sine = momentary_volts / (rms_volts * 1.41);
    if (!(sine < 1)) return 90;
    double low = 0;
    double high = 90;
    while (high - low > 1e-9) {
        const double middle = (low + high) / 2;
        (portable::sin_turns(middle / 360) < sine ? low : high) = middle;
    }
    return low;
}

}  // namespace

Mains::Mains(Signal& terminal)
    : terminal_(terminal),
      waveform_watch_(terminal.on_waveform([this](const Waveform&) { take(0); })),
      ramp_watch_(terminal.on_change([this] {
          if (terminal_.value().value == hertz_) return;
          const double turns = in_seconds(scheduler().now() - half_waves_.origin) * hertz_;
          take(turns - std::floor(turns));
      })) {
    take(0);
}

void Mains::take(double turns) {
    const double value = terminal_.value().value;
    hertz_ = value >= least_hertz && value <= most_hertz ? value : 0;
    if (hertz_ > 0)
        half_waves_ =
            PulseTrain::with_frequency(scheduler().now() - from_seconds(turns / hertz_), 2 * hertz_);
    changed.notify();
}

Time Mains::next_crossing(Time time, std::uint64_t nth) const {
    return hertz_ > 0 ? half_waves_.rise_time(half_waves_.rises_until(time) + nth - 1) : never;
}

Time Mains::next_rising_crossing(Time time) const {
    return next_crossing(time, half_waves_.rises_until(time) % 2 + 1);
}

PulseTrain Mains::window(double from, double to) const {
    return PulseTrain::with_frequency(half_waves_.origin, 2 * hertz_, (to - from) / 180).lagging(from / 180);
}

PhaseSwitch::PhaseSwitch(Mains& mains, Signal& output, std::function<void()> applied)
    : mains_(mains),
      output_(output),
      applied_(std::move(applied)),
      crossing_(mains.scheduler().clock(),
                [this] {
                    active_ = wanted_;
                    apply();
                }),
      watch_(mains.changed.subscribe([this] { apply(); })) {}

void PhaseSwitch::set(PhaseWindow window) {
    if (window.empty()) window = {};
    if (window == wanted_) return;
    wanted_ = window;
    const Time now = mains_.scheduler().now();
    const bool still_ahead = mains_.frequency() > 0 && active_.empty() && !window.empty() &&
                             Waveform::pulses(mains_.window(window.from, window.to)).nth_rise_after(now) <
                                 mains_.next_crossing(now);
    if (still_ahead) active_ = window;
    apply();
}

void PhaseSwitch::cut() {
    active_ = wanted_ = {};
    apply();
}

void PhaseSwitch::apply() {
    const Time now = mains_.scheduler().now();
    if (mains_.frequency() == 0 || mains_.next_crossing(now - 1ns) == now) active_ = wanted_;
    crossing_.start_at(active_ == wanted_ ? never : mains_.next_crossing(now));
    const PhaseWindow on = window();
    if (on.empty() || on == PhaseWindow::whole()) {
        output_.set_level(!on.empty());
    } else {
        output_.drive(Waveform::pulses(mains_.window(on.from, on.to)));
    }
    if (applied_) applied_();
}

double PowerTriac::trigger_volts() const {
    constexpr double coupler_ohms = 22;
    constexpr double coupler_volts = 2;
    return (gate_amperes + gate_volts / gate_ohms) * (coupler_ohms + snubber_ohms) + gate_volts +
           coupler_volts;
}

PhaseWindow PowerTriac::controllable() const {
    const double earliest = angle_of(std::max(trigger_volts(), latching_volts()), mains_volts);
    if (earliest >= 90) return {};
    return {earliest, 180 - angle_of(holding_volts(), mains_volts)};
}

PhaseWindow PowerTriac::conduction(PhaseWindow gate) const {
    // It fires only while the gate is driven and the voltage is high enough, on either side of the crest.
    const PhaseWindow range = controllable();
    const double firing = std::max(gate.from, range.from);
    if (range.empty() || firing >= std::min(gate.to, 180 - range.from)) return {};
    return {firing, range.to};
}

double PowerTriac::rms_volts(PhaseWindow conduction) const {
    if (conduction.empty()) return 0;
    const auto energy = [](double angle) {
        return angle / 180 - portable::sin_turns(angle / 180) / (2 * portable::pi);
    };
    return mains_volts * std::sqrt(std::max(0.0, energy(conduction.to) - energy(conduction.from)));
}

double PowerTriac::power_watts(PhaseWindow conduction) const {
    const double voltage = rms_volts(conduction);
    return voltage * voltage / load_ohms;
}

}  // namespace canisle::parts
