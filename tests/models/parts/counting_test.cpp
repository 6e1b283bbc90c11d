#include "models/parts/counter.hpp"
#include "models/parts/meters.hpp"
#include "tests/models/parts/bench.hpp"

namespace canisle::parts {
namespace {

struct Inputs {
    void turn(double hertz, bool forwards, std::uint64_t cycles = PulseTrain::endless) {
        const PulseTrain leading = PulseTrain::with_frequency(scheduler.now(), hertz, 0.5, cycles);
        (forwards ? a : b)->drive(Waveform::pulses(leading));
        (forwards ? b : a)->drive(Waveform::pulses(leading.lagging(0.25)));
    }

    Scheduler scheduler;
    Line a{scheduler};
    Line b{scheduler};
};

// Looks at both inputs at every nanosecond.
struct PlainCounter {
    void look(bool a_now, bool b_now, Time now) {
        const auto weight = [](StepRule::Edge edge, bool other) {
            return other ? edge.other_high : edge.other_low;
        };
        int sum = 0;
        if (a_now != a) sum += weight(a_now ? rule.a_rises : rule.a_falls, b);
        if (b_now != b) sum += weight(b_now ? rule.b_rises : rule.b_falls, a_now);
        a = a_now;
        b = b_now;
        bool hit = false;
        for (int step = 0; step < std::abs(sum); ++step) {
            value = (value + (sum > 0 ? 1 : -1)) & 31;
            hit = hit || value == mark;
            if (reload && value == reload->at) value = reload->to;
            hit = hit || value == mark;
        }
        if (hit) hits.push_back(now.count());
    }

