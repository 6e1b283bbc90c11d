#include "sim/shell/interpreter.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "sim/output/verdict_text.hpp"
#include "sim/scenario/signal_values.hpp"
#include "sim/shell/guide.hpp"
#include "sim/shell/views.hpp"

namespace canisle::shell {

namespace {

using Stop = Outside::Stop;

std::string spelled_out(const std::string& word) {
    static const std::map<std::string, std::string> aliases{{"s", "step"},  {"n", "next"}, {"c", "continue"},
                                                            {"b", "break"}, {"q", "quit"}, {"exit", "quit"},
                                                            {"?", "help"}};
    const std::string lower = lower_case(word);
    return aliases.contains(lower) ? aliases.at(lower) : lower;
}

[[noreturn]] void refuse_usage(const std::string& name) {
    const Command& command = *find_named(commands(), name);
    throw InputError(
        fmt::format("write {}, as in: {}", trimmed(name + " " + command.operands), command.examples.front()));
}

std::string value_text(const Json& value) {
    if (value.is_text()) return value.as_text();
    const std::string text = value.dump();
    const Wide number = parse_integer(text).value_or(0);
    return number > 9 ? fmt::format("{} (0x{:X})", text, static_cast<std::uint64_t>(number)) : text;
}

}  // namespace

Interpreter::Interpreter(Host& host) : host_(host), timeline_(host), feed_(host) {
    feed_.attach();
    feed_.report_failure();
}

std::string Interpreter::prompt() const {
    return fmt::format("canisle {}> ", trimmed(time_column(timeline_.now())));
}

Words Interpreter::complete(std::string_view line) const { return completions(simulation(), line); }

void Interpreter::say(const std::string& line) {
    feed_.end_command();
    host_.print(printable(line) + '\n');
}

std::string Interpreter::text_of(const Json& step) const {
    return line_of(step, simulation().stage().verbs());
}

void Interpreter::execute(std::string_view line) {
    feed_.begin_command();
    try {
        dispatch(trimmed(line));
    } catch (const InputError& error) {
        feed_.end_command();
        host_.print(painted("error:", Paint::bad, host_.has_colour()) + " " + printable(error.what()) + '\n');
    }
    feed_.end_command();
    feed_.report_failure();
}

void Interpreter::dispatch(std::string_view line) {
    if (line.starts_with('{')) {
        // A request written for the control socket works here too.
        Json request = Json::parse(line);
        request.erase("id");
        if (request.find("quit") == nullptr) return perform(request);
        request.allow_keys({"quit"});
        has_quit_ = request.at("quit").as_bool();
        return;
    }
    Words words = words_of(line);
    if (words.empty()) return;
    const std::string name = spelled_out(words[0]);
    if (const Verb* verb = find_verb(simulation().stage().verbs(), name))
        return perform(step_of(*verb, words));
    const Command* known = find_named(commands(), name);
    if (known == nullptr) {
        const std::string nearest = suggestion(name, first_words(simulation()));
        throw InputError("unknown command " + in_quotes(words[0]) +
                         (nearest.empty() ? "; try `help`" : nearest));
    }
    words.erase(words.begin());
    for (std::string& word : words) word = unquoted(word);
    if (words.size() < known->least || words.size() > known->most) refuse_usage(name);
    command(name, words);
}

void Interpreter::command(const std::string& name, const Words& operands) {
    const std::string first = operands.empty() ? "" : operands[0];
    if (name == "step") return step(operands);
    if (name == "next") return next(operands);
    if (name == "continue")
        return run_on(
            never, [] { return false; }, true);
    if (name == "back") return back(parse_duration(first));
    if (name == "break") return set_breakpoint(operands);
    if (name == "watch") return say(feed_.add({.signal = world().signal(first).path()}).text());
    if (name == "delete" || name == "unwatch") return remove_points(name, operands);
    if (name == "time") return say(to_text(timeline_.now()));
    if (name == "list") return list();
    if (name == "save") return save(first);
    if (name == "help") return host_.print(help_text(simulation(), spelled_out(first)));
    if (name == "undo") {
        if (timeline_.typed().empty()) throw InputError("no step has been typed");
        go_back(timeline_.typed().size() - 1, timeline_.typed().back().start);
    } else if (name == "frames") {
        feed_.frames = static_cast<Feed::Frames>(Json{first}.as_choice({"some", "all", "off"}));
    } else if (name == "show" || name == "od") {
        const Island* island = operands.empty() ? nullptr : &world().island(first);
        timeline_.begin();
        host_.print(name == "od" && island != nullptr
                        ? dictionary_text(*island, operands.size() > 1 ? operands[1] : "")
                        : picture_of(simulation(), island, host_.has_colour()));
    } else {
        has_quit_ = true;
    }
}

void Interpreter::perform(const Json& step) {
    const bool is_bare = step.is_object() && step.members().size() == 1;
    if (is_bare && step.find("get") != nullptr) {
        const Signal& signal = world().signal(step.at("get"));
        timeline_.begin();
        return say(step.at("get").as_text() + " = " + signal.text());
    }
    if (is_bare && step.find("faults") != nullptr) {
        const std::string faults = faults_text(simulation());
        return host_.print(faults.empty() ? "no fault is active\n" : faults);
    }
    if (is_bare && step.find("wait") != nullptr)
        return run_on(
            after(timeline_.now(), step.at("wait").as_duration()), [] { return false; }, false);

    Stop stop = Stop::done;
    const std::optional<Outcome> outcome = timeline_.perform(step, stop);
    feed_.end_command();
    if (!outcome) return tell_stop(stop);
    const Json& verb = *std::find_if(step.members().begin(), step.members().end(), [&](const Json& member) {
        return find_verb(simulation().stage().verbs(), member.key()) != nullptr;
    });
    if (!outcome->ok) {
        host_.print(painted("FAIL", Paint::bad, host_.has_colour()) + "  " + printable(outcome->error) +
                    '\n');
    } else if (!outcome->value.is_null()) {
        say((verb.is_text() ? verb.as_text() : verb.key()) + " = " + value_text(outcome->value));
    } else if (verb.key() == "send" || verb.key() == "nmt") {
        const auto& islands = world().islands();
        const bool is_early = std::all_of(islands.begin(), islands.end(), [](const auto& island) {
            return island->state() <= NodeState::booting;
        });
        say(is_early ? "queued, though no island has booted yet; `step frame` sends it"
                     : "queued; `step frame` sends it");
    } else if (verb.key().starts_with("expect_") ||
               timeline_.typed().back().end > timeline_.typed().back().start) {
        say("ok");
    }
}

void Interpreter::step(const Words& operands) {
    const auto no_event = [] { return false; };
    if (operands.empty() || operands == Words{"frame"})
        return run_on(
            never, [this] { return feed_.saw_frame(); }, false);
    if (operands[0] != "cycle") {
        if (operands.size() > 1) refuse_usage("step");
        return run_on(after(timeline_.now(), parse_duration(operands[0])), no_event, false);
    }
    if (operands.size() == 1 && world().islands().size() != 1) refuse_usage("step");
    Island& island = operands.size() == 1 ? *world().islands().front() : world().island(operands[1]);
    timeline_.begin();
    const auto cycle = [&] {
        const Time local = island.powered() ? island.controller().next_io_cycle() : never;
        return local == never ? never : island.firmware_clock().true_time(local);
    };
    // A cycle at this very instant has run already.
    if (cycle() <= timeline_.now()) timeline_.advance(timeline_.now() + 1ns, no_event);
    if (cycle() == never) {
        throw InputError(fmt::format("{} runs no I/O cycle now; its state is {}", island.name(),
                                     world().signal(island.name() + ".state").text()));
    }
    run_on(cycle(), no_event, false);
}

void Interpreter::run_on(Time limit, const std::function<bool()>& arrived, bool stops_at_failure) {
    bool failed = false;
    tell_stop(timeline_.advance(limit, [&] {
        failed = feed_.report_failure() || failed;
        return (failed && stops_at_failure) || !feed_.hit().empty() || arrived();
    }));
}

void Interpreter::tell_stop(Stop stop) {
    const std::string when = to_text(timeline_.now());
    if (stop == Stop::terminated || stop == Stop::quit) has_quit_ = true;
    if (stop == Stop::interrupted) return say("interrupted at " + when);
    if (stop == Stop::never_connected) return say("no master has opened the bus yet");
    if (!feed_.hit().empty()) return say("stopped at " + when + " by " + feed_.hit());
    if (stop == Stop::idle) say("nothing more will happen after " + when);
}

void Interpreter::next(const Words& operands) {
    const std::vector<Json>& steps = simulation().document().root.at("steps").items();
    const Sequence& script = simulation().script();
    const auto is_over = [&] { return simulation().has_failed() || script.current() == nullptr; };
    std::int64_t count = operands.empty() ? 1 : Json{operands[0]}.as_integer(1, INT32_MAX);
    if (is_over()) return say("the scenario has no step left; `step` and `continue` run on");
    Stop stop = Stop::done;
    while (count-- > 0 && stop == Stop::done && feed_.hit().empty() && !is_over())
        stop = timeline_.finish_step([this] { return !feed_.hit().empty(); });
    tell_stop(stop);
    if (simulation().has_failed()) return;
    say(is_over() ? "all steps have passed"
                  : fmt::format("next is step {}: {}", script.steps_done() + 1,
                                text_of(steps[script.steps_done()])));
}

void Interpreter::back(Duration duration) {
    const Time target = std::max(0ns, timeline_.now() - duration);
    const auto& typed = timeline_.typed();
    go_back(std::count_if(typed.begin(), typed.end(), [&](const auto& step) { return step.end <= target; }),
            target);
}

void Interpreter::go_back(std::size_t kept, Time target) {
    if (host_.is_attached())
        throw InputError(
            "cannot go back while a master or a client is attached: it would not go back with us");
    for (std::size_t i = kept; i < timeline_.typed().size(); ++i)
        say("undone: " + text_of(timeline_.typed()[i].step));
    feed_.detach();
    feed_.muted = true;
    try {
        timeline_.replay(kept, target, [this] { feed_.attach(); });
    } catch (const InputError& error) {
        throw EnvironmentError(std::string{"cannot play the session again: "} + error.what());
    }
    feed_.report_failure();
    feed_.muted = false;
    say("back at " + to_text(timeline_.now()) +
        (simulation().has_failed() ? ", still behind the failure" : ""));
}

void Interpreter::set_breakpoint(const Words& operands) {
    if (operands.empty()) {
        for (const Feed::Point& point : feed_.points()) say(point.text());
        if (feed_.points().empty()) say("no breakpoint or watch is set");
        return;
    }
    if (operands.size() < 2) refuse_usage("break");
    Feed::Point point{.stops = true};
    const std::size_t kind = Json{operands[0]}.as_choice({"frame", "signal", "state"});
    if (kind == 0) {
        if (operands.size() > 2) refuse_usage("break");
        point.pattern = FramePattern::parse(operands[1]);
    } else {
        const bool names_island = kind == 2 && !operands[1].ends_with(".state");
        Signal& signal = world().signal(operands[1] + (names_island ? ".state" : ""));
        point.signal = signal.path();
        if (operands.size() > 2) point.value = signal.text_of(read_value(operands[2], signal));
    }
    say(feed_.add(std::move(point)).text());
}

void Interpreter::remove_points(const std::string& name, const Words& operands) {
    const std::string path = name == "unwatch" ? world().signal(operands[0]).path() : "";
    const std::size_t removed = feed_.remove([&](const Feed::Point& point) {
        if (!path.empty()) return !point.stops && point.signal == path;
        return operands.empty() || operands[0] == std::to_string(point.number);
    });
    if (removed == 0) throw InputError("there is no such breakpoint or watch; `break` lists them");
}

void Interpreter::list() {
    const std::vector<Json>& steps = simulation().document().root.at("steps").items();
    const std::size_t done = simulation().script().steps_done();
    for (std::size_t i = 0; i < steps.size(); ++i) {
        const char* present = simulation().has_failed() ? "FAIL" : "->";
        say(fmt::format("{:>4} {:>3}  {}",
                        i < done    ? "ok"
                        : i == done ? present
                                    : "",
                        i + 1, text_of(steps[i])));
    }
    if (steps.empty()) say("the scenario has no steps");
    for (const Timeline::Typed& typed : timeline_.typed())
        say(fmt::format("{}  typed: {}{}", time_column(typed.start), text_of(typed.step),
                        typed.failed ? "  (failed)" : ""));
}

void Interpreter::save(const std::string& path) {
    try {
        host_.write_file(path, timeline_.as_scenario(path));
    } catch (const EnvironmentError& error) {
        throw InputError(error.what());
    }
    say(fmt::format("saved {} up to {}{}{}", path, to_text(timeline_.now()),
                    has_failed() ? "; it will end at the first failure" : "",
                    host_.is_attached() ? "; what the attached master did is not in it" : ""));
}

}  // namespace canisle::shell
