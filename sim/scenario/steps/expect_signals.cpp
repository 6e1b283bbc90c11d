// Expectations about signals.
#include <fmt/core.h>

#include <utility>

#include "sim/scenario/signal_values.hpp"
#include "sim/scenario/steps/stage.hpp"
#include "sim/scenario/steps/window.hpp"

namespace canisle {

namespace {

using Type = Key::Type;

struct Condition {
    Condition(const Json& step, World& world)
        : signal(world.signal(step.at("expect_signal"))), window(Window::read(step, 0ns)) {
        const Json* equals = step.find("equals");
        const Json* between = step.find("between");
        if ((equals == nullptr) == (between == nullptr))
            step.fail(R"(expect_signal needs either "equals" or "between")");
        if (between != nullptr && signal.spec().kind == SignalSpec::Kind::text)
            between->fail(signal.path() + " shows words; use \"equals\"");
        low = read_value(equals != nullptr ? *equals : read_pair(*between).first, signal);
        high = equals != nullptr ? low : read_value(read_pair(*between).second, signal);
        if (low.unit != high.unit && low.value != 0 && high.value != 0)
            between->fail("both ends need the same kind of unit");
        if (low.value > high.value) between->fail("the lower end must come first in " + between->dump());
        if (const Json* length = step.find("for")) hold = length->as_duration();
        text = signal.path() + " to be " +
               (equals != nullptr ? shown(low) : fmt::format("between {} and {}", shown(low), shown(high)));
    }

    [[nodiscard]] std::string shown(Quantity value) const {
        if (!signal.is_group() || value.value < 10) return signal.text_of(value);
        return fmt::format("0x{:X}", static_cast<std::uint64_t>(value.value));
    }

    [[nodiscard]] bool is_met() const { return is_met_since(signal.value().value); }

    // Anywhere on the way from `earlier` to the present value.
    [[nodiscard]] bool is_met_since(double earlier) const {
        const Quantity value = signal.value();
        const Unit unit = high.value != 0 ? high.unit : low.unit;
        if (value.value != 0 && unit != Unit::none && value.unit != unit) return false;
        // Arithmetic leaves an analog value a few last digits off what it means.
        const double slack =
            signal.spec().kind == SignalSpec::Kind::analog ? 1e-9 * std::abs(value.value) + 1e-12 : 0;
        return std::max(earlier, value.value) >= low.value - slack &&
               std::min(earlier, value.value) <= high.value + slack;
    }

    Signal& signal;
    Window window;
    Quantity low;
    Quantity high;
    Duration hold{};
    std::string text;
};

class ExpectSignal final : public Activity {
public:
    ExpectSignal(World& world, const Condition& condition, Ending& ending)
        : world_(world),
          condition_(condition),
          ending_(ending),
          start_(world.now()),
          settled_(
              world.clock(), [this] { look(); }, Phase::settled),
          deadline_(
              world.clock(), [this] { time_is_up(); }, Phase::settled) {
        deadline_.start(condition.window.within);
        look();
        if (met_at_ && condition.hold == 0ns) return;
        watch_ = condition.signal.on_change([this] {
            // The bits of a row change one by one; only what stands at the end of the instant counts.
            if (condition_.signal.is_group()) return settled_.start(0ns);
            look();
        });
    }

private:
    void look() {
        const Duration elapsed = world_.now() - start_;
        if (met_at_) {
            if (condition_.is_met()) return;
            return ending_.fail(fmt::format("expected {} for {}, but it became {} after {}", condition_.text,
                                            to_text(condition_.hold), present(),
                                            to_text(world_.now() - *met_at_)));
        }
        if (!condition_.is_met() && !has_passed_through()) return;
        met_at_ = world_.now();
        if (elapsed < condition_.window.not_before) {
            return ending_.fail(fmt::format("expected {} not before {}, but it was {} {}", condition_.text,
                                            to_text(condition_.window.not_before), present(),
                                            elapsed == 0ns ? "from the start" : "after " + to_text(elapsed)));
        }
        if (condition_.hold == 0ns) return ending_.succeed();
        deadline_.start(condition_.hold);
    }

    // A smooth wave is looked at only in samples, but takes every value between two of them.
    bool has_passed_through() {
        const Waveform& wave = condition_.signal.waveform();
        const Time earlier = std::exchange(looked_at_, world_.now());
        const bool is_smooth =
            wave.moves_after(earlier) && wave.train() == nullptr && wave.shape() != Waveform::Shape::noise;
        const bool is_same = std::exchange(seen_, wave) == wave;
        return is_same && is_smooth && condition_.hold == 0ns &&
               condition_.is_met_since(wave.at(earlier).value);
    }

    void time_is_up() {
        if (met_at_) return ending_.succeed();
        look();
        if (met_at_) return;
        const Duration within = condition_.window.within;
        ending_.fail(fmt::format("expected {}{}, but it is {}", condition_.text,
                                 within == 0ns ? "" : " within " + to_text(within), present()));
    }

    [[nodiscard]] std::string present() const { return condition_.shown(condition_.signal.value()); }

