#include "tests/support/chaos.hpp"

#include <cstring>

#include "tests/support/catch.hpp"
#include "tests/support/rig.hpp"

using namespace canisle;

namespace {

// The whole trace of a run with random faults, frames and inputs.
std::string trace_of(std::uint64_t seed) {
    test::Rig rig{test::scenario_of(test::sample_islands()), {.seed = seed}};
    std::string trace;
    const Subscription lines =
        rig.simulation.subscribe("all", [&](const std::string& line) { trace += line + '\n'; });
    Random random{seed};
    test::Chaos chaos{rig.simulation, [&](std::uint64_t count) { return random.next() % count; }};
    rig.wait(12s);
    rig.send("000#0100");
    for (int round = 0; round < 400; ++round) {
        chaos.strike();
        rig.wait(random.between(0ms, 20ms));
    }

    // Once the faults have gone, a power cycle with an empty memory brings every island back.
    rig.step(R"({"clear_all": true})");
    for (const auto& island : rig.simulation.world().islands()) {
        island->set_power_lost(true);
        island->memory().restore({});
        island->own_signals().terminal("supply").set(volts(island->head().model().controller.nominal_volts));
    }
    rig.wait(2s);
    for (const auto& island : rig.simulation.world().islands()) island->set_power_lost(false);
    rig.frames.clear();
    rig.wait(15s);
    for (const auto& island : rig.simulation.world().islands()) {
        INFO("seed " << seed << ", island " << island->name());
        CHECK(std::any_of(rig.frames.begin(), rig.frames.end(),
                          [&](const FrameEvent& event) { return event.sender == &island->chip(); }));
    }
    return trace;
}

}  // namespace

TEST_CASE("runs with random faults repeat to the byte, keep their time order, and end") {
    const auto seed = GENERATE(range<std::uint64_t>(1, 9));
    const std::string trace = trace_of(seed);
    CHECK((trace == trace_of(seed)));
    CHECK(trace.find("\"active\":false") != std::string::npos);

    std::int64_t latest = 0;
    bool in_order = true;
    for (const std::string_view line : split(trimmed(trace), '\n')) {
        const std::int64_t time = std::strtoll(line.data() + std::strlen(R"({"t":)"), nullptr, 10);
        in_order = in_order && time >= latest;
        latest = time;
    }
    CHECK(in_order);
}

TEST_CASE("another seed gives another run") { CHECK((trace_of(100) != trace_of(101))); }
