#include "sim/cli/session.hpp"

#include <fmt/core.h>

#include "sim/cli/console.hpp"
#include "sim/output/commentary.hpp"

namespace canisle {

void check_master_is_given(Simulation& simulation, const Arguments& arguments) {
    const std::optional<Location>& step = simulation.stage().master_watch().needed_at();
    if (step && arguments.outside.master_command.empty())
        throw InputError(*step, "this step needs a master command; give one behind --");
}

Session::Session(const Invocation& invocation, const Run& run, const Document& document,
                 const Memories* memories)
    : is_repeat_(memories != nullptr),
      simulation_(invocation.catalogue, document,
                  {run.seed(invocation.arguments), invocation.arguments.strict,
                   invocation.arguments.outside.external_cable,
                   [this](const std::string& text) {
                       if (!is_repeat_) console::warning(text);
                   }}),
      connect_timeout_(invocation.arguments.outside.connect_timeout),
      serves_(invocation.arguments.command != "run") {
    const Arguments& arguments = invocation.arguments;
    check_master_is_given(simulation_, arguments);
    if (arguments.state) state_.emplace(*arguments.state, simulation_.world());
    for (const auto& island : simulation_.world().islands()) {
        Memory& memory = island->memory();
        first_memories_.push_back(is_repeat_ ? memories->at(first_memories_.size()) : memory.sections());
        if (memory.sections() == first_memories_.back()) continue;
        memory.restore(first_memories_.back());
        memory.changed.notify();
    }
    if (arguments.report)
        recorder_.emplace(simulation_,
                          run.is_only_one ? Report::single_run_budget : Report::campaign_run_budget);
    const bool live = arguments.outside.clock != OutsideOptions::Clock::simulated;
    for (const std::string& trace : arguments.traces)
        traces_.push_back(open_trace(run.own_file(trace), simulation_, {live, arguments.trace_bits}));
    if (arguments.verbose && !is_repeat_) {
        commentary_ = comment_on(simulation_,
                                 [live, json = arguments.json](const std::string& line, bool /*is_frame*/) {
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

std::string Session::take_recording() {
    std::string recording = recorder_ ? recorder_->finish() : "";
    recorder_.reset();
    return recording;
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
