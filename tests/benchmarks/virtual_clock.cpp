// How fast simulated time passes. Each benchmark builds and boots its scenario first, and times only the
// rest.
#include <benchmark/benchmark.h>

#include <malloc.h>

#include <cstdlib>

#include "tests/support/chaos.hpp"
#include "tests/support/rig.hpp"

using namespace canisle;

namespace {

std::uint64_t allocations = 0;

class Plant {
public:
    explicit Plant(Document document)
        : document_(std::move(document)), simulation(test::catalogue(), document_, {}) {
        simulation.run_to_end();
        if (simulation.has_failed()) throw std::runtime_error(simulation.verdict().message);
    }

private:
    Document document_;

public:
    Simulation simulation;
};

// Lets a second pass in each iteration.
void measure(benchmark::State& state, const char* file) {
    Plant plant{Document::load(std::string{std::getenv("CANISLE_BENCH_FOLDER")} + "/" + file)};
    Simulation& simulation = plant.simulation;
    const Verdict before = simulation.verdict();
    const Duration busy_before = simulation.world().cable().busy_time();
    const std::uint64_t events_before = simulation.scheduler().events_fired();
    std::uint64_t allocated = 0;
    for ([[maybe_unused]] auto iteration : state) {
        const std::uint64_t earlier = allocations;
        simulation.scheduler().run_for(1s);
        allocated += allocations - earlier;
    }
    const Verdict after = simulation.verdict();
    const double simulated = in_seconds(after.simulated - before.simulated);
    const auto frames = static_cast<double>(after.frames - before.frames);
    state.counters["times_real"] = {simulated, benchmark::Counter::kIsRate};
    state.counters["frames_per_second"] = {frames, benchmark::Counter::kIsRate};
    state.counters["load"] = in_seconds(simulation.world().cable().busy_time() - busy_before) / simulated;
    state.counters["allocations_per_frame"] = static_cast<double>(allocated) / std::max(1.0, frames);
    state.counters["events"] = {static_cast<double>(simulation.scheduler().events_fired() - events_before),
                                benchmark::Counter::kAvgIterations};
}

// A month of random frames, inputs and faults on one island of each family. The heap is read after each day.
void month_of_faults(benchmark::State& state) {
    const Document document = Document::parse(test::scenario_of(test::sample_islands()), "month.json");
    Simulation simulation{test::catalogue(), document, {}};
    Random random{1};
    test::Chaos chaos{simulation, [&](std::uint64_t count) { return random.next() % count; }};
    for ([[maybe_unused]] auto iteration : state) {
        for (int day = 1; day <= 31; ++day) {
            while (simulation.world().now() < day * 24h) {
                // Bursts of trouble, with calm in between.
                for (int strike = 0; strike < 200; ++strike) {
                    chaos.strike();
                    simulation.scheduler().run_for(random.between(0ms, 100ms));
                }
                simulation.scheduler().run_for(10min);
            }
            const auto heap = mallinfo2();
            if (day == 3 || day == 31)
                state.counters[fmt::format("heap_kib_day_{}", day)] =
                    static_cast<double>(heap.uordblks + heap.hblkhd) / 1024;
        }
    }
    state.counters["frames"] = static_cast<double>(simulation.verdict().frames);
}

BENCHMARK_CAPTURE(measure, sync_127, "sync-127.json");
BENCHMARK_CAPTURE(measure, sync_12, "sync-12.json");
BENCHMARK_CAPTURE(measure, mixed_plant, "mixed-plant.json");
BENCHMARK(month_of_faults)->Iterations(1)->Unit(benchmark::kSecond);

}  // namespace

[[gnu::noinline]] void* operator new(std::size_t size) {
    ++allocations;
    if (void* memory = std::malloc(size)) return memory;
    throw std::bad_alloc{};
}

[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::size_t /*size*/) noexcept { std::free(memory); }

BENCHMARK_MAIN();
