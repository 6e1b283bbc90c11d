#include "sim/kernel/scheduler.hpp"

#include <cmath>
#include <deque>

#include "sim/kernel/portable_math.hpp"
#include "sim/kernel/random.hpp"
#include "tests/support/catch.hpp"

using namespace canisle;

TEST_CASE("timers of one instant fire by phase, then in the order started") {
    Scheduler scheduler;
    std::string order;
    Timer last{scheduler.clock(), [&] { order += 'd'; }, Phase::arbitration};
    Timer second{scheduler.clock(), [&] { order += 'b'; }};
    Timer third{scheduler.clock(), [&] { order += 'c'; }};
    Timer first{scheduler.clock(), [&] { order += 'a'; }, Phase::first};
    for (Timer* timer : {&last, &second, &third, &first}) timer->start(1ms);
    scheduler.run_until(1ms);
    CHECK(order == "abcd");
}

TEST_CASE("timers that are started, restarted and stopped at random fire when last told") {
    Scheduler scheduler;
    Random random{1};
    std::vector<Time> wanted(200, never), fired(200, never);
    std::deque<Timer> timers;
    for (std::size_t i = 0; i < wanted.size(); ++i) {
        timers.emplace_back(scheduler.clock(), [&, i] { fired[i] = scheduler.now(); });
    }
    for (int change = 0; change < 2000; ++change) {
        const auto i = random.between(0, 199);
        wanted[i] = random.chance(0.2) ? never : random.between(0ns, 1us);
        timers[i].start_at(wanted[i]);
    }
    scheduler.run_until(never);
    CHECK(fired == wanted);
}

TEST_CASE("a clock that drifts or stands still takes its timers along") {
    Scheduler scheduler;
    Clock clock{scheduler};
    Time fired = never;
    Timer timer{clock, [&] { fired = scheduler.now(); }};
    timer.start(1s);
    scheduler.run_until(500ms);
    SECTION("fast") {
        clock.set_drift(250'000);
        scheduler.run_until(2s);
        CHECK(fired == 900ms);
    }
    SECTION("paused") {
        clock.set_paused(true);
        CHECK(scheduler.next_event() == never);
        scheduler.run_until(3s);
        clock.set_paused(false);
        scheduler.run_until(5s);
        CHECK(fired == 3500ms);
    }
}

TEST_CASE("the generator gives the published SplitMix64 sequence") {
    Random random{1234567};
    CHECK(random.next() == 6457827717110365317ULL);
    CHECK(random.next() == 3203168211198807973ULL);
}

TEST_CASE("portable mathematics agrees with the C library") {
    for (double x = -20; x < 20; x += 0.37) {
        CHECK(portable::exp(x) == Approx(std::exp(x)).epsilon(1e-13));
        CHECK(portable::log(std::exp(x)) == Approx(x).epsilon(1e-13));
        CHECK(std::abs(portable::sin_turns(x) - std::sin(2 * portable::pi * x)) < 1e-13);
    }
}
