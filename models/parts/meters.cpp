#include "models/parts/meters.hpp"

namespace canisle::parts {

namespace {

IntervalMeter::Result between(const IntervalMeter::Result& start, const IntervalMeter::Result& stop) {
    return {stop.length - start.length, stop.clock_rises - start.clock_rises,
            stop.clock_falls - start.clock_falls};
}

}  // namespace

EdgeTrigger::EdgeTrigger(Signal& input, std::function<void()> fired)
    : input_(input),
      fired_(std::move(fired)),
      edge_(input.scheduler().clock(), [this] { fire(); }),
      watch_(input.on_waveform([this](const Waveform& before) {
          if (!armed_) return;
          const Time now = input_.scheduler().now();
          if (edge_.due() <= now || (before.level_at(now) != level_ && input_.level() == level_))
              return fire();
          arm(level_);
      })) {}

void EdgeTrigger::arm(bool level) {
    armed_ = true;
    level_ = level;
    edge_.start_at(next_edge(input_.waveform(), level, input_.scheduler().now()));
}

void EdgeTrigger::disarm() {
    armed_ = false;
    edge_.stop();
}

void EdgeTrigger::fire() {
    disarm();
    fired_();
}

std::uint64_t IntervalMeter::Result::ticks(std::int64_t hertz) const {
    constexpr std::int64_t second = 1'000'000'000;
    return static_cast<std::uint64_t>((Wide{length.count()} * hertz + second / 2) / second);
}

IntervalMeter::IntervalMeter(Signal& input, Signal* clock, Span span, std::function<void()> changed)
    : scheduler_(input.scheduler()),
      input_(input.waveform()),
      clock_(clock != nullptr ? clock->waveform() : Waveform{}),
      span_(span),
      changed_(std::move(changed)),
      input_since_(scheduler_.now()),
      seen_{input_since_},
      next_result_(scheduler_.clock(), [this] { tell(); }) {
    input_watch_ = input.on_waveform([this, &input](const Waveform&) {
        catch_up();
        input_since_ = scheduler_.now();
        if (input_.level_at(input_since_) != input.level()) take_edge(input.level(), input_since_);
        input_ = input.waveform();
        tell();
    });
    if (clock == nullptr) return;
    clock_watch_ = clock->on_waveform([this, clock](const Waveform&) {
        catch_up();
        if (clock_.level_at(seen_.length) != clock->level())
            ++(clock->level() ? seen_.clock_rises : seen_.clock_falls);
        clock_ = clock->waveform();
        input_since_ = scheduler_.now();
        tell();
    });
}

void IntervalMeter::tell() {
    next_result_.stop();
    if (changed_) changed_();
}

IntervalMeter::Result IntervalMeter::stamp(Time time) const {
    return {time, seen_.clock_rises + clock_.rises_between(seen_.length, time),
            seen_.clock_falls + clock_.falls_between(seen_.length, time)};
}

// `never` if there is none that is not yet seen.
Time IntervalMeter::last_edge(bool level, Time until) const {
    const std::uint64_t edges = edges_between(input_, level, seen_.length, until);
    return edges == 0 ? never : next_edge(input_, level, seen_.length, edges);
}

void IntervalMeter::take_edge(bool level, Time time) const {
    if (level == stop_level() && started_) {
        last_ = between(*started_, stamp(time));
        last_started_at_ = started_->length;
        started_.reset();
    }
    if (level == start_level()) started_ = stamp(time);
}

// Only the last whole measurement and the start of the next matter.
void IntervalMeter::catch_up() const {
    const Time now = scheduler_.now();
    const Time stop = last_edge(stop_level(), now);
    if (stop != never) {
        const Time start = last_edge(start_level(), stop - 1ns);
        if (start != never) started_ = stamp(start);
        take_edge(stop_level(), stop);
    }
    const Time start = last_edge(start_level(), now);
    if (start != never && (stop == never || start > stop)) started_ = stamp(start);
    seen_ = stamp(now);
}

std::optional<IntervalMeter::Result> IntervalMeter::last() const {
    catch_up();
    const Time now = scheduler_.now();
    const bool repeats = last_ && last_started_at_ > input_since_ && !clock_.moves_after(last_started_at_);
    if (changed_ && !repeats && !next_result_.running())
        next_result_.start_at(next_edge(input_, stop_level(), now));
    return last_;
}

std::optional<IntervalMeter::Result> IntervalMeter::running() const {
    catch_up();
    return started_ ? std::optional{between(*started_, seen_)} : std::nullopt;
}

void IntervalMeter::abandon() {
    catch_up();
    started_.reset();
}

void IntervalMeter::restart(Span span) {
    abandon();
    span_ = span;
    last_.reset();
    if (changed_) next_result_.start(0ns);
}

FrequencyMeter::FrequencyMeter(Signal& input, std::function<void(std::uint64_t)> measured)
    : input_(input),
      measured_(std::move(measured)),
      wake_(input, [this] { open(); }),
      closing_(input.scheduler().clock(), [this] { close(); }) {}

void FrequencyMeter::start(Duration window, Opens opens) {
    stop();
    set_window(window);
    opens_ = opens;
    last_closed_ = input_.scheduler().now();
    rises_before_ = input_.rises();
    if (opens == Opens::on_edge) return wake_.arm(true);
    closing_.start(window_);
}

void FrequencyMeter::stop() {
    wake_.disarm();
    closing_.stop();
}

Time FrequencyMeter::window_end() const {
    if (!wake_.armed() || opens_ == Opens::on_edge) return closing_.due();
    const Time now = input_.scheduler().now();
    return after(now - (now - last_closed_) % window_, window_);
}

void FrequencyMeter::open() {
    if (opens_ == Opens::on_edge) {
        rises_before_ = input_.rises();
        return closing_.start(window_);
    }
    const Time now = input_.scheduler().now();
    closing_.start_at(after(now - (now - last_closed_) % window_, window_));
}

void FrequencyMeter::close() {
    const std::uint64_t edges = input_.rises() - rises_before_;
    rises_before_ = input_.rises();
    last_closed_ = input_.scheduler().now();
    if (opens_ == Opens::on_edge || edges == 0) {
        wake_.arm(true);
    } else {
        closing_.start(window_);
    }
    measured_(edges);
}

}  // namespace canisle::parts
