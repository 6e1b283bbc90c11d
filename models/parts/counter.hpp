// Counting in closed form. A counter works out its value when it is asked, and schedules only the steps that
// somebody waits for. Two trains of different frequencies that depend on each other, such as a clock and its
// direction, cost one piece of work per edge of the slower.
#pragma once

#include "models/parts/line.hpp"

namespace canisle::parts {

// What each edge of the inputs A and B adds: -1, 0 or 1. Of two edges at one instant, A's comes first.
struct StepRule {
    struct Edge {
        std::int8_t other_low = 0;  // while the other input is low
        std::int8_t other_high = 0;
        bool operator==(const Edge&) const = default;
    };

    Edge a_rises{};
    Edge a_falls{};
    Edge b_rises{};
    Edge b_falls{};

    [[nodiscard]] StepRule reversed() const;
    bool operator==(const StepRule&) const = default;
};

namespace steps {

inline constexpr StepRule rising{.a_rises{1, 1}};
inline constexpr StepRule falling{.a_falls{1, 1}};
inline constexpr StepRule both_edges{.a_rises{1, 1}, .a_falls{1, 1}};

// A is the clock, and B is high for down.
inline constexpr StepRule pulse_direction{.a_rises{1, -1}};
inline constexpr StepRule up_down{.a_rises{1, 1}, .b_rises{-1, -1}};

// A leading B counts up. The two single evaluations differ in the level of B at which A's edges count.
inline constexpr StepRule quadrature_x1{.a_rises{1, 0}, .a_falls{-1, 0}};
inline constexpr StepRule quadrature_x1_b_high{.a_rises{0, -1}, .a_falls{0, 1}};
inline constexpr StepRule quadrature_x2{.a_rises{1, -1}, .a_falls{-1, 1}};
inline constexpr StepRule quadrature_x4{{1, -1}, {-1, 1}, {-1, 1}, {1, -1}};

}  // namespace steps

class Counter {
public:
    // The step that arrives at `at` leaves `to` in the counter. For counting in one direction.
    struct Reload {
        std::uint32_t at = 0;
        std::uint32_t to = 0;
    };

    // It wraps at `bits`, at most 32, and starts enabled at 0. `b` may be null. `changed` tells that the
    // value may differ; within a train, only once after each call of value().
    Counter(Signal& a, Signal* b, StepRule rule, int bits, std::function<void()> changed = {});

    [[nodiscard]] std::uint32_t value() const;
    [[nodiscard]] std::uint64_t reloads() const;

    void load(std::uint32_t value);
    void set_rule(StepRule rule, int bits);
    void set_reload(std::optional<Reload> reload);

    // It counts while it is enabled and its gate, if it has one, is high.
    void set_enabled(bool enabled);
    void set_gate(Signal* gate);

    // Calls `reached` at the very step that arrives at one of the marks, by counting or by a reload, but not
    // by load(). It may change the counter in any way but this call. A window's marks are the values on both
    // sides of each end.
    void on_mark(std::function<void(std::uint32_t mark)> reached) { reached_ = std::move(reached); }
    void set_marks(std::initializer_list<std::uint32_t> marks);

private:
    struct Stretch;
    struct Approach {
        std::int64_t steps = 0;  // 0 if there is no mark that way
        std::uint32_t mark = 0;
    };

    [[nodiscard]] bool counts() const { return enabled_ && gate_open_; }
    [[nodiscard]] Stretch stretch_after(Time time) const;
    [[nodiscard]] std::int64_t distance(std::uint32_t from, std::uint32_t to, int direction) const;
    [[nodiscard]] Approach nearest_mark(int direction) const;
    void add(std::int64_t steps) const;
    void catch_up() const;
    void follow(bool is_a, const Waveform& next);
    void plan();
    void deliver();

    Scheduler& scheduler_;
    Waveform a_;
    Waveform b_;
    StepRule rule_;
    std::uint32_t mask_;
    bool enabled_ = true;
    bool gate_open_ = true;
    std::optional<Reload> reload_;
    std::vector<std::uint32_t> marks_;
    std::optional<std::uint32_t> coming_mark_;  // reached when `mark_timer_` is due
    std::function<void()> changed_;
    std::function<void(std::uint32_t)> reached_;
    mutable Time counted_until_;
    mutable std::uint32_t value_ = 0;
    mutable std::uint64_t reloads_ = 0;
    mutable Timer step_timer_;
    Timer mark_timer_;
    Subscription a_watch_;
    Subscription b_watch_;
    Subscription gate_watch_;
};

}  // namespace canisle::parts
