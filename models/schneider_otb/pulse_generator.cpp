#include "models/schneider_otb/pulse_generator.hpp"

#include <utility>

namespace canisle::schneider_otb {

namespace {

using U8 = std::uint8_t;
using U16 = std::uint16_t;

constexpr unsigned enable_bit = 1;
constexpr unsigned reset_bit = 2;
constexpr std::array<Duration, 4> time_bases{127us, 508us, 10ms, 1s};
constexpr unsigned first_slow_base = 2;

}  // namespace

PulseGenerator::PulseGenerator(const Context& context, int sub)
    : SpecialFunction(context, sub, 0x2500, 0x3003),
      status_(declare<U16>(0x2500, "RPLS/RPWM status").mappable()),
      command_(command_word(0x2501, "RPLS/RPWM commands")),
      time_base_(parameter<U16>(0x2502, "RPLS/RPWM time base").range(0, 3)),
      periods_(parameter<U16>(0x2503, "RPLS/RPWM preset period")),
      mode_entry_(parameter<U16>(0x2504, "RPLS/RPWM mode").range(unused, modulation)),
      ratio_(parameter<U16>(0x2505, "RPWM ratio", 50).range(0, 100)),
      events_(parameter<U8>(0x2506, "RPLS interrupt trigger selection", 1)),
      count_(twin_parameter(0x2507, "RPLS number of pulses")),
      fallback_(parameter<U8>(0x2508, "RPLS/RPWM fallback mode").range(reinitialise, carry_on)),
      period_over_(context.device.island().scheduler().clock(),
                   [this] { halted_ ? halt() : start(wanted_shape()); }),
      train_over_(context.device.island().scheduler().clock(), [this] {
          halt();
          done_ = true;
          context_.wake();
      }) {
    status_.on_read([this] { return (running_ ? 1 : 0) | (done_ ? 2 : 0); });
}

bool PulseGenerator::is_consistent() const {
    return time_base_.raw() < first_slow_base ? periods_.raw() <= 255 : periods_.raw() != 1;
}

PulseGenerator::Shape PulseGenerator::wanted_shape() const {
    const Duration base = time_bases.at(time_base_.raw());
    const Duration period = base * periods_.value();
    if (mode_ == modulation) return {period, period * ratio_.value() / 100};
    return {period, time_base_.raw() < first_slow_base ? period / 2 : base * (periods_.value() / 2),
            count_.raw()};
}

Time PulseGenerator::period_end() const {
    return now() + running_->period - (now() - started_) % running_->period;
}

void PulseGenerator::drive(const Waveform& waveform) {
    output_ = waveform;
    context_.pins.take_head_output(sub_ - 1, mode_ == unused ? std::nullopt : std::optional{waveform});
}

void PulseGenerator::clear() {
    mode_ = unused;
    halted_ = reported_done_ = false;
    reset();
}

void PulseGenerator::reset() {
    halt();
    earlier_pulses_ = 0;
    done_ = false;
}

void PulseGenerator::halt() {
    if (const PulseTrain* train = output_.train()) earlier_pulses_ += train->rises_until(now());
    running_.reset();
    period_over_.stop();
    train_over_.stop();
    drive(Waveform::level(false));
}

// A pulse that is high just now becomes the first of the new shape.
void PulseGenerator::start(const Shape& shape) {
    if (const PulseTrain* train = output_.train()) earlier_pulses_ += train->falls_until(now());
    running_ = shape;
    started_ = now();
    period_over_.stop();
    const std::uint64_t left =
        shape.count == 0 ? PulseTrain::endless : shape.count - std::min(shape.count, earlier_pulses_);
    train_over_.start(shape.count == 0 ? never : saturated(Wide{shape.period.count()} * left));
    if (left == 0 || shape.high == 0ns || shape.high == shape.period)
        return drive(Waveform::level(left > 0 && shape.high > 0ns));
    drive(Waveform::pulses(PulseTrain::with_period(started_, shape.period, shape.high, left)));
}

void PulseGenerator::take_parameters() {
    const auto command = static_cast<unsigned>(command_.raw());
    const auto mode = static_cast<Mode>(mode_entry_.raw());
    // The manual asks for a reset before an RPLS runs or changes its mode, but for none before an RPWM does.
    if ((command & reset_bit) != 0 || (mode != mode_ && mode != pulses && mode_ != pulses)) {
        mode_ = mode;
        reset();
    }
    context_.wake();
    const bool may_run = mode_ != unused && !done_ && periods_.raw() != 0 && is_consistent();
    if (!may_run || (command & (enable_bit | reset_bit)) != enable_bit) return halt();
    if (halted_) return;

    const Shape shape = wanted_shape();
    if (running_ == shape) return period_over_.stop();
    const bool only_ratio_differs = running_ && mode_ == modulation && running_->period == shape.period;
    if (only_ratio_differs) return period_over_.start_at(period_end());
    start(shape);
}

void PulseGenerator::fall_back() {
    if (fallback_.raw() == carry_on) return;
    halted_ = true;
    if (fallback_.raw() == reinitialise) {
        reset();
    } else if (running_) {
        // Just ahead of the next rising edge.
        period_over_.start_at(period_end() - 1ns);
    }
    context_.wake();
}

void PulseGenerator::report_events() {
    if (std::exchange(reported_done_, done_) != done_ && (events_.raw() & 1) != 0)
        context_.device.signal_event(status_);
}

}  // namespace canisle::schneider_otb
