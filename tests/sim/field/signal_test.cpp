#include "sim/field/signal.hpp"

#include "sim/field/plant.hpp"
#include "sim/kernel/random.hpp"
#include "tests/support/catch.hpp"

using namespace canisle;

namespace {

struct Bench {
    Signal logic(const char* name) { return {field, name, SignalSpec{}}; }
    Signal analog(const char* name) { return {field, name, SignalSpec{.kind = SignalSpec::Kind::analog}}; }

    Scheduler scheduler;
    Field field{scheduler};
};

}  // namespace

TEST_CASE("a pulse train does not drift, however long it runs") {
    const PulseTrain train = PulseTrain::with_frequency(0s, 3000);
    CHECK(train.rise_time(3000ULL * 3600 * 1000) == 1000h);
    CHECK(train.rises_until(1000h - 1ns) == 3000ULL * 3600 * 1000);
    CHECK(train.high_time_until(1000h) == 500h);
}

TEST_CASE_METHOD(Bench, "closed-form totals agree with a count of every nanosecond") {
    Random random{GENERATE(range<std::uint64_t>(0, 10))};
    Signal signal = logic("di");
    std::uint64_t rises = 0;
    std::uint64_t heard = 0;
    std::int64_t high = 0;
    bool level = false;
    const auto look = [&] {
        rises += !level && signal.level() ? 1 : 0;
        level = signal.level();
    };
    const Subscription watch = signal.on_change([&] { heard += signal.level() ? 1 : 0; });
    for (int piece = 0; piece < 30; ++piece) {
        const Duration period = random.between(2ns, 40ns);
        const Waveform pulses = Waveform::pulses(
            PulseTrain::with_period(scheduler.now() + random.between(0ns, 5ns), period,
                                    random.between(1ns, period - 1ns), random.between(0, 6)));
        signal.drive(random.chance(0.3) ? pulses.inverted() : pulses);
        look();
        for (auto length = random.between(1, 200); length > 0; --length) {
            high += level ? 1 : 0;
            scheduler.run_for(1ns);
            look();
        }
    }
    CHECK(signal.rises() == rises);
    CHECK(heard == rises);
    CHECK(signal.high_time().count() == high);
}

TEST_CASE_METHOD(Bench,
                 "a voltage switches a digital input at its thresholds, and leaves it alone between them") {
    Signal input = logic("di");
    for (const auto& [voltage, level] : {std::pair{14.9, false}, {15.0, true}, {5.1, true}, {5.0, false}}) {
        input.set(volts(voltage));
        CHECK(input.level() == level);
    }
}

TEST_CASE_METHOD(Bench, "a wire carries a megahertz for an hour in a handful of events") {
    Signal from = logic("do");
    Signal to = logic("di");
    const Wire wire{from, to, 1ms, {}};
    from.drive(Waveform::pulses(PulseTrain::with_frequency(0s, 1e6)));
    scheduler.run_until(1h + 1ms - 1ns);
    CHECK(to.rises() == 3'600'000'000);
    CHECK(scheduler.events_fired() < 5);
}

TEST_CASE_METHOD(Bench, "a heater covers 1 - 1/e of the way in one time constant, also under fast PWM") {
    Signal output = logic("do");
    Signal temperature = analog("t");
    const Heater heater{{{&output}, 20, 220, 10s}, temperature};
    const double duty = GENERATE(1.0, 0.25);
    output.drive(duty == 1 ? Waveform::level(true)
                           : Waveform::pulses(PulseTrain::with_frequency(0s, 1000, duty)));
    scheduler.run_until(10s);
    CHECK(temperature.value().value == Approx(20 + 200 * duty * (1 - std::exp(-1.0))));
    CHECK(scheduler.events_fired() < 5);
}

TEST_CASE_METHOD(Bench, "an axis gives a quadrature decoder its position, through any change of speed") {
    Signal speed = analog("ao");
    Signal a = logic("a");
    Signal b = logic("b");
    Signal position = analog("position");
    const Axis axis{{{&speed, 10}, nullptr, 1000, &a, &b}, position};
    int quarter = 0;
    int count = 0;
    const auto decode = [&] {
        const int now = a.level() ? (b.level() ? 2 : 1) : (b.level() ? 3 : 0);
        const int step = (now - quarter + 4) % 4;
        REQUIRE(step != 2);
        count += step == 3 ? -1 : step;
        quarter = now;
    };
    const Subscription watch_a = a.on_change(decode);
    const Subscription watch_b = b.on_change(decode);
    Random random{7};
    double cycles = 0;
    for (int change = 0; change < 200; ++change) {
        const auto voltage = static_cast<double>(random.between(-10, 10));
        const Duration time = random.between(1us, 20ms);
        speed.set(volts(voltage));
        scheduler.run_for(time);
        cycles += voltage * 100 * in_seconds(time);
        REQUIRE(std::abs(count - 4 * cycles) <= 0.501);
    }
    CHECK(position.value().value == Approx(cycles));
}
