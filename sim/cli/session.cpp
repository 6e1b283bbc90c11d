#include "sim/cli/session.hpp"

#include <fmt/core.h>

#include "sim/analysis/narrator.hpp"
#include "sim/cli/console.hpp"
#include "sim/output/verdict_text.hpp"

namespace canisle {

void check_master_is_given(Simulation& simulation, const Arguments& arguments) {
    const std::optional<Location>& step = simulation.stage().master_watch().needed_at();
    if (step && arguments.outside.master_command.empty())
        throw InputError(*step, "this step needs a master command; give one behind --");
}

std::vector<Subscription> comment_on(Simulation& simulation,
                                     const std::function<void(const std::string&)>& line) {
    World& world = simulation.world();
    const auto tell = [&world, line](const std::string& text) {
        line(time_column(world.now()) + "  " + printable(trimmed(text)));
    };
    std::vector<Subscription> watches;
    watches.push_back(world.master().frames.subscribe(
        [tell, narrator = std::make_shared<Narrator>(&simulation.directory())](const FrameEvent& event) {
            tell(fmt::format("{:<20}  {}", to_text(event.frame), narrator->describe(event.frame)));
        }));
    watches.push_back(simulation.stage().faults().changes.subscribe(
        [tell](const FaultEvent& event) { tell("fault " + to_text(event)); }));
    watches.push_back(world.site().mistakes.subscribe([tell](const Mistake& mistake) {
        tell(fmt::format("mistake {} at node {}: {}", mistake.rule, mistake.node, mistake.text));
    }));
    return watches;
}

Session::Session(const Invocation& invocation, const Run& run, const Document& document)
    : simulation_(invocation.catalogue, document,
                  {run.seed(invocation.arguments), invocation.arguments.strict,
                   invocation.arguments.outside.external_cable, console::warning}),
      connect_timeout_(invocation.arguments.outside.connect_timeout),
      serves_(invocation.arguments.command != "run") {
    const Arguments& arguments = invocation.arguments;
    check_master_is_given(simulation_, arguments);
    if (arguments.state) state_.emplace(*arguments.state, simulation_.world());
    const bool live = arguments.outside.clock != OutsideOptions::Clock::simulated;
    for (const std::string& trace : arguments.traces)
        traces_.push_back(open_trace(run.own_file(trace), simulation_, {live}));
    if (arguments.verbose) {
        commentary_ = comment_on(simulation_, [live, json = arguments.json](const std::string& line) {
            if (json) return console::say(line);
            console::print(line + '\n');
            if (live) console::flush();
        });
    }
    OutsideOptions options = arguments.outside;
    options.say = console::say;
    outside_ = invocation.open_outside(options, simulation_);
    if (MasterProcess* process = outside_->master_process()) simulation_.attach(*process);
}

Verdict Session::finish(Outside::Stop stop) {
    using Stop = Outside::Stop;
    using Result = Verdict::Result;
    Verdict verdict = simulation_.verdict();
    verdict.notes = outside_->finish();
    const bool by_signal = stop == Stop::interrupted || stop == Stop::terminated;
    if (verdict.result == Result::passed && stop == Stop::never_connected) {
        verdict.result = Result::broken_surroundings;
        verdict.message = fmt::format(
            "no master opened the bus within {}; check the address or interface that it uses, or raise "
            "--connect-timeout",
            to_text(connect_timeout_));
    } else if (verdict.result == Result::passed && by_signal && !serves_) {
        verdict.result = Result::interrupted;
        verdict.message = stop == Stop::interrupted ? "stopped by SIGINT" : "stopped by SIGTERM";
    }
    if (const MasterProcess* process = outside_->master_process();
        process != nullptr && verdict.result != Result::passed) {
        verdict.master_output = process->recent_output();
    }
    for (const auto& trace : traces_) trace->close();
    return verdict;
}

}  // namespace canisle
