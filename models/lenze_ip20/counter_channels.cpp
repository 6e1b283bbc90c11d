#include "models/lenze_ip20/counter_channels.hpp"

#include <algorithm>
#include <utility>

#include "models/lenze_ip20/circuits.hpp"
#include "models/parts/meters.hpp"

namespace canisle::lenze_ip20 {
namespace {

using FirstPin = CounterMode::FirstPin;
using Output = CounterMode::Output;
using parts::IntervalMeter;

enum Pin : std::uint8_t { first, second, third, fourth };

std::uint32_t merged(std::uint32_t old, std::uint32_t value, std::uint32_t mask) {
    return (old & ~mask) | (value & mask);
}

// A 32-bit counter or encoder.
class Counting final : public CounterChannel {
public:
    Counting(const CounterMode& mode, Wiring wiring, std::uint32_t count)
        : mode_(mode),
          wiring_(std::move(wiring)),
          counter_(*wiring_.pins[second], is_gated() ? nullptr : wiring_.pins[third], mode.rule, 32,
                   wiring_.changed),
          pulse_(wiring_.pins[first]->scheduler().clock(), [this] { show(); }),
          first_watch_(wiring_.pins[first]->on_change([this] { follow_first_pin(true); })) {
        if (is_gated()) counter_.set_gate(wiring_.pins[third]);
        counter_.load(count);
        counter_.on_mark([this](std::uint32_t mark) { reach(mark); });
        // The neighbours of 0 tell when the count leaves it.
        if (mode.output == Output::at_zero) counter_.set_marks({0, 1, UINT32_MAX});
        set_registers();
        follow_first_pin(false);
        show();
    }

    std::uint64_t value() override { return counter_.value(); }

    void load(std::uint32_t value, std::uint32_t mask) override {
        load_register_ = merged(load_register_, value, mask);
        set_registers();
        if (mode_.output == Output::until_compare) latch_ = true;
        if (mode_.output == Output::from_compare) latch_ = false;
        put(is_held_at_zero() ? 0 : merged(counter_.value(), value, mask));
    }

    void set_compare(std::uint32_t value) override {
        compare_ = value;
        set_registers();
    }

private:
    [[nodiscard]] bool is_gated() const { return mode_.third_pin == CounterMode::ThirdPin::gate; }
    [[nodiscard]] bool is_held_at_zero() const {
        return mode_.first_pin == FirstPin::level_reset && wiring_.pins[first]->level();
    }

    void set_registers() {
        if (mode_.output == Output::reload_toggles) counter_.set_reload({{compare_, load_register_}});
        if (mode_.output != Output::at_zero) counter_.set_marks({compare_});
    }

    void follow_first_pin(bool is_edge) {
        const bool high = wiring_.pins[first]->level();
        const bool gates = mode_.first_pin == FirstPin::gate || mode_.first_pin == FirstPin::gate_and_reset;
        counter_.set_enabled(gates ? high : !is_held_at_zero());
        if (!is_held_at_zero() && !(high && is_edge && mode_.first_pin != FirstPin::gate)) return;
        was_reset = true;
        put(0);
    }

    void put(std::uint32_t count) {
        if (mode_.output == Output::at_zero && count == 0 && counter_.value() != 0)
            pulse_.start(wiring_.output_pulse);
        counter_.load(count);
        show();
        wiring_.changed();
    }

    void reach(std::uint32_t mark) {
        switch (mode_.output) {
            case Output::reload_toggles: latch_ = !latch_; break;
            case Output::until_compare: latch_ = false; break;
            case Output::from_compare: latch_ = true; break;
            default:
                if (mark == 0 || mode_.output == Output::at_compare) pulse_.start(wiring_.output_pulse);
        }
        show();
    }

    void show() {
        wiring_.set_output(latch_ || pulse_.running() ||
                           (mode_.output == Output::at_zero && counter_.value() == 0));
    }

