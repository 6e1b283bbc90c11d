#pragma once

#include "sim/island/slot.hpp"
#include "tests/support/catch.hpp"

namespace canisle::parts {

// One module's slot, with no island around it.
struct Bench {
    explicit Bench(ModelSpec spec, const std::string& options = "{}", Corner corner = Corner::typical)
        : model(std::move(spec)),
          slot(field, Random{1}, {.model = &model, .options = Json::parse(options), .corner = corner}, 1, "m",
               "m") {}

    Signal& operator[](std::string_view name) const { return slot.terminal(name); }
    void run(Duration time) { scheduler.run_for(time); }

    // Runs until the terminal shows `level`, for at most a minute.
    Duration time_until(std::string_view name, bool level) {
        const Time start = scheduler.now();
        const Subscription edges = slot.terminal(name).on_change([] {});
        while (slot.terminal(name).level() != level) {
            if (!scheduler.step() || scheduler.now() > start + 1min) return never;
        }
        return scheduler.now() - start;
    }

    Scheduler scheduler;
    Field field{scheduler};
    ModelSpec model;
    Slot slot;
};

// A level, or a train of up to 40 ns a pulse that starts around `now`.
inline Waveform random_logic(Random& random, Time now) {
    if (random.chance(0.3)) return Waveform::level(random.chance(0.5));
    const Duration period = random.between(2ns, 40ns);
    const Time start = now + random.between(-20ns, 20ns);
    const Duration high = random.between(1ns, period - 1ns);
    const std::uint64_t count = random.chance(0.5) ? PulseTrain::endless : random.between(1, 12);
    const Waveform train = Waveform::pulses(PulseTrain::with_period(start, period, high, count));
    return random.chance(0.3) ? train.inverted() : train;
}

}  // namespace canisle::parts
