// canisle run and canisle serve.
#include <fmt/core.h>

#include <algorithm>
#include <csignal>

#include "sim/cli/console.hpp"
#include "sim/cli/debugger.hpp"
#include "sim/cli/inputs.hpp"
#include "sim/cli/workers.hpp"
#include "sim/output/junit.hpp"
#include "sim/output/output_file.hpp"
#include "sim/output/verdict_text.hpp"

namespace canisle {

namespace {

using Result = Verdict::Result;

bool is_skipped(const Document& document, const Arguments& arguments) {
    return document.needs_master && !arguments.attached;
}

// Bad input in any scenario must show before the first one runs. A single run checks itself as it is built.
void validate(const Invocation& invocation, const std::vector<Run>& runs) {
    const Arguments& arguments = invocation.arguments;
    std::set<std::string> variables;
    bool any_can_run = false;
    for (const Run& run : runs) {
        if (!run.is_corner) continue;
        const auto loaded = run.load(arguments);
        const Document& document = *loaded;
        variables.insert(document.variables.begin(), document.variables.end());
        if (is_skipped(document, arguments)) continue;
        any_can_run = true;
        if (run.is_only_one) continue;
        Simulation simulation{
            invocation.catalogue, document, {run.seed(arguments), false, arguments.outside.external_cable}};
        check_master_is_given(simulation, arguments);
    }
    check_variables_are_used(arguments, variables);
    if (!any_can_run) {
        throw InputError(
            fmt::format("{} needs a master; attach one, as with `--preload can0 -- COMMAND` or --listen",
                        runs.front().path));
    }
}

// The verdict and the report tell of the failure, whatever is then tried in the shell.
Verdict debug_failure(const Invocation& invocation, const Run& run, const Document& document,
                      std::unique_ptr<Session>& session, std::string& recording) {
    Verdict verdict = session->simulation().verdict();
    recording = session->take_recording();
    session->end_commentary();
    debug(invocation, run, document, session);
    const Verdict last = session->finish(Outside::Stop::quit);
    verdict.notes = last.notes;
    verdict.master_output = last.master_output;
    return verdict;
}

Verdict play(const Invocation& invocation, const Run& run, Outside::Stop& stop, std::string& recording) {
    const Arguments& arguments = invocation.arguments;
    const auto began = std::chrono::steady_clock::now();
    Verdict verdict{run.path, run.path};
    const auto give_up = [&](Result result, std::string message) {
        verdict.result = result;
        verdict.message = std::move(message);
    };
    try {
        const auto loaded = run.load(arguments);
        const Document& document = *loaded;
        verdict.name = document.name;
        if (is_skipped(document, arguments)) {
            give_up(Result::skipped, "it needs a master, and none is attached");
        } else {
            auto session = std::make_unique<Session>(invocation, run, document);
            Simulation& simulation = session->simulation();
            const bool serves = arguments.command == "serve";
            stop = session->outside().run(
                [&] { return serves ? simulation.has_failed() : simulation.has_ended(); }, serves);
            if (arguments.debug && simulation.has_failed()) {
                verdict = debug_failure(invocation, run, document, session, recording);
                stop = Outside::Stop::quit;
            } else {
                const bool is_cut_short =
                    (serves || stop == Outside::Stop::quit) && simulation.has_steps_left();
                verdict = session->finish(stop);
                if (is_cut_short && verdict.result == Result::passed)
                    give_up(Result::skipped, "it was stopped before its steps had ended");
                recording = session->take_recording();
            }
        }
    } catch (const InputError& error) {
        give_up(Result::bad_input, error.what());
    } catch (const EnvironmentError& error) {
        give_up(Result::broken_surroundings, error.what());
    }
    verdict.variant = run.variant();
    if (verdict.result == Result::failed && !run.is_only_one)
        verdict.repeat_command = run.repeat_command(arguments);
    verdict.wall = std::chrono::steady_clock::now() - began;
    return verdict;
}

// Gathers the verdicts, and tells of each as it comes.
class Tally {
public:
    Tally(const Arguments& arguments, std::size_t runs) : arguments_(arguments), runs_(runs) {
        if (arguments.junit) junit_.emplace(*arguments.junit);
        if (arguments.report) report_.emplace(*arguments.report);
    }

    // False if there is no point in going on.
    bool add(Verdict verdict, bool is_only_one, std::string_view recording = {}) {
        if (report_) report_->add(verdict, recording);
        const bool is_error =
            verdict.result == Result::bad_input || verdict.result == Result::broken_surroundings;
        if (is_error)
            console::error(verdict.where.empty() ? verdict.message : verdict.where + ": " + verdict.message);
        if (!arguments_.json && !(is_error && is_only_one && verdict.master_output.empty())) {
            console::print(
                verdict_text(verdict, {is_only_one && !arguments_.verbose,
                                       arguments_.attached || arguments_.verbose, console::has_colour()}));
            console::flush();
        }
        failures_ += verdict.result == Result::passed || verdict.result == Result::skipped ? 0 : 1;
        const bool goes_on =
            verdict.result != Result::broken_surroundings && verdict.result != Result::interrupted;
        // A large campaign keeps only what its summary needs of the runs that passed.
        if (verdict.result == Result::passed && !is_only_one) verdict.passed_steps = {};
        verdicts_.push_back(std::move(verdict));
        if (verdicts_.size() < runs_)
            console::progress(
                fmt::format("{} of {} runs done, {} failed", verdicts_.size(), runs_, failures_));
        return goes_on;
    }

