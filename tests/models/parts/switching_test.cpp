#include "models/parts/digital_inputs.hpp"
#include "models/parts/protected_outputs.hpp"
#include "models/parts/relays.hpp"
#include "tests/models/parts/bench.hpp"

namespace canisle::parts {
namespace {

const TerminalFaults short_circuit{.load = TerminalFaults::short_circuit};

template <class Figures>
ModelSpec module_with(const Figures& figures) {
    ModelSpec model;
    model.terminals = {terminal::digital_inputs({1, 2, 3, 4}), terminal::digital_outputs({1, 2, 3, 4}),
                       terminal::supply(), terminal::supply(24, "supply2")};
    if constexpr (std::is_same_v<Figures, RelayFigures>) {
        declare(model, figures, {1, 2, 3, 4});
    } else {
        declare(model, figures);
    }
    return model;
}

TEST_CASE("A pulse filter agrees with one that looks at every nanosecond") {
    for (std::uint64_t seed = 0; seed < 300; ++seed) {
        Random random{seed};
        Scheduler scheduler;
        Line input{scheduler};
        const Duration on = random.between(1ns, 15ns);
        const Duration off = random.between(1ns, 15ns);
        PulseFilter filter{*input, on, off};
        bool expected = false;
        bool level = false;
        Time since{};
        const auto look = [&] {
            if (input->level() != level) since = scheduler.now();
            level = input->level();
        };
        for (Time now = 1ns; now < 1500ns; ++now) {
            scheduler.run_until(now);
            if (now - since >= (level ? on : off)) expected = level;
            look();
            if (random.chance(0.01)) input->drive(random_logic(random, now));
            look();
            if (filter.level() != expected) FAIL("seed " << seed << " at " << now.count());
        }
    }
    SUCCEED();
}

TEST_CASE("Inputs follow their delay and filter, and lose shorter pulses") {
    const InputFigures figures{
        .on_delay = Spread::exactly(35us), .off_delay = Spread::exactly(150us), .filter = 3ms};
    Bench bench{module_with(figures)};
    Time told{};
    DigitalInputs inputs{bench.slot, figures, [&] { told = bench.scheduler.now(); }};
    bench["di2"].set(volts(24));
    bench.run(10ms);
    CHECK(told == 3035us);
    CHECK(inputs.word() == 0b10);

    bench["di2"].set_level(false);
    bench.run(2ms);
    bench["di2"].set_level(true);
    bench.run(10ms);
    CHECK(told == 3035us);

    bench["supply"].set(volts(17));
    bench.run(10ms);
    CHECK_FALSE(inputs.supply_good());
    CHECK(inputs.word() == 0b10);
    bench["supply"].set(volts(0));
    bench.run(10ms);
    CHECK(inputs.word() == 0);
}

TEST_CASE("An hour at 1 MHz costs an input a few events, swallowed or passed") {
    const InputFigures figures{
        .on_delay = Spread::exactly(100ns), .off_delay = Spread::exactly(200ns), .filter = 1ms};
    Bench bench{module_with(figures)};
    int told = 0;
    DigitalInputs inputs{bench.slot, figures, [&] { ++told; }};
    bench["di1"].drive(Waveform::pulses(PulseTrain::with_frequency(0ns, 1e6)));
    bench.run(1h - 1ns);
    CHECK(told == 0);
    CHECK(inputs.delayed(0).rises() == 3'600'000'000);

    inputs.set_filter(0ns);
    (void)inputs.word();
    bench.run(1h);
    CHECK(told == 2);
    CHECK(bench.scheduler.events_fired() < 5);
}

TEST_CASE("Outputs are late by their corner's delay and pass PWM whole") {
    const OutputFigures figures{.on_delay = {100us, 300us, 400us}, .off_delay = {100us, 310us, 450us}};
    Bench slowest{module_with(figures), "{}", Corner::max};
    ProtectedOutputs slow{slowest.slot, figures};
    slow.write(0b0001);
    CHECK(slowest.time_until("do1", true) == 400us);
    slow.write(0);
    CHECK(slowest.time_until("do1", false) == 450us);

    Bench bench{module_with(figures)};
    ProtectedOutputs outputs{bench.slot, figures};
    outputs.drive(1, Waveform::pulses(PulseTrain::with_period(0ns, 127us, 50us, 1'000'000)));
    bench.run(1h);
    CHECK(bench["do2"].rises() == 1'000'000);
    CHECK(bench["do2"].high_time() == 60s);
    CHECK(bench.scheduler.events_fired() < 5);
}

TEST_CASE("An overloaded output trips, retries and stays reported until it is healthy") {
    const OutputFigures figures{.report_delay = 2ms};
    Bench bench{module_with(figures)};
    ProtectedOutputs outputs{bench.slot, figures};
    bench["do1"].set_faults({.load = 1.2});
    bench.run(1s);
    CHECK(outputs.overloaded() == 0);

    outputs.write(0b11);
    CHECK(outputs.overloaded() == 0);
    CHECK(bench.time_until("do1", false) == 10ms);
    CHECK(outputs.read_back() == 0b10);
    CHECK(bench.time_until("do1", true) == 1s);
    CHECK(outputs.overloaded() == 1);
    CHECK(bench.time_until("do1", false) == 10ms);
    bench["do1"].set_faults({});
    CHECK(bench.time_until("do1", true) == 1s);
    CHECK(outputs.overloaded() == 0);
}

TEST_CASE("A latching output waits to be switched on anew") {
    const OutputFigures figures{.restart = OutputFigures::Restart::latch};
    Bench bench{module_with(figures)};
    ProtectedOutputs outputs{bench.slot, figures};
    outputs.write(1);
    bench["do1"].set_faults(short_circuit);
    CHECK_FALSE(bench["do1"].level());
    bench.run(20ms);
    bench["do1"].set_faults({});
    CHECK(bench.time_until("do1", true) == never);
    outputs.write(0);
    outputs.write(1);
    CHECK(bench["do1"].level());
}

TEST_CASE("Only the time for which it is on heats a pulsed output") {
    const OutputFigures figures;
    Bench bench{module_with(figures)};
    ProtectedOutputs outputs{bench.slot, figures};
    bench["do1"].set_faults(short_circuit);
    outputs.drive(0, Waveform::pulses(PulseTrain::with_period(0ns, 10ms, 1ms)));
    bench.run(91ms - 1ns);
    CHECK(outputs.tripped() == 0);
    bench.run(1ns);
    CHECK(outputs.tripped() == 1);
}

TEST_CASE("Groups of outputs share a limit and a feed") {
    const OutputFigures figures{.groups = {{.channels = 0b0011, .supply = "supply2", .most_amperes = 1.5}}};
    Bench bench{module_with(figures)};
    ProtectedOutputs outputs{bench.slot, figures};
    outputs.write(0b1111);
    for (const char* name : {"do1", "do3", "do4"}) bench[name].set_faults({.load = 0.9});
    CHECK(outputs.overloaded() == 0);
    bench["do2"].set_faults({.load = 0.9});
    CHECK(outputs.overloaded() == 0b0011);
    bench["supply2"].set(volts(0));
    CHECK(outputs.read_back() == 0b1100);
    CHECK_FALSE(outputs.supply_good());
}

TEST_CASE("A relay operates, bounces, changes over and counts") {
    const RelayFigures figures{.operate = {3ms, 5ms, 10ms}, .release = {1ms, 2ms, 5ms}, .changeover = true};
    Bench bench{module_with(figures), R"({"bounce": true})"};
    Relays relays{bench.slot, figures};
    relays.write(1);
    bench.run(4ms);
    relays.write(0);
    bench.run(20ms);
    CHECK(bench["do1"].rises() == 0);

    relays.write(1);
    CHECK(bench.time_until("do1", true) == 5ms);
    CHECK_FALSE(bench["nc1"].level());
    bench.run(1ms);
    CHECK(bench["do1"].rises() == 4);
    relays.write(0);
    CHECK(bench.time_until("do1", false) == 2ms);
    CHECK(bench["nc1"].level());
    CHECK(bench["operations1"].value().value == 1);
}

TEST_CASE("A relay bounces and welds as its options say") {
    Bench bench{module_with(RelayFigures{}), R"({"bounce": true, "bounces": 7, "weld_time": "3ms"})"};
    Relays relays{bench.slot, {}};
    relays.write(1);
    bench.run(20ms);
    CHECK(bench["do1"].rises() == 8);
    bench["do1"].set_faults(short_circuit);
    CHECK(bench.time_until("welded1", true) == 3ms);
}

TEST_CASE("A relay closes no more often than its highest rate") {
    const RelayFigures figures{
        .operate = Spread::exactly(1ms), .release = Spread::exactly(1ms), .most_hertz = 100};
    Bench bench{module_with(figures)};
    Relays relays{bench.slot, figures};
    relays.drive(0, Waveform::pulses(PulseTrain::with_frequency(0ns, 200)));
    bench.run(1s);
    CHECK(relays.operations(0) == 100);
}

TEST_CASE("A short circuit blows a relay's fuse, or welds one that has none") {
    const RelayFigures fused{.fuse = RelayFigures::Fuse::common, .fuse_amperes = 2};
    Bench bench{module_with(fused)};
    Relays relays{bench.slot, fused};
    relays.write(0b11);
    bench.run(10ms);
    bench["do1"].set_faults({.load = 20});
    CHECK(bench.time_until("do2", false) == 100ms);
    bench["do1"].set_faults({});
    CHECK(bench.time_until("do2", true) == never);
    bench["fuse"].set_level(true);
    CHECK(bench["do"].value().value == 3);

    Bench bare{module_with(RelayFigures{})};
    Relays unfused{bare.slot, {}};
    unfused.write(1);
    bare["do1"].set_faults(short_circuit);
    bare.run(1s);
    bare["do1"].set_faults({});
    unfused.write(0);
    CHECK(bare.time_until("do1", false) == never);
    bare["welded1"].set_level(false);
    CHECK_FALSE(bare["do1"].level());
}

}  // namespace
}  // namespace canisle::parts