    World& world_;
    const Condition& condition_;
    Ending& ending_;
    Time start_;
    std::optional<Time> met_at_;
    Time looked_at_{};
    Waveform seen_;
    Timer settled_;
    Timer deadline_;
    Subscription watch_;
};

struct PulseDemand {
    PulseDemand(const Json& step, World& world)
        : signal(world.signal(step.at("expect_pulses"))), length(step.at("for").as_duration()) {
        if (signal.spec().kind != SignalSpec::Kind::logic)
            step.at("expect_pulses").fail(signal.path() + " is not a single digital signal");
        if (const Json* count = step.find("rises")) {
            rises = {(count->is_array() ? read_pair(*count).first : *count).as_integer(0, INT64_MAX),
                     (count->is_array() ? read_pair(*count).second : *count).as_integer(0, INT64_MAX)};
            if (rises->first > rises->second)
                count->fail("the lower end must come first in " + count->dump());
        }
        if (const Json* time = step.find("high")) high = read_duration_range(*time);
        if (!rises && !high) step.fail(R"(expect_pulses needs "rises", "high" or both)");
    }

    Signal& signal;
    Duration length;
    std::optional<std::pair<std::uint64_t, std::uint64_t>> rises;
    std::optional<std::pair<Duration, Duration>> high;
};

class ExpectPulses final : public Activity {
public:
    ExpectPulses(World& world, const PulseDemand& demand, Ending& ending)
        : demand_(demand),
          rises_before_(demand.signal.rises()),
          high_before_(demand.signal.high_time()),
          counts_first_edge_(has_just_been_driven(demand.signal)),
          end_(
              world.clock(),
              [this, &ending] { judge(demand_, rises(), demand_.signal.high_time() - high_before_, ending); },
              Phase::settled) {
        end_.start(demand.length);
    }

private:
    static bool has_just_been_driven(const Signal& signal) {
        const PulseTrain* train = signal.waveform().train();
        return signal.spec().role == SignalSpec::Role::input && train != nullptr &&
               !signal.waveform().is_inverted() && train->rise_time(0) == signal.scheduler().now();
    }

    // A wave that the step before began rises at this step's very start. That edge counts, and in its place
    // one at the very end does not, so that 1 kHz rises 1000 times in a second either way.
    [[nodiscard]] std::uint64_t rises() const {
        const Signal& signal = demand_.signal;
        const Time now = signal.scheduler().now();
        const std::uint64_t later = signal.rises() - rises_before_;
        return counts_first_edge_ ? later + 1 - signal.waveform().rises_between(now - 1ns, now) : later;
    }

    static void judge(const PulseDemand& demand, std::uint64_t rises, Duration high, Ending& ending) {
        const auto range = [](const std::string& least, const std::string& most) {
            return least == most ? least : least + " to " + most;
        };
        const std::string& path = demand.signal.path();
        if (demand.rises && (rises < demand.rises->first || rises > demand.rises->second)) {
            return ending.fail(
                fmt::format("expected {} to rise {} times in {}, but it rose {} times", path,
                            range(std::to_string(demand.rises->first), std::to_string(demand.rises->second)),
                            to_text(demand.length), rises));
        }
        if (demand.high && (high < demand.high->first || high > demand.high->second)) {
            return ending.fail(fmt::format("expected {} to be 1 for {} out of {}, but it was for {}", path,
                                           range(to_text(demand.high->first), to_text(demand.high->second)),
                                           to_text(demand.length), to_text(high)));
        }
        ending.succeed(Json::object().set("rises", rises).set("high", to_text(high)));
    }

    const PulseDemand& demand_;
    std::uint64_t rises_before_;
    Duration high_before_;
    bool counts_first_edge_;
    Timer end_;
};

Action read_expect_signal(const Json& step, Stage& stage) {
    return [&world = stage.world(), condition = Condition{step, stage.world()}](Ending& ending) {
        return std::make_unique<ExpectSignal>(world, condition, ending);
    };
}

Action read_expect_pulses(const Json& step, Stage& stage) {
    return [&world = stage.world(), demand = PulseDemand{step, stage.world()}](Ending& ending) {
        return std::make_unique<ExpectPulses>(world, demand, ending);
    };
}

}  // namespace

std::vector<Verb> signal_expectation_verbs() {
    return {
        {{"expect_signal", Type::signal, "Wait until a signal has a value"},
         R"({"expect_signal": "press.0.do0", "equals": 0, "within": "40ms"})",
         {{"equals", Type::any, "the value expected"},
          {"between", Type::pair, "the range expected, both ends included"},
          {"within", Type::duration, "the latest time; default 0"},
          {"not_before", Type::duration, "an earlier match is a failure"},
          {"for", Type::duration, "how long it must then hold"}},
         {"equals", "within"},
         read_expect_signal},
        {{"expect_pulses", Type::signal, "Count a digital signal's rising edges and its time at 1"},
         R"({"expect_pulses": "press.0.do0", "for": "1s", "rises": [0, 10]})",
         {{"for", Type::duration, "how long to watch", true},
          {"rises", Type::any, "the number of rising edges, or [min, max]"},
          {"high", Type::any, "the total time at 1, or [min, max]"}},
         {"for"},
         read_expect_pulses},
    };
}

}  // namespace canisle
