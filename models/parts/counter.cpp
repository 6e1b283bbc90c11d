#include "models/parts/counter.hpp"

#include <array>

namespace canisle::parts {

namespace {

std::uint32_t mask_of(int bits) { return static_cast<std::uint32_t>((std::uint64_t{1} << bits) - 1); }

bool heeds_levels(const StepRule& rule) {
    const std::array edges{rule.a_rises, rule.a_falls, rule.b_rises, rule.b_falls};
    return std::any_of(edges.begin(), edges.end(),
                       [](StepRule::Edge edge) { return edge.other_low != edge.other_high; });
}

// Whether a train has begun and not yet ended; `until` is shortened to where that changes.
bool is_running(const Waveform& input, Time time, Time& until) {
    const PulseTrain* train = input.train();
    if (train == nullptr || train->end() <= time) return false;
    const Time before_first = train->rise_time(0) - 1ns;
    until = std::min(until, before_first > time ? before_first : train->end());
    return before_first <= time;
}

}  // namespace

StepRule StepRule::reversed() const {
    const auto negated = [](Edge edge) {
        return Edge{static_cast<std::int8_t>(-edge.other_low), static_cast<std::int8_t>(-edge.other_high)};
    };
    return {negated(a_rises), negated(a_falls), negated(b_rises), negated(b_falls)};
}

// The span (from, to], in which all edges of one kind have the same weight.
struct Counter::Stretch {
    struct Series {
        const Waveform* input = nullptr;
        bool level = false;
        int weight = 0;
    };
    struct Arrival {
        Time time = never;
        bool certain = false;  // else only: not before this
    };

    [[nodiscard]] std::int64_t steps(int direction, Time until) const {
        std::uint64_t sum = 0;
        for (const Series& one : series) {
            if (one.weight == direction) sum += edges_between(*one.input, one.level, from, until);
        }
        return static_cast<std::int64_t>(sum);
    }

    [[nodiscard]] Time nth_step(int direction, std::int64_t nth) const {
        Time early = never;
        Time late = never;
        const std::int64_t count = std::count_if(series.begin(), series.end(),
                                                 [&](const Series& one) { return one.weight == direction; });
        for (const Series& one : series) {
            if (one.weight != direction) continue;
            early = std::min(early, next_edge(*one.input, one.level, from, (nth + count - 1) / count));
            late = std::min(late, next_edge(*one.input, one.level, from, nth));
        }
        late = std::min({late, to, after(from, longest_duration)});
        if (early > late || steps(direction, late) < nth) return never;
        while (early < late) {
            const Time middle = early + (late - early) / 2;
            if (steps(direction, middle) < nth) {
                early = middle + 1ns;
            } else {
                late = middle;
            }
        }
        return late;
    }

    // Each round makes up for the steps that went the other way during the round before.
    [[nodiscard]] Arrival arrival(int direction, std::int64_t distance) const {
        constexpr int rounds = 16;
        constexpr int widest_swing = 4;
        Time time = from;
        std::int64_t missing = distance;
        for (int round = 0; round < rounds; ++round) {
            time = nth_step(direction, distance + steps(-direction, time));
            if (time == never) return {};
            missing = distance - steps(direction, time) + steps(-direction, time);
            if (missing <= 0) return {time, true};
        }
        double drift = 0;
        for (const Series& one : series) {
            if (one.weight != 0) drift += one.weight * direction * one.input->train()->frequency();
        }
        return drift <= 0 && (periodic || missing > widest_swing) ? Arrival{} : Arrival{time, false};
    }