    int close(bool is_only_one) {
        if (arguments_.json) {
            Json runs = Json::array();
            for (const Verdict& verdict : verdicts_) runs.push(verdict.to_json());
            console::print(Json::object()
                               .set("ok", failures_ == 0 && verdicts_.size() == runs_)
                               .set("passed", count(Result::passed))
                               .set("failed", failures_)
                               .set("skipped", count(Result::skipped))
                               .set("runs", std::move(runs))
                               .dump(2) +
                           '\n');
        } else if (!is_only_one) {
            console::print(tally_text(verdicts_) + '\n');
        }
        if (verdicts_.size() < runs_)
            console::say(fmt::format("{} of {} runs were not begun", runs_ - verdicts_.size(), runs_));
        if (report_) report_->close();
        if (junit_) {
            junit_->write(junit_xml(verdicts_));
            junit_->flush();
        }
        if (count(Result::broken_surroundings) > 0) return exit_status::broken_surroundings;
        if (count(Result::bad_input) > 0) return exit_status::bad_input;
        return failures_ > 0 ? exit_status::failed : exit_status::passed;
    }

private:
    [[nodiscard]] std::int64_t count(Result result) const {
        return std::count_if(verdicts_.begin(), verdicts_.end(),
                             [&](const Verdict& verdict) { return verdict.result == result; });
    }

    const Arguments& arguments_;
    std::size_t runs_;
    std::optional<OutputFile> junit_;
    std::optional<Report> report_;
    std::vector<Verdict> verdicts_;
    std::size_t failures_ = 0;
};

// Both return the signal that stopped them, or 0.
int play_in_turn(const Invocation& invocation, const std::vector<Run>& runs, Tally& tally) {
    for (const Run& run : runs) {
        Outside::Stop stop = Outside::Stop::done;
        std::string recording;
        Verdict verdict = play(invocation, run, stop, recording);
        const bool goes_on = tally.add(std::move(verdict), run.is_only_one, recording);
        if (invocation.arguments.command == "serve") break;
        if (stop == Outside::Stop::interrupted) return SIGINT;
        if (stop == Outside::Stop::terminated) return SIGTERM;
        if (!goes_on || stop == Outside::Stop::quit) break;
    }
    return 0;
}

int play_side_by_side(const Invocation& invocation, const std::vector<Run>& runs, Tally& tally) {
    const auto work = [&](std::size_t index) {
        Outside::Stop stop = Outside::Stop::done;
        std::string recording;
        const Verdict verdict = play(invocation, runs[index], stop, recording);
        return verdict.to_json().dump() + '\n' + recording;
    };
    return run_in_workers(runs.size(), invocation.arguments.jobs, work,
                          [&](std::size_t index, const std::string& result) {
                              const Run& run = runs[index];
                              const std::string_view text = result;
                              if (const std::size_t end = text.find('\n'); end != std::string_view::npos)
                                  return tally.add(Verdict::from_json(Json::parse(text.substr(0, end))),
                                                   false, text.substr(end + 1));
                              return tally.add({.name = run.path,
                                                .file = run.path,
                                                .variant = run.variant(),
                                                .result = Result::interrupted,
                                                .message = "the process of this run ended without a verdict"},
                                               false);
                          });
}

}  // namespace

int run_command(const Invocation& invocation) {
    const Arguments& arguments = invocation.arguments;
    std::vector<Run> runs;
    try {
        runs = plan_runs(arguments);
        if (arguments.command == "serve" && runs.size() != 1)
            throw InputError("serve takes one scenario, not a folder of them");
        validate(invocation, runs);
    } catch (const InputError& error) {
        // A pipeline must not be left with no verdict, or with the last run's.
        check_outputs_spare_inputs(arguments, runs);
        const std::string& operand = arguments.operands.front();
        Tally refusal{arguments, 1};
        refusal.add({.name = operand, .file = operand, .result = Result::bad_input, .message = error.what()},
                    true);
        return refusal.close(true);
    }
    check_outputs_spare_inputs(arguments, runs);
    const bool is_only_one = runs.size() == 1;
    std::erase_if(runs, [&](const Run& run) {
        return static_cast<int>((run.number - 1) % arguments.shards) != arguments.shard;
    });

    Tally tally{arguments, runs.size()};
    const int signal = arguments.jobs > 1 && runs.size() > 1 ? play_side_by_side(invocation, runs, tally)
                                                             : play_in_turn(invocation, runs, tally);
    const int status = tally.close(is_only_one && !runs.empty());
    return signal != 0 ? 128 + signal : status;
}

}  // namespace canisle