    StepRule rule;
    std::uint32_t mark = 0;
    std::optional<Counter::Reload> reload{};
    bool a = false;
    bool b = false;
    std::uint32_t value = 0;
    std::vector<std::int64_t> hits{};
};

TEST_CASE("A counter and its marks agree with counting edge by edge") {
    const StepRule rules[] = {steps::rising,        steps::both_edges.reversed(), steps::pulse_direction,
                              steps::up_down,       steps::quadrature_x1,         steps::quadrature_x1_b_high,
                              steps::quadrature_x2, steps::quadrature_x4};
    std::size_t all_hits = 0;
    for (std::uint64_t seed = 0; seed < 400; ++seed) {
        CAPTURE(seed);
        Random random{seed};
        Inputs in;
        const auto any_value = [&] { return static_cast<std::uint32_t>(random.between(0, 31)); };
        PlainCounter plain{rules[seed % 8], any_value()};
        if (seed % 8 < 2 && random.chance(0.6)) plain.reload = {any_value(), any_value()};
        Counter counter{*in.a, &*in.b, plain.rule, 5};
        std::vector<std::int64_t> hits;
        counter.on_mark([&](std::uint32_t) { hits.push_back(in.scheduler.now().count()); });
        counter.set_reload(plain.reload);
        counter.set_marks({plain.mark});
        const auto look = [&] { plain.look(in.a->level(), in.b->level(), in.scheduler.now()); };
        for (Time now = 1ns; now < 1500ns; ++now) {
            in.scheduler.run_until(now);
            look();
            if (random.chance(0.008)) {
                const Waveform first = random_logic(random, now);
                const bool same_period = first.train() != nullptr && random.chance(0.6);
                in.a->drive(first);
                look();
                in.b->drive(same_period ? first.delayed(random.between(0ns, 30ns))
                                        : random_logic(random, now));
                look();
            }
            if (random.chance(0.005) && counter.value() != plain.value) FAIL("at " << now.count());
        }
        REQUIRE(counter.value() == plain.value);
        REQUIRE(hits == plain.hits);
        all_hits += hits.size();
    }
    CHECK(all_hits > 500);
}

TEST_CASE("An encoder counts 1, 2 or 4 a cycle, and up while A leads") {
    for (const auto& [rule, each] :
         {std::pair{steps::quadrature_x1, 1U}, std::pair{steps::quadrature_x1_b_high, 1U},
          std::pair{steps::quadrature_x2, 2U}, std::pair{steps::quadrature_x4, 4U}}) {
        Inputs in;
        Counter counter{*in.a, &*in.b, rule, 32};
        in.turn(3000, true, 1000);
        in.scheduler.run_for(1s);
        CHECK(counter.value() == 1000 * each);
        in.turn(7000, false, 1001);
        in.scheduler.run_for(1s);
        CHECK(counter.value() == 0U - each);
    }
}

TEST_CASE("An hour of counting costs the same few events at 1 kHz and 1 MHz") {
    const double hertz = GENERATE(1e3, 1e6);
    Inputs in;
    Counter encoder{*in.a, &*in.b, steps::quadrature_x4, 32};
    Counter divider{*in.a, nullptr, steps::rising, 32};
    Counter jitter{*in.a, nullptr, steps::quadrature_x4, 32};
    IntervalMeter period{*in.a, nullptr, IntervalMeter::Span::period};
    Time reached{};
    encoder.on_mark([&](std::uint32_t) { reached = reached == 0ns ? in.scheduler.now() : reached; });
    encoder.set_marks({4'000'001});
    divider.set_reload({{.at = 10, .to = 0}});
    divider.set_marks({11});
    jitter.set_marks({2});
    in.turn(hertz, true);
    in.scheduler.run_for(1h - 1ns);
    const auto cycles = static_cast<std::uint64_t>(hertz * 3600);
    CHECK(encoder.value() == static_cast<std::uint32_t>(4 * cycles));
    CHECK(reached == from_seconds(1e6 / hertz));
    CHECK(divider.reloads() == cycles / 10);
    CHECK(period.last()->length == from_seconds(1 / hertz));
    CHECK(in.scheduler.events_fired() < 10);
}

TEST_CASE("A counter stands still while its gate is low") {
    Inputs in;
    Counter counter{*in.a, nullptr, steps::rising, 16};
    counter.set_gate(&*in.b);
    in.a->drive(Waveform::pulses(PulseTrain::with_frequency(0ns, 1e6)));
    in.b->drive(Waveform::pulses(PulseTrain::with_period(10500ns, 10ms, 1ms, 3)));
    in.scheduler.run_for(1s);
    CHECK(counter.value() == 3000);
}

TEST_CASE("An interval meter agrees with measuring edge by edge") {
    using Span = IntervalMeter::Span;
    for (std::uint64_t seed = 0; seed < 150; ++seed) {
        CAPTURE(seed);
        Random random{seed};
        Inputs in;
        const auto span = static_cast<Span>(seed % 3);
        in.b->drive(Waveform::pulses(PulseTrain::with_period(1ns, 3ns, 1ns)));
        IntervalMeter meter{*in.a, &*in.b, span};
        bool level = false;
        std::optional<std::pair<Time, std::uint64_t>> started;
        std::pair<Duration, std::uint64_t> last{};
        const auto look = [&] {
            if (in.a->level() == level) return;
            level = !level;
            if (started && level == (span != Span::high))
                last = {in.scheduler.now() - started->first, in.b->rises() - started->second};
            if (level == (span != Span::low)) started = {in.scheduler.now(), in.b->rises()};
        };
        for (Time now = 1ns; now < 1000ns; ++now) {
            in.scheduler.run_until(now);
            look();
            if (random.chance(0.01)) in.a->drive(random_logic(random, now));
            look();
            if (!random.chance(0.02)) continue;
            const IntervalMeter::Result result = meter.last().value_or(IntervalMeter::Result{});
            REQUIRE(std::pair{result.length, result.clock_rises} == last);
        }
    }
}

TEST_CASE("A frequency meter counts a window's edges and rests with its input") {
    const auto opens = GENERATE(FrequencyMeter::Opens::back_to_back, FrequencyMeter::Opens::on_edge);
    Inputs in;
    std::vector<std::uint64_t> counts;
    FrequencyMeter meter{*in.a, [&](std::uint64_t edges) { counts.push_back(edges); }};
    meter.start(1s, opens);
    in.a->drive(Waveform::pulses(PulseTrain::with_frequency(50us, 10'000, 0.5, 25'000)));
    in.scheduler.run_for(1h);
    REQUIRE(counts.size() >= 3);
    CHECK(counts[0] == 10'000);
    CHECK(counts[1] == 10'000);
    CHECK(in.scheduler.events_fired() < 10);
}

}  // namespace
}  // namespace canisle::parts
