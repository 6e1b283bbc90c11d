#include "sim/kernel/scheduler.hpp"

#include <algorithm>
#include <cmath>

namespace canisle {

Time Clock::true_time(Time local) const {
    if (rate_ == 0 || local == never) return never;
    const Duration ahead = local - local_anchor_;
    if (rate_ == true_rate) return after(true_anchor_, ahead);
    return saturated(true_anchor_.count() + (Wide{ahead.count()} * true_rate + rate_ - 1) / rate_);
}

void Clock::set_drift(double ppm) {
    running_rate_ = std::max<std::int64_t>(1, true_rate + std::llround(ppm * 1000));
    change_rate();
}

void Clock::set_paused(bool paused) {
    paused_ = paused;
    change_rate();
}

void Clock::change_rate() {
    const std::int64_t rate = paused_ ? 0 : running_rate_;
    if (rate == rate_) return;
    local_anchor_ = now();
    true_anchor_ = scheduler_.now();
    rate_ = rate;
    scheduler_.retime(*this);
}

void Timer::start_at(Time due) {
    if (due == never) return stop();
    due_ = due;
    clock_.scheduler().insert(*this);
}

void Timer::stop() {
    if (running()) clock_.scheduler().remove(*this);
}

bool Scheduler::step() {
    if (next_event() == never) return false;
    Timer& timer = *heap_.front().timer;
    now_ = heap_.front().due;
    remove(timer);
    ++fired_;
    timer.action_();
    return true;
}

void Scheduler::run_until(Time end) {
    while (next_event() <= end && step()) {
    }
    if (end != never) now_ = std::max(now_, end);
}

void Scheduler::insert(Timer& timer) {
    const std::uint64_t order = (std::uint64_t{static_cast<std::uint8_t>(timer.phase_)} << 62) | started_++;
    const Entry entry{std::max(now_, timer.clock_.true_time(timer.due_)), order, &timer};
    if (!timer.running()) {
        timer.place_ = heap_.size();
        heap_.push_back(entry);
    }
    settle(timer.place_, entry);
}

void Scheduler::remove(Timer& timer) {
    const std::size_t place = timer.place_;
    const Entry last = heap_.back();
    heap_.pop_back();
    timer.place_ = Timer::idle;
    if (place < heap_.size()) settle(place, last);
}

void Scheduler::retime(const Clock& clock) {
    std::vector<Entry> affected;
    std::copy_if(heap_.begin(), heap_.end(), std::back_inserter(affected),
                 [&](const Entry& entry) { return &entry.timer->clock_ == &clock; });
    for (Entry& entry : affected) {
        entry.due = std::max(now_, clock.true_time(entry.timer->due_));
        settle(entry.timer->place_, entry);
    }
}

// Moves `entry` from the hole at `place` to where the heap order wants it.
void Scheduler::settle(std::size_t place, Entry entry) {
    const auto move_into_hole = [&](std::size_t from) {
        heap_[place] = heap_[from];
        heap_[place].timer->place_ = place;
        place = from;
    };
    while (place > 0 && entry < heap_[(place - 1) / 2]) move_into_hole((place - 1) / 2);
    for (std::size_t child = 2 * place + 1; child < heap_.size(); child = 2 * place + 1) {
        if (child + 1 < heap_.size() && heap_[child + 1] < heap_[child]) ++child;
        if (!(heap_[child] < entry)) break;
        move_into_hole(child);
    }
    heap_[place] = entry;
    entry.timer->place_ = place;
}

}  // namespace canisle
