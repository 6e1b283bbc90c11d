#include "models/br2003/modules/counter_unit.hpp"

#include <utility>

#include "models/parts/figures.hpp"

namespace canisle::br2003 {

namespace steps = parts::steps;

void CounterUnit::declare(ModelSpec& model, const Spread& refresh, bool assumed) {
    parts::declare_time(model, "counter_refresh", refresh,
                        "How often the module copies counts and status to its data words", assumed);
    model.faults.push_back(
        {"overspeed", "The edges come too fast: the counters miss them, and nothing tells"});
}

CounterUnit::CounterUnit(Slot& slot, std::uint8_t code, int deciwatts, const Wiring& wiring,
                         const Spread& refresh)
    : ScrewIn(slot, {.code = code,
                     .deciwatts = deciwatts,
                     .inputs = {"count", "", "status"},
                     .wide = true,
                     .together = true}),
      wiring_(wiring),
      first_(wiring.a, &wiring.b, steps::quadrature_x4, 32),
      second_(wiring.b, nullptr, {}, 16),
      refresh_time_(slot.timing().pick(parts::given_or(slot, "counter_refresh", refresh))),
      pulse_edge_(wiring.pulse, [this] { take_pulse(); }),
      enable_edge_(wiring.enable, [this] { take_pulse(); }),
      latch_edges_{parts::EdgeTrigger{wiring.latch, [this] { take_latch(false); }},
                   parts::EdgeTrigger{wiring.latch, [this] { take_latch(true); }}},
      next_edge_(wiring.a.scheduler().clock(), [this] { notify(); }),
      refresh_(wiring.a.scheduler().clock(), [this] { refresh_words(); }) {
    for (parts::Counter* counter : {&first_, &second_})
        counter->on_mark([this](std::uint32_t) { compare(); });
    for (Signal* input : {&wiring.a, &wiring.b, &wiring.pulse, &wiring.enable}) {
        watches_.push_back(input->on_waveform([this](const Waveform&) { notify(); }));
    }
    watches_.push_back(wiring.enable.on_change([this] { compare(); }));
    slot.show_counts([this](Slot::Counts& counts) {
        if (layout_.wide) counts.emplace_back("count", static_cast<std::int32_t>(count()));
        for (const std::size_t word : {1, 0}) {
            if (layout_.wide || layout_.inputs[word].empty()) continue;
            counts.emplace_back(layout_.inputs[word] + ":", live_word(word));
        }
    });
}

Word16 CounterUnit::read(std::size_t word) { return refresh_time_ > 0ns ? words_[word] : live_word(word); }

// Only a refresh that has something new to copy is carried out.
void CounterUnit::notify() const {
    if (refresh_time_ == 0ns) return ScrewIn::notify();
    if (powered() && !refresh_.running())
        refresh_.start(refresh_time_ - wiring_.a.scheduler().now() % refresh_time_);
}

void CounterUnit::refresh_words() {
    const std::array fresh{live_word(0), live_word(1), live_word(2)};
    if (std::exchange(words_, fresh) != fresh) ScrewIn::notify();
}

Word16 CounterUnit::live_word(std::size_t word) {
    if (word < 2) return static_cast<Word16>(count() >> (16 * word));
    // The status shows the inputs' levels, so any edge is news.
    for (const Signal* input : {&wiring_.a, &wiring_.b, &wiring_.pulse, &wiring_.enable}) {
        wake_at(input->waveform().next_change(input->scheduler().now()));
    }
    return status();
}

void CounterUnit::wake_at(Time time) {
    if (time < next_edge_.due()) next_edge_.start_at(time);
}

void CounterUnit::set_overspeed(bool too_fast) {
    overspeed_ = too_fast;
    enable_counters();
}

void CounterUnit::set_encoder_fed(bool fed) {
    encoder_fed_ = fed;
    enable_counters();
}

void CounterUnit::enable_counters() {
    for (parts::Counter* counter : {&first_, &second_}) counter->set_enabled(encoder_fed_ && !overspeed_);
}

void CounterUnit::reset() {
    count_encoder(false);
    first_.load(0);
    referenced_ = reference_toggle_ = false;
    pulse_edge_.disarm();
    enable_edge_.disarm();
    control_latches(0, 0);
    latches_ = {};
    words_ = {};
    compare();
    notify();
}

std::uint32_t CounterUnit::count() {
    return counts_events_ ? first_.value() << 16 | second_.value() : first_.value();
}

void CounterUnit::name_words(std::string first, std::string second) {
    layout_.wide = second.empty();
    layout_.inputs[0] = std::move(first);
    layout_.inputs[1] = std::move(second);
}

void CounterUnit::count_encoder(bool reversed) {
    first_.set_rule(reversed ? steps::quadrature_x4.reversed() : steps::quadrature_x4, 32);
    second_.set_rule({}, 16);
    if (counts_events_) first_.load(0);
    counts_events_ = false;
    name_words("count", "");
}

void CounterUnit::count_events(bool reversed, bool both_edges_1, bool both_edges_2) {
    const auto rule = [&](bool both) {
        const parts::StepRule& upwards = both ? steps::both_edges : steps::rising;
        return reversed ? upwards.reversed() : upwards;
    };
    first_.set_rule(rule(both_edges_1), 16);
    second_.set_rule(rule(both_edges_2), 16);
    if (!counts_events_) {
        first_.load(0);
        second_.load(0);
        pulse_edge_.disarm();
        enable_edge_.disarm();
    }
    counts_events_ = true;
    name_words("counter 2", "counter 1");
}

void CounterUnit::clear_event_counter(int number) { (number == 1 ? first_ : second_).load(0); }

void CounterUnit::start_referencing(bool waits, bool gated, bool inverted) {
    if (!waits) return set_position(0);
    await_position();
    gated_ = gated;
    pulse_level_ = inverted;
    pulse_edge_.arm(pulse_level_);
    gated ? enable_edge_.arm(true) : enable_edge_.disarm();
}

// Pulse and switch are joined by logic, so the later of the two makes the edge.
void CounterUnit::take_pulse() {
    if (wiring_.pulse.level() == pulse_level_ && (!gated_ || wiring_.enable.level())) return set_position(0);
    start_referencing(true, gated_, pulse_level_);
}

void CounterUnit::set_position(std::uint32_t position) {
    pulse_edge_.disarm();
    enable_edge_.disarm();
    first_.load(position);
    referenced_ = true;
    reference_toggle_ = !reference_toggle_;
    compare();
    notify();
}

void CounterUnit::control_latches(unsigned control, unsigned before) {
    for (const int level : {0, 1}) {
        if (!bit(control, 10 + level)) {
            latch_edges_[level].disarm();
            latches_[level].valid = false;
        } else if (!bit(before, 10 + level)) {
            latch_edges_[level].arm(level == 1);
            latches_[level].armed_at = count();
        }
    }
}

void CounterUnit::take_latch(bool level) {
    Latch& latch = latches_[level ? 1 : 0];
    parts::EdgeTrigger& edge = latch_edges_[level ? 1 : 0];
    if (!accepts_latch(count(), latch.armed_at)) return edge.arm(level);
    edge.disarm();
    latch.value = count();
    latch.valid = true;
    notify();
}

CounterUnit::Window CounterUnit::thresholds(bool cyclic) const {
    const std::uint32_t mask = counts_events_ ? 0xFFFF : UINT32_MAX;
    const Window window{written(4) & mask, written(6) & mask};
    const bool in_order = static_cast<std::int32_t>(window.first) <= static_cast<std::int32_t>(window.last);
    return cyclic || in_order ? window : Window{window.last, window.first};
}

bool CounterUnit::watch(std::optional<Window> window) {
    parts::Counter& counter = counts_events_ ? second_ : first_;
    (counts_events_ ? first_ : second_).set_marks({});
    if (!window) {
        counter.set_marks({});
        return false;
    }
    counter.set_marks({window->first - 1, window->first, window->last, window->last + 1});
    const std::uint32_t mask = counts_events_ ? 0xFFFF : UINT32_MAX;
    return ((counter.value() - window->first) & mask) <= ((window->last - window->first) & mask);
}

unsigned CounterUnit::levels() const {
    return flag(wiring_.a.level(), 3) | flag(wiring_.b.level(), 2) | flag(wiring_.enable.level(), 1) |
           flag(wiring_.pulse.level(), 0);
}

}  // namespace canisle::br2003
