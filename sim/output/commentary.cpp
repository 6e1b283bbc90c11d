#include "sim/output/commentary.hpp"

#include <fmt/core.h>

#include "sim/analysis/narrator.hpp"
#include "sim/output/verdict_text.hpp"

namespace canisle {

std::vector<Subscription> comment_on(Simulation& simulation,
                                     const std::function<void(const std::string&, bool is_frame)>& line) {
    World& world = simulation.world();
    const auto tell = [&world, line](const std::string& text, bool is_frame = false) {
        line(time_column(world.now()) + "  " + printable(trimmed(text)), is_frame);
    };
    std::vector<Subscription> watches;
    watches.push_back(world.master().frames.subscribe(
        [tell, narrator = std::make_shared<Narrator>(&simulation.directory())](const FrameEvent& event) {
            tell(fmt::format("{:<20}  {}", to_text(event.frame), narrator->describe(event.frame)), true);
        }));
    watches.push_back(simulation.stage().faults().changes.subscribe(
        [tell](const FaultEvent& event) { tell("fault " + to_text(event)); }));
    watches.push_back(world.site().mistakes.subscribe([tell](const Mistake& mistake) {
        tell(fmt::format("mistake {} at node {}: {}", mistake.rule, mistake.node, mistake.text));
    }));
    return watches;
}

}  // namespace canisle
