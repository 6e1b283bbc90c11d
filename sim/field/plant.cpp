#include "sim/field/plant.hpp"

#include <algorithm>
#include <utility>

namespace canisle {

namespace {

constexpr int most_changes_at_once = 100;
constexpr Duration loop_delay = 100us;

double fraction_of(double value) { return value - std::floor(value); }

Duration share_of(Duration whole, double share) { return from_seconds(in_seconds(whole) * share); }

}  // namespace

Wire::Wire(Signal& from, Signal& to, Duration delay, Scale scale)
    : from_(from),
      to_(to),
      delay_(delay),
      scale_(scale),
      through_threshold_(to.spec().kind == SignalSpec::Kind::logic &&
                         from.spec().kind != SignalSpec::Kind::logic),
      arrival_(from.scheduler().clock(), [this] { arrive(); }) {
    const auto follow = [this, instant = Time{}, changes = 0](const auto&...) mutable {
        const Time now = from_.scheduler().now();
        changes = std::exchange(instant, now) == now ? changes + 1 : 1;
        // A loop without any delay, such as an output that cuts its own supply, would stop time. Let it buzz.
        if (changes > most_changes_at_once && delay_ == 0ns) delay_ = loop_delay;
        carry();
    };
    watch_ = through_threshold_ ? from.on_change(follow) : from.on_waveform(follow);
    carry();
    // The wire was there before time 0, so what it carries first has arrived already.
    arrival_.stop();
    arrive();
}

// Even without a delay the far end follows in an event of its own, so that no model is entered twice.
void Wire::carry() {
    const Waveform source = through_threshold_ ? Waveform::constant(from_.value()) : from_.waveform();
    const Waveform scaled = source.scaled(scale_.gain, scale_.offset, scale_.unit.value_or(source.unit()));
    under_way_.push_back({after(from_.scheduler().now(), delay_), scaled.delayed(delay_)});
    if (!arrival_.running()) arrival_.start_at(under_way_.front().first);
}

void Wire::arrive() {
    const Waveform waveform = under_way_.front().second;
    under_way_.pop_front();
    if (!under_way_.empty()) arrival_.start_at(under_way_.front().first);
    if (through_threshold_) return to_.set(waveform.at({}));
    to_.drive(waveform);
}

DriveLevel::DriveLevel(Drive drive, Duration too_fast, std::function<void()> changed)
    : drive_(drive),
      too_fast_(too_fast),
      changed_(std::move(changed)),
      next_look_(drive.signal->scheduler().clock(),
                 [this] {
                     const double before = level_;
                     level_ = look();
                     if (level_ != before) changed_();
                 }),
      watch_(drive.signal->on_waveform([this](const Waveform&) { next_look_.start(0ns); })),
      level_(look()) {}

double DriveLevel::look() {
    const Waveform& waveform = drive_.signal->waveform();
    const Time now = drive_.signal->scheduler().now();
    const PulseTrain* train = waveform.train();
    if (train != nullptr && train->high_width() + train->low_width() <= too_fast_ &&
        train->rise_time(0) <= now && now < train->end()) {
        next_look_.start_at(train->end());
        const double duty = static_cast<double>(train->high) / static_cast<double>(train->period);
        const double on = waveform.at(train->rise_time(0)).value;
        const double off = waveform.at(train->fall_time(0)).value;
        return (duty * on + (1 - duty) * off) / drive_.full;
    }
    next_look_.start_at(waveform.next_change(now));
    return waveform.at(now).value / drive_.full;
}

Cylinder::Cylinder(const Plan& plan, Signal& position)
    : plan_(plan), position_(position), arrival_(position.scheduler().clock(), [this] {
          position_.set({direction_ > 0 ? 1.0 : 0.0});
          show_switches(direction_<0, direction_> 0);
      }) {
    for (Signal* valve : {plan.extend, plan.retract}) {
        if (valve != nullptr) watches_.push_back(valve->on_change([this] { move(); }));
    }
    show_switches(true, false);
    move();
}

void Cylinder::move() {
    const bool out = plan_.extend->level();
    const bool back = plan_.retract != nullptr ? plan_.retract->level() : !out;
    direction_ = (out ? 1 : 0) - (back ? 1 : 0);
    const double here = position_.value().value;
    const double goal = direction_ > 0 ? 1 : 0;
    if (direction_ == 0) {
        arrival_.stop();
        return position_.set({here});
    }
    const Duration way = share_of(direction_ > 0 ? plan_.travel : plan_.travel_back, std::abs(goal - here));
    position_.drive(Waveform::ramp(position_.scheduler().now(), {here}, {goal}, way));
    if (way > 0ns) show_switches(false, false);
    arrival_.start(way);
}

void Cylinder::show_switches(bool retracted, bool extended) const {
    if (plan_.retracted != nullptr) plan_.retracted->set_level(retracted);
    if (plan_.extended != nullptr) plan_.extended->set_level(extended);
}

// Pulses this much faster than the lag leave a ripple below 0.03 % of the span.
Heater::Heater(const Plan& plan, Signal& temperature)
    : plan_(plan),
      temperature_(temperature),
      power_(plan.drive, plan.time_constant / 1000, [this] { heat(); }) {
    temperature_.set(celsius(plan.ambient));
    heat();
}

void Heater::heat() {
    const double goal = plan_.ambient + (plan_.hot - plan_.ambient) * std::clamp(power_.level(), 0.0, 1.0);
    temperature_.drive(Waveform::lag(temperature_.scheduler().now(), temperature_.value(), celsius(goal),
                                     plan_.time_constant));
}

// A motor follows the mean of any PWM from 50 Hz up.
Axis::Axis(const Plan& plan, Signal& position)
    : plan_(plan), position_(position), throttle_(plan.drive, 20ms, [this] { turn(); }) {
    if (plan.reverse != nullptr) reverse_watch_ = plan.reverse->on_change([this] { turn(); });
    turn();
}

void Axis::turn() {
    const Time now = position_.scheduler().now();
    cycles_ += speed_ * in_seconds(now - since_);
    since_ = now;
    const double sign = plan_.reverse != nullptr && plan_.reverse->level() ? -1 : 1;
    // Whole microhertz, as a pulse train counts them, so that tracks and position stay together.
    speed_ = std::round(sign * std::clamp(throttle_.level(), -1.0, 1.0) * plan_.full_speed * 1e6) / 1e6;
    position_.drive(Waveform::slope(now, {cycles_}, speed_));
    // Position 0 lies in the middle of the quarter in which both tracks are low.
    show_track(*plan_.track_a, cycles_ - 0.125);
    show_track(*plan_.track_b, cycles_ - 0.375);
}

// A track is high during the first half of each cycle of its phase.
void Axis::show_track(Signal& track, double phase) const {
    if (speed_ == 0) return track.set_level(fraction_of(phase) < 0.5);
    const double since_rise = fraction_of(speed_ > 0 ? phase : 0.5 - phase);
    track.drive(Waveform::pulses(PulseTrain::with_frequency(since_, std::abs(speed_)).lagging(-since_rise)));
}

}  // namespace canisle
