#include "sim/field/signal.hpp"

#include <algorithm>
#include <stdexcept>

namespace canisle {

namespace {

SignalSpec group_spec(const std::vector<Signal*>& bits) {
    return {.kind = SignalSpec::Kind::integer,
            .role = bits.back()->spec().role,
            .least = 0,
            .most = std::ldexp(1.0, static_cast<int>(bits.size())) - 1,
            .traced = false};
}

}  // namespace

Signal::Signal(Field& field, std::string path, SignalSpec spec)
    : field_(field),
      path_(std::move(path)),
      spec_(std::move(spec)),
      driven_(Waveform::constant(spec_.initial)),
      shown_(driven_),
      last_spelled_(spec_.initial),
      next_change_(field.scheduler.clock(), [this] { spell_out(); }) {}

Signal::Signal(Field& field, std::string path, std::vector<Signal*> bits)
    : Signal(field, std::move(path), group_spec(bits)) {
    bits_ = std::move(bits);
}

Quantity Signal::group_value() const {
    std::uint64_t word = 0;
    for (std::size_t bit = 0; bit < bits_.size(); ++bit) {
        if (bits_[bit] != nullptr && bits_[bit]->level()) word |= std::uint64_t{1} << bit;
    }
    return {static_cast<double>(word)};
}

std::string Signal::text_of(Quantity value) const {
    if (spec_.kind != SignalSpec::Kind::text) return to_text(value);
    return spec_.labels.at(static_cast<std::size_t>(value.value));
}

std::uint64_t Signal::rises() const {
    return earlier_rises_ + shown_.rises_between(shown_since_, scheduler().now());
}

std::uint64_t Signal::falls() const {
    return earlier_falls_ + shown_.falls_between(shown_since_, scheduler().now());
}

Duration Signal::high_time() const {
    return earlier_high_time_ + shown_.high_time_between(shown_since_, scheduler().now());
}

void Signal::set(Quantity value) {
    if (is_group()) {
        const auto word = static_cast<std::uint64_t>(std::clamp(value.value, 0.0, spec_.most));
        for (std::size_t bit = 0; bit < bits_.size(); ++bit) {
            if (bits_[bit] != nullptr) bits_[bit]->set_level(((word >> bit) & 1) != 0);
        }
    } else if (spec_.kind != SignalSpec::Kind::logic) {
        drive(Waveform::constant(value));
    } else if (value.unit != Unit::volt) {
        set_level(value.value != 0);
    } else {
        const bool was_high = driven_.level_at(scheduler().now());
        set_level(was_high ? value.value > spec_.thresholds.low : value.value >= spec_.thresholds.high);
    }
}

Quantity Signal::value_of_text(std::string_view label) {
    std::vector<std::string>& labels = spec_.labels;
    const auto position =
        static_cast<std::size_t>(std::find(labels.begin(), labels.end(), label) - labels.begin());
    if (position < labels.size()) return {static_cast<double>(position)};
    if (!spec_.any_text) throw std::logic_error(path_ + " does not declare " + std::string{label});
    // A master that writes ever new texts must not fill the memory, so in the end they share the last place.
    constexpr std::size_t most_labels = 4096;
    if (labels.size() == most_labels) labels.pop_back();
    labels.emplace_back(label);
    return {static_cast<double>(labels.size() - 1)};
}

void Signal::drive(const Waveform& waveform) {
    if (waveform == driven_) return;
    driven_ = waveform;
    show(false);
}

void Signal::set_faults(const TerminalFaults& faults) {
    if (faults == faults_) return;
    faults_ = faults;
    show(true);
}

void Signal::show(bool faults_changed) {
    const Waveform next = faults_.stuck  ? Waveform::constant(*faults_.stuck)
                          : faults_.open ? Waveform::constant({0, driven_.unit()})
                                         : driven_;
    const bool differs = next != shown_;
    if (!differs && !faults_changed) return;

    const Time now = scheduler().now();
    if (spec_.kind == SignalSpec::Kind::logic) {
        const bool was_high = shown_.level_at(now);
        const bool is_high = next.level_at(now);
        earlier_rises_ = rises() + (!was_high && is_high ? 1 : 0);
        earlier_falls_ = falls() + (was_high && !is_high ? 1 : 0);
        earlier_high_time_ = high_time();
    }
    const Waveform before = shown_;
    shown_ = next;
    shown_since_ = now;
    if (differs && spec_.traced) field_.traced.notify(*this);
    waveform_listeners_.notify(before);
    spell_out();
}

void Signal::spell_out() {
    if (!change_listeners_.has_listeners()) return next_change_.stop();
    next_change_.start_at(shown_.next_change(scheduler().now()));
    const Quantity present = value();
    if (present == last_spelled_) return;
    last_spelled_ = present;
    change_listeners_.notify();
}

Subscription Signal::on_waveform(std::function<void(const Waveform&)> listener) {
    return waveform_listeners_.subscribe(std::move(listener));
}

Subscription Signal::on_change(std::function<void()> listener) {
    if (!change_listeners_.has_listeners()) {
        last_spelled_ = value();
        next_change_.start_at(shown_.next_change(scheduler().now()));
        bit_watches_.clear();
        for (Signal* bit : bits_) {
            if (bit == nullptr) continue;
            bit_watches_.push_back(bit->on_change([this] {
                change_listeners_.notify();
                if (!change_listeners_.has_listeners()) bit_watches_.clear();
            }));
        }
    }
    return change_listeners_.subscribe(std::move(listener));
}

}  // namespace canisle