    Time from{};
    Time to = never;
    bool periodic = true;
    std::array<Series, 4> series{};
};

Counter::Counter(Signal& a, Signal* b, StepRule rule, int bits, std::function<void()> changed)
    : scheduler_(a.scheduler()),
      a_(a.waveform()),
      b_(b != nullptr ? b->waveform() : Waveform{}),
      rule_(rule),
      mask_(mask_of(bits)),
      changed_(std::move(changed)),
      counted_until_(scheduler_.now()),
      step_timer_(scheduler_.clock(), [this] { changed_(); }),
      mark_timer_(scheduler_.clock(), [this] { deliver(); }),
      a_watch_(a.on_waveform([this, &a](const Waveform&) { follow(true, a.waveform()); })) {
    if (b != nullptr) b_watch_ = b->on_waveform([this, b](const Waveform&) { follow(false, b->waveform()); });
}

Counter::Stretch Counter::stretch_after(Time time) const {
    Stretch stretch{.from = time};
    if (!counts()) return stretch;
    const bool a_runs = is_running(a_, time, stretch.to);
    const bool b_runs = is_running(b_, time, stretch.to);
    if (a_runs && b_runs) {
        const Wide a_period = Wide{a_.train()->period} * b_.train()->ticks_per_ns;
        const Wide b_period = Wide{b_.train()->period} * a_.train()->ticks_per_ns;
        stretch.periodic = a_period == b_period;
        if (!stretch.periodic && heeds_levels(rule_)) {
            // Each edge of the slower gets a stretch of one nanosecond.
            const Time edge = (a_period > b_period ? a_ : b_).next_change(time);
            stretch.to = std::min(stretch.to, std::max(edge - 1ns, time + 1ns));
        }
    }
    const auto series = [&](const Waveform& input, bool level, StepRule::Edge edge) -> Stretch::Series {
        const Time first = edge == StepRule::Edge{} ? never : next_edge(input, level, time);
        if (first == never || first > stretch.to) return {};
        const bool other = &input == &a_ ? b_.level_at(first - 1ns) : a_.level_at(first);
        return {&input, level, other ? edge.other_high : edge.other_low};
    };
    stretch.series = {series(a_, true, rule_.a_rises), series(a_, false, rule_.a_falls),
                      series(b_, true, rule_.b_rises), series(b_, false, rule_.b_falls)};
    return stretch;
}

// From 1 to a whole turn.
std::int64_t Counter::distance(std::uint32_t from, std::uint32_t to, int direction) const {
    return std::int64_t{((direction > 0 ? to - from : from - to) - 1) & mask_} + 1;
}

void Counter::add(std::int64_t steps) const {
    const int direction = steps < 0 ? -1 : 1;
    std::int64_t left = steps * direction;
    if (reload_ && left >= distance(value_, reload_->at, direction)) {
        left -= distance(value_, reload_->at, direction);
        const std::int64_t lap = distance(reload_->to, reload_->at, direction);
        reloads_ += 1 + left / lap;
        left %= lap;
        value_ = reload_->to;
    }
    value_ = static_cast<std::uint32_t>(value_ + left * direction) & mask_;
}

void Counter::catch_up() const {
    const Time now = scheduler_.now();
    while (counted_until_ < now) {
        const Stretch stretch = stretch_after(counted_until_);
        counted_until_ = std::min(now, stretch.to);
        add(stretch.steps(1, counted_until_) - stretch.steps(-1, counted_until_));
    }
}

std::uint32_t Counter::value() const {
    catch_up();
    if (changed_ && !step_timer_.running()) {
        const Stretch stretch = stretch_after(counted_until_);
        step_timer_.start_at(std::min({stretch.to, stretch.nth_step(1, 1), stretch.nth_step(-1, 1)}));
    }
    return value_;
}

std::uint64_t Counter::reloads() const {
    catch_up();
    return reloads_;
}

void Counter::load(std::uint32_t value) {
    catch_up();
    value_ = value & mask_;
    plan();
}

void Counter::set_rule(StepRule rule, int bits) {
    catch_up();
    rule_ = rule;
    mask_ = mask_of(bits);
    value_ &= mask_;
    plan();
    if (changed_) step_timer_.start(0ns);
}

void Counter::set_reload(std::optional<Reload> reload) {
    catch_up();
    reload_ = reload;
    plan();
}

void Counter::set_enabled(bool enabled) {
    if (enabled == enabled_) return;
    catch_up();
    enabled_ = enabled;
    plan();
    if (changed_) step_timer_.start(0ns);
}

void Counter::set_gate(Signal* gate) {
    const auto follow_gate = [this, gate] {
        catch_up();
        gate_open_ = gate == nullptr || gate->level();
        plan();
        if (changed_) step_timer_.start(0ns);
    };
    gate_watch_ = gate == nullptr ? Subscription{} : gate->on_change(follow_gate);
    follow_gate();
}

void Counter::set_marks(std::initializer_list<std::uint32_t> marks) {
    catch_up();
    marks_.assign(marks);
    plan();
}

Counter::Approach Counter::nearest_mark(int direction) const {
    Approach nearest;
    for (const std::uint32_t mark : marks_) {
        std::int64_t steps = distance(value_, mark, direction);
        if (reload_ && steps > distance(value_, reload_->at, direction)) {
            const std::int64_t beyond = distance(reload_->to, mark, direction) & mask_;
            if (beyond >= distance(reload_->to, reload_->at, direction)) continue;
            steps = distance(value_, reload_->at, direction) + beyond;
        }
        if (nearest.steps == 0 || steps < nearest.steps) nearest = {steps, mark & mask_};
    }
    return nearest;
}

void Counter::follow(bool is_a, const Waveform& next) {
    const Time now = scheduler_.now();
    if (mark_timer_.due() <= now) deliver();
    catch_up();
    Waveform& input = is_a ? a_ : b_;
    const bool level = next.level_at(now);
    if (counts() && input.level_at(now) != level) {
        const StepRule::Edge edge =
            is_a ? (level ? rule_.a_rises : rule_.a_falls) : (level ? rule_.b_rises : rule_.b_falls);
        const int step = (is_a ? b_ : a_).level_at(now) ? edge.other_high : edge.other_low;
        if (const Approach approach = nearest_mark(step); step != 0 && approach.steps == 1) {
            coming_mark_ = approach.mark;
            mark_timer_.start_at(now);
        }
        add(step);
    }
    input = next;
    step_timer_.stop();
    if (mark_timer_.due() <= now) {
        deliver();
    } else {
        plan();
    }
    if (changed_) changed_();
}

void Counter::plan() {
    // A mark that was reached at this instant is delivered first.
    if (coming_mark_ && mark_timer_.due() <= scheduler_.now()) return;
    coming_mark_.reset();
    if (marks_.empty()) return mark_timer_.stop();
    const Stretch stretch = stretch_after(counted_until_);
    Time due = stretch.to;
    // The way back to the mark on which it stands begins with the next step.
    if (std::any_of(marks_.begin(), marks_.end(),
                    [&](std::uint32_t mark) { return (mark & mask_) == value_; })) {
        const Time up = stretch.nth_step(1, 1);
        const Time down = stretch.nth_step(-1, 1);
        if (up != never && down != never) due = std::min(up, down);
    }
    for (const int direction : {1, -1}) {
        const Approach approach = nearest_mark(direction);
        if (approach.steps == 0) continue;
        const Stretch::Arrival arrival = stretch.arrival(direction, approach.steps);
        if (arrival.time > due || (arrival.time == due && !arrival.certain)) continue;
        due = arrival.time;
        coming_mark_ = arrival.certain ? std::optional{approach.mark} : std::nullopt;
    }
    mark_timer_.start_at(due);
}

void Counter::deliver() {
    const std::optional<std::uint32_t> mark = coming_mark_;
    coming_mark_.reset();
    catch_up();
    plan();
    if (mark && reached_) reached_(*mark);
}

}  // namespace canisle::parts
