// Discrete events. Time moves only in Scheduler::step and Scheduler::run_until. Timers that are due at one
// instant fire by phase, then in the order in which they were started. Starting a timer allocates nothing.
#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "sim/kernel/time.hpp"

namespace canisle {

class Scheduler;
class Timer;

enum class Phase : std::uint8_t {
    first,       // the script goes on right behind the event that ended a step
    normal,      // hardware and firmware
    settled,     // deadlines, which must see everything that happened at their instant
    arbitration  // frames that were queued at one instant compete together
};

// A source of local time. A device's firmware has its own, which can drift or stand still.
class Clock {
public:
    explicit Clock(Scheduler& scheduler) : scheduler_(scheduler) {}
    Clock(const Clock&) = delete;
    Clock& operator=(const Clock&) = delete;

    [[nodiscard]] Time now() const;
    [[nodiscard]] Scheduler& scheduler() const { return scheduler_; }

    // The true instant at which this clock will show `local`; `never` while it stands still.
    [[nodiscard]] Time true_time(Time local) const;

    void set_drift(double ppm);
    void set_paused(bool paused);

private:
    static constexpr std::int64_t true_rate = 1'000'000'000;

    void change_rate();

    Scheduler& scheduler_;
    Time true_anchor_{};
    Time local_anchor_{};
    std::int64_t rate_ = true_rate;
    std::int64_t running_rate_ = true_rate;
    bool paused_ = false;
};

// Calls its action once per start. Destroying it stops it. The action may restart or stop its timer, and may
// destroy it if it touches nothing afterwards.
class Timer {
public:
    Timer(Clock& clock, std::function<void()> action, Phase phase = Phase::normal)
        : clock_(clock), action_(std::move(action)), phase_(phase) {}
    ~Timer() { stop(); }
    Timer(const Timer&) = delete;
    Timer& operator=(const Timer&) = delete;

    // Both replace an earlier start. Times are the clock's own; one in the past means now, `never` stops.
    void start(Duration delay) { start_at(after(clock_.now(), delay)); }
    void start_at(Time due);
    void stop();

    [[nodiscard]] bool running() const { return place_ != idle; }
    [[nodiscard]] Time due() const { return running() ? due_ : never; }

private:
    friend class Scheduler;
    static constexpr std::size_t idle = SIZE_MAX;

    Clock& clock_;
    std::function<void()> action_;
    Time due_{};
    std::size_t place_ = idle;
    Phase phase_;
};

class Scheduler {
public:
    Scheduler() = default;

    [[nodiscard]] Time now() const { return now_; }
    [[nodiscard]] Time next_event() const { return heap_.empty() ? never : heap_.front().due; }

    // True time, for the cable, the field and the script.
    Clock& clock() { return clock_; }

    // Fires the next timer. False if there is none.
    bool step();

    // Fires every timer due up to and including `end`, then moves the time there.
    void run_until(Time end);
    void run_for(Duration duration) { run_until(after(now_, duration)); }

    [[nodiscard]] std::uint64_t events_fired() const { return fired_; }

private:
    friend class Clock;
    friend class Timer;

    struct Entry {
        Time due;
        std::uint64_t order;
        Timer* timer;
        bool operator<(const Entry& other) const {
            return due != other.due ? due < other.due : order < other.order;
        }
    };

    void insert(Timer& timer);
    void remove(Timer& timer);
    void retime(const Clock& clock);
    void settle(std::size_t place, Entry entry);

    std::vector<Entry> heap_;
    Time now_{};
    std::uint64_t started_ = 0;
    std::uint64_t fired_ = 0;
    Clock clock_{*this};
};

inline Time Clock::now() const {
    const Duration elapsed = scheduler_.now() - true_anchor_;
    if (rate_ == true_rate) return local_anchor_ + elapsed;
    return saturated(local_anchor_.count() + Wide{elapsed.count()} * rate_ / true_rate);
}

}  // namespace canisle
