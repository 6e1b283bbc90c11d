// A whole simulation for a C++ test to drive, in the words of a scenario.
#pragma once

#include <stdexcept>

#include "models/catalogue.hpp"
#include "sim/scenario/simulation.hpp"

namespace canisle::test {

inline const Catalogue& catalogue() {
    static const Catalogue all = make_catalogue();
    return all;
}

class Rig {
public:
    // `scenario` is JSON. Its own steps, if it has any, run as time passes.
    explicit Rig(std::string_view scenario, Simulation::Options options = {})
        : document_(Document::parse(scenario, "rig.json")),
          simulation(catalogue(), document_, std::move(options)),
          watch_(simulation.master().frames.subscribe(
              [this](const FrameEvent& event) { frames.push_back(event); })) {}

    // Carries out one step, given as JSON, and tells how it ended.
    Outcome attempt(std::string_view step) {
        std::optional<Outcome> outcome;
        const auto activity = simulation.perform(Json::parse(step), Stage::Source::shell,
                                                 [&](const Outcome& end) { outcome = end; });
        while (!outcome && simulation.scheduler().step()) {
        }
        return outcome.value();
    }

    // The same, but a failure throws. Returns the step's value, as of sdo_read or get.
    Json step(std::string_view step) {
        Outcome outcome = attempt(step);
        if (!outcome.ok) throw std::runtime_error(std::string{step} + ": " + outcome.error);
        return std::move(outcome.value);
    }

    Verdict play() {
        simulation.run_to_end();
        return simulation.verdict();
    }

    void wait(Duration time) { simulation.scheduler().run_for(time); }
    void send(std::string_view frame) { simulation.master().send(parse_frame(frame)); }
    [[nodiscard]] Time now() { return simulation.world().now(); }
    Signal& signal(const std::string& path) { return simulation.world().signal(path); }
    Island& island(const std::string& name) { return simulation.world().island(name); }

private:
    Document document_;

public:
    Simulation simulation;
    std::vector<FrameEvent> frames;  // all that reached the master's end

private:
    Subscription watch_;
};

}  // namespace canisle::test
