#include "models/parts/line.hpp"

namespace canisle::parts {

PulseFilter::PulseFilter(Signal& input, Duration on, Duration off)
    : input_(input),
      output_(input.scheduler()),
      on_(on),
      off_(off),
      waveform_since_(input.scheduler().now()),
      level_since_(waveform_since_),
      switch_(input.scheduler().clock(), [this] { switch_over(); }),
      watch_(input.on_waveform([this](const Waveform& before) { follow_input(before); })) {
    plan(false);
}

void PulseFilter::set_hold(Duration on, Duration off) {
    if (on == on_ && off == off_) return;
    on_ = on;
    off_ = off;
    plan(level());
}

Time PulseFilter::last_edge(const Waveform& input) const {
    const Time now = input_.scheduler().now();
    const bool high = input.level_at(now);
    const std::uint64_t edges = edges_between(input, high, waveform_since_, now);
    return edges == 0 ? level_since_ : next_edge(input, high, waveform_since_, edges);
}

void PulseFilter::follow_input(const Waveform& before) {
    const Time now = input_.scheduler().now();
    level_since_ = before.level_at(now) == input_.level() ? last_edge(before) : now;
    waveform_since_ = now;
    // A pulse that ends just as it has lasted long enough passes.
    if (switch_.due() <= now) output_->set_level(!level());
    plan(level());
}

Time PulseFilter::next_switch(bool level) const {
    const Waveform& input = input_.waveform();
    const Time now = input_.scheduler().now();
    Time start = input_.level() == level ? last_edge(input) : next_edge(input, level, now);
    // The present pulse may be odd. If the next is too short as well, all are, up to the train's end.
    for (int pulse = 0; pulse < 2; ++pulse) {
        if (start == never) return never;
        const Time end = next_edge(input, !level, std::max(start, now));
        if (end - start >= hold(level)) return after(start, hold(level));
        start = next_edge(input, level, end);
    }
    return input.is_inverted() == level ? after(input.settles_at(), hold(level)) : never;
}

std::optional<Waveform> PulseFilter::passed_train() const {
    const Waveform& input = input_.waveform();
    if (input.train() == nullptr) return std::nullopt;
    PulseTrain train = *input.train();
    const Duration leading = hold(!input.is_inverted());
    const Duration trailing = hold(input.is_inverted());
    if (train.high_width() < leading || train.low_width() < trailing) return std::nullopt;
    train.origin = after(train.origin, leading);
    train.high += (trailing - leading).count() * train.ticks_per_ns;
    if (train.high <= 0 || train.high >= train.period) return std::nullopt;
    return input.is_inverted() ? Waveform::pulses(train).inverted() : Waveform::pulses(train);
}

void PulseFilter::plan(bool level) {
    switch_.stop();
    if (on_ == 0ns && off_ == 0ns) return output_->drive(input_.waveform());
    const Time due = next_switch(!level);
    if (due <= input_.scheduler().now()) return switch_over();
    switch_.start_at(due);
    output_->set_level(level);
}

void PulseFilter::switch_over() {
    const Time now = input_.scheduler().now();
    const bool next = !level();
    const std::optional<Waveform> train = passed_train();
    if (train && train->level_at(now) == next && train->level_at(now - 1ns) != next) {
        return output_->drive(*train);
    }
    switch_.start_at(next_switch(!next));
    output_->set_level(next);
}

Delay::Delay(Scheduler& scheduler, Duration on, Duration off)
    : common_(std::min(on, off)),
      delayed_(scheduler),
      skew_(*delayed_, on - common_, off - common_),
      timer_(scheduler.clock(), [this] { deliver(); }) {}

void Delay::drive(const Waveform& waveform) {
    if (waveform == command_) return;
    command_ = waveform;
    if (common_ == 0ns) return delayed_->drive(waveform);
    const Time due = after(delayed_->scheduler().now(), common_);
    if (!pending_.empty() && pending_.back().due == due) pending_.pop_back();
    pending_.push_back({due, waveform.delayed(common_)});
    if (!timer_.running()) timer_.start_at(due);
}

void Delay::deliver() {
    const Waveform waveform = pending_.front().waveform;
    pending_.pop_front();
    if (!pending_.empty()) timer_.start_at(pending_.front().due);
    delayed_->drive(waveform);
}

}  // namespace canisle::parts