    const CounterMode& mode_;
    Wiring wiring_;
    parts::Counter counter_;
    std::uint32_t compare_ = 0;
    std::uint32_t load_register_ = 0;
    bool latch_ = false;
    Timer pulse_;
    Subscription first_watch_;
};

// Two 16-bit counters, x.1 in the low word.
class CountingHalves final : public CounterChannel {
public:
    CountingHalves(const CounterMode& mode, const Wiring& wiring, std::uint32_t count)
        : low_(*wiring.pins[second], nullptr, {.a_rises = mode.rule.a_rises}, 16, wiring.changed),
          high_(*wiring.pins[third], nullptr, {.a_rises = mode.rule.b_rises}, 16, wiring.changed) {
        load(count, UINT32_MAX);
    }

    std::uint64_t value() override { return high_.value() << 16 | low_.value(); }

    void load(std::uint32_t value, std::uint32_t mask) override {
        if ((mask & 0xFFFF) != 0) low_.load(value);
        if (mask >> 16 != 0) high_.load(value >> 16);
    }

private:
    parts::Counter low_;
    parts::Counter high_;
};

// Times each LOW phase. The meter's result is fetched only when it is asked for, or its meaning changes.
class PulseWidth final : public CounterChannel {
public:
    PulseWidth(const CounterMode& mode, Wiring wiring, std::uint32_t count)
        : mode_(mode),
          wiring_(std::move(wiring)),
          meter_(*wiring_.pins[second], nullptr, IntervalMeter::Span::low, wiring_.changed),
          next_result_(*wiring_.pins[second], wiring_.changed),
          value_(count),
          first_watch_(wiring_.pins[first]->on_change([this] { follow_pins(); })),
          third_watch_(wiring_.pins[third]->on_change([this] { follow_pins(); })) {
        if (mode.fixed_hertz != 0) hertz_ = mode.fixed_hertz;
        follow_pins();
    }

    std::uint64_t value() override {
        fetch();
        return value_;
    }

    void load(std::uint32_t value, std::uint32_t mask) override {
        prepare_change();
        if (!wiring_.pins[first]->level()) value_ = merged(value_, value, mask);
    }

    void set_reference(std::int64_t hertz) override {
        if (mode_.fixed_hertz != 0 || hertz == hertz_) return;
        prepare_change();
        hertz_ = hertz;
    }

private:
    void fetch() {
        const std::optional<IntervalMeter::Result> result = meter_.last();
        const std::uint64_t rises = wiring_.pins[second]->rises();
        if (std::exchange(rises_, rises) != rises && enabled_ && result)
            value_ = static_cast<std::uint32_t>(direction_ * result->ticks(hertz_));
    }

    // The meter does not announce a result that repeats, though it would now read otherwise.
    void prepare_change() {
        fetch();
        next_result_.arm(true);
    }

    void follow_pins() {
        prepare_change();
        const bool reset = wiring_.pins[first]->level();
        const bool third_high = wiring_.pins[third]->level();
        const bool enabled = !reset && (third_high || mode_.third_pin != CounterMode::ThirdPin::gate);
        if (std::exchange(enabled_, enabled) != enabled) meter_.restart(IntervalMeter::Span::low);
        direction_ = (third_high ? mode_.rule.a_rises.other_high : mode_.rule.a_rises.other_low) < 0 ? -1 : 1;
        if (reset) {
            value_ = 0;
            was_reset = true;
        }
        wiring_.changed();
    }

    const CounterMode& mode_;
    Wiring wiring_;
    IntervalMeter meter_;
    parts::EdgeTrigger next_result_;
    std::uint32_t value_;
    std::uint64_t rises_ = 0;
    std::int64_t hertz_ = reference_hertz[0];
    int direction_ = 1;
    bool enabled_ = false;
    Subscription first_watch_;
    Subscription third_watch_;
};

// Frequency and period: one counter takes CLK and the other the reference, until counter 0 is at compare.
// The edge that opens the measurement does not count, so that n edges are n periods.
class Measuring final : public CounterChannel {
public:
    Measuring(const CounterMode& mode, Wiring wiring)
        : mode_(mode),
          wiring_(std::move(wiring)),
          scheduler_(wiring_.pins[first]->scheduler()),
          clock_(*wiring_.pins[second], nullptr, mode.rule, 32),
          first_edge_(*wiring_.pins[second], [this] { begin(); }),
          gate_time_(scheduler_.clock(), [this] { finish(); }),
          watches_{on_rise(first, &Measuring::reset), on_rise(third, &Measuring::start),
                   on_rise(fourth, &Measuring::finish)} {
        clock_.set_enabled(false);
        clock_.on_mark([this](std::uint32_t) { finish(); });
    }

