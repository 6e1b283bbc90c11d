// Waiting for an edge, and measuring times and frequencies, at a cost that does not grow with the frequency.
#pragma once

#include "models/parts/line.hpp"

namespace canisle::parts {

// Calls back at the next edge to a level, once per arm(): a latch, a reference pulse, a start signal.
class EdgeTrigger {
public:
    EdgeTrigger(Signal& input, std::function<void()> fired);

    void arm(bool level);
    void disarm();
    [[nodiscard]] bool armed() const { return armed_; }

private:
    void fire();

    Signal& input_;
    std::function<void()> fired_;
    bool armed_ = false;
    bool level_ = true;
    Timer edge_;
    Subscription watch_;
};

// Measures over and over from one edge to another, and keeps the last result.
class IntervalMeter {
public:
    enum class Span : std::uint8_t { period, high, low };  // a period goes from rise to rise

    struct Result {
        Duration length{};
        std::uint64_t clock_rises = 0;  // of the external clock
        std::uint64_t clock_falls = 0;

        // Of an internal clock, to the nearest.
        [[nodiscard]] std::uint64_t ticks(std::int64_t hertz) const;
    };

    // `clock` may be null. `changed` tells that last() may differ; within a train, only once after each call
    // of last(), and not at all once the results repeat.
    IntervalMeter(Signal& input, Signal* clock, Span span, std::function<void()> changed = {});

    [[nodiscard]] std::optional<Result> last() const;

    // The measurement that is under way, so far.
    [[nodiscard]] std::optional<Result> running() const;

    // Both give up the running measurement; restart() also forgets the result.
    void abandon();
    void restart(Span span);

private:
    [[nodiscard]] bool start_level() const { return span_ != Span::low; }
    [[nodiscard]] bool stop_level() const { return span_ != Span::high; }
    [[nodiscard]] Result stamp(Time time) const;
    [[nodiscard]] Time last_edge(bool level, Time until) const;
    void take_edge(bool level, Time time) const;
    void catch_up() const;
    void tell();

    Scheduler& scheduler_;
    Waveform input_;
    Waveform clock_;
    Span span_;
    std::function<void()> changed_;
    Time input_since_;
    mutable Result seen_;  // the instant up to which the rest is known, as a span from time 0
    mutable std::optional<Result> started_;
    mutable std::optional<Result> last_;
    mutable Time last_started_at_{};
    mutable Timer next_result_;
    Subscription input_watch_;
    Subscription clock_watch_;
};

// Counts rising edges in one window of time after another. A quiet input costs nothing.
class FrequencyMeter {
public:
    enum class Opens : std::uint8_t {
        back_to_back,
        on_edge  // with the next rising edge, which does not count itself
    };

    // `measured` gets each window's count. Of a row of empty windows it gets only the first.
    FrequencyMeter(Signal& input, std::function<void(std::uint64_t edges)> measured);

    void start(Duration window, Opens opens);
    void stop();

    // From the next window on.
    void set_window(Duration window) { window_ = std::max(window, 1ns); }

    // When the present window closes, even one that will not be reported; `never` if none is open.
    [[nodiscard]] Time window_end() const;

private:
    void open();
    void close();

    Signal& input_;
    std::function<void(std::uint64_t)> measured_;
    Duration window_ = 1s;
    Opens opens_ = Opens::back_to_back;
    Time last_closed_{};
    std::uint64_t rises_before_ = 0;
    EdgeTrigger wake_;
    Timer closing_;
};

}  // namespace canisle::parts