    std::uint64_t value() override {
        // The reference moves on with no edge at any pin.
        if (stage_ == Stage::counting) wiring_.changed();
        const std::uint64_t clocks = clock_.value();
        return is_period() ? clocks | std::uint64_t{references()} << 32 : references() | clocks << 32;
    }

    void set_compare(std::uint32_t value) override {
        compare_ = value;
        if (is_period()) clock_.set_marks({value});
    }
    void set_reference(std::int64_t hertz) override { next_hertz_ = hertz; }

private:
    enum class Stage : std::uint8_t { idle, started, counting };

    Subscription on_rise(Pin pin, void (Measuring::*action)()) {
        return wiring_.pins[pin]->on_change([this, pin, action] {
            if (wiring_.pins[pin]->level()) (this->*action)();
        });
    }

    [[nodiscard]] bool is_period() const { return mode_.job == CounterMode::Job::period; }

    [[nodiscard]] std::uint32_t references() const {
        if (stage_ != Stage::counting) return references_;
        return static_cast<std::uint32_t>(Wide{(scheduler_.now() - began_).count()} * hertz_ / 1'000'000'000);
    }

    void start() {
        if (stage_ != Stage::idle || wiring_.pins[fourth]->level()) return;
        clear();
        first_edge_.arm(true);
        enter(Stage::started);
    }

    void begin() {
        began_ = scheduler_.now();
        hertz_ = next_hertz_;
        clock_.set_enabled(true);
        if (!is_period())
            gate_time_.start(time_of(compare_ == 0 ? std::uint64_t{1} << 32 : compare_, hertz_));
        enter(Stage::counting);
    }

    void finish() {
        references_ = references();
        clock_.set_enabled(false);
        first_edge_.disarm();
        gate_time_.stop();
        enter(Stage::idle);
    }

    void reset() {
        finish();
        clear();
        was_reset = true;
    }

    void clear() {
        references_ = 0;
        clock_.load(0);
    }

    void enter(Stage stage) {
        stage_ = stage;
        wiring_.set_output(mode_.output == Output::measuring ? stage != Stage::idle
                                                             : stage == Stage::counting);
        wiring_.changed();
    }

    const CounterMode& mode_;
    Wiring wiring_;
    Scheduler& scheduler_;
    parts::Counter clock_;  // ahead of the trigger, so that it has seen the first edge when it is enabled
    parts::EdgeTrigger first_edge_;
    Timer gate_time_;
    std::array<Subscription, 3> watches_;
    Stage stage_ = Stage::idle;
    Time began_{};
    std::uint32_t compare_ = 0;
    std::uint32_t references_ = 0;
    std::int64_t hertz_ = reference_hertz[0];
    std::int64_t next_hertz_ = reference_hertz[0];
};

}  // namespace

std::unique_ptr<CounterChannel> make_channel(const CounterMode& mode, CounterChannel::Wiring wiring,
                                             std::uint32_t count) {
    wiring.set_output(false);
    switch (mode.job) {
        case CounterMode::Job::count: return std::make_unique<Counting>(mode, std::move(wiring), count);
        case CounterMode::Job::count_halves: return std::make_unique<CountingHalves>(mode, wiring, count);
        case CounterMode::Job::pulse_width:
            return std::make_unique<PulseWidth>(mode, std::move(wiring), count);
        default: return std::make_unique<Measuring>(mode, std::move(wiring));
    }
}

}  // namespace canisle::lenze_ip20
