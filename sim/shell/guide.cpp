#include "sim/shell/guide.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace canisle::shell {

namespace {

using Type = Key::Type;

void append(Words& words, const Words& more) { words.insert(words.end(), more.begin(), more.end()); }

std::string keys_text(const std::vector<Key>& keys) {
    std::string text;
    for (const Key& key : keys)
        text += fmt::format("  {:<18}{}{}\n", key.name + "=", key.help, key.required ? " (required)" : "");
    return text;
}

std::string verb_help(const Verb& verb) {
    std::string text = fmt::format("{}.\n  Example: {}\n  As JSON: {}\n", verb.word.help,
                                   line_of(Json::parse(verb.example), {verb}), verb.example);
    if (!verb.positional.empty())
        text += "  These may follow without their key: " + listed(verb.positional, "and") + "\n";
    text += keys_text(verb.keys);
    if (!verb.checks_own_keys) return text;
    const bool is_fault = verb.word.name == "fault";
    text += fmt::format("{}; `help NAME` gives their keys:\n", is_fault ? "Faults" : "Waves");
    for (const Form& form : is_fault ? fault_forms() : wave_forms())
        text += fmt::format("  {:<18}{}\n", form.name, form.help);
    return text;
}

std::string overview(const std::vector<Verb>& verbs) {
    std::string text = "Commands:\n";
    for (const Command& command : commands())
        text += fmt::format("  {:<27}{}\n", command.examples.front(), command.help);
    text += "\nSteps, as in a scenario; a line that begins with { is one in JSON:\n";
    for (const Verb& verb : verbs) text += "  " + line_of(Json::parse(verb.example), {verb}) + "\n";
    return text + "\n`help WORD` tells more about a command, a step, a fault or a wave. Tab completes.\n";
}

void add_model_faults(const Slot& slot, Words& words) {
    append(words, names_of(slot.model().faults));
    for (const auto& module : slot.modules()) {
        if (module) add_model_faults(*module, words);
    }
}

Words island_names(World& world) {
    Words names;
    for (const auto& island : world.islands()) names.push_back(island->name());
    return names;
}

Words signal_paths(World& world) {
    Words paths;
    for (const Signal* signal : world.signals()) paths.push_back(signal->path());
    return paths;
}

Words values_of_signal(World& world, const std::string& path) {
    const SignalSpec& spec = world.signal(path).spec();
    return spec.kind == SignalSpec::Kind::logic ? Words{"0", "1"} : spec.labels;
}

Words values_of_key(Simulation& simulation, const Key& key, const Verb& verb, const Words& words) {
    World& world = simulation.world();
    Words values = key.choices;
    if (key.type == Type::signal || key.type == Type::signals || key.type == Type::target)
        append(values, signal_paths(world));
    if (key.type == Type::node || key.type == Type::target) append(values, island_names(world));
    if (key.type == Type::flag) values = {"true", "false"};
    if (key.name == "clear")
        values.assign(simulation.stage().labels().begin(), simulation.stage().labels().end());
    if (key.name == "fault") {
        for (const auto& island : world.islands()) add_model_faults(island->head(), values);
    }
    if (verb.word.type == Type::signal && (key.name == "value" || key.name == "equals"))
        values = values_of_signal(world, words.at(1));
    return values;
}

Words step_candidates(Simulation& simulation, const Verb& verb, Words words, const std::string& begun) {
    const std::string assigned = begun.substr(0, begun.find('=') + 1);
    if (!assigned.empty()) words.push_back(assigned);
    Words candidates;
    const std::optional<Key> key = next_key(verb, words);
    if (key) {
        for (const std::string& value : values_of_key(simulation, *key, verb, words))
            candidates.push_back(assigned + value);
    }
    if (words.size() > 1 && assigned.empty() && (candidates.empty() || !begun.empty())) {
        for (const Key& other : keys_of(verb, words)) candidates.push_back(other.name + "=");
    }
    return candidates;
}

Words candidates_after(Simulation& simulation, const Words& words, const std::string& begun) {
    World& world = simulation.world();
    if (words.empty()) return first_words(simulation);
    if (const Verb* verb = find_verb(simulation.stage().verbs(), words[0]))
        return step_candidates(simulation, *verb, words, begun);
    std::string said = words[0];
    for (std::size_t i = 1; i < words.size(); ++i) said += " " + words[i];
    if (said == "help") {
        Words topics = first_words(simulation);
        append(topics, names_of(fault_forms()));
        append(topics, names_of(wave_forms()));
        return topics;
    }
    if (said == "step") return {"frame", "cycle"};
    if (said == "break") return {"frame", "signal", "state"};
    if (said == "frames") return {"some", "all", "off"};
    if (said == "show" || said == "od" || said == "step cycle" || said == "break state")
        return island_names(world);
    if (said == "watch" || said == "unwatch" || said == "break signal") return signal_paths(world);
    if (words.size() == 3 && words[0] == "break")
        return values_of_signal(world, words[2] + (words[1] == "state" ? ".state" : ""));
    return {};
}

}  // namespace

const std::vector<Command>& commands() {
    static const std::vector<Command> all{
        {"step",
         "[DURATION | frame | cycle ISLAND]",
         0,
         2,
         "Run for a time, or to the next frame or I/O cycle",
         {"step 10ms", "step frame", "step cycle press"}},
        {"next", "[COUNT]", 0, 1, "Run one step of the scenario", {"next", "next 3"}},
        {"continue", "", 0, 0, "Run until a breakpoint, a failure or Ctrl-C", {"continue"}},
        {"back", "DURATION", 1, 1, "Go back in time; later steps are forgotten", {"back 10ms"}},
        {"undo", "", 0, 0, "Go back to just before the last typed step", {"undo"}},
        {"break",
         "[frame PATTERN | signal SIGNAL [VALUE] | state ISLAND [STATE]]",
         0,
         3,
         "Stop at a frame, signal or state; alone, list all",
         {"break frame 085#*", "break signal press.2.do0 1", "break state press preop"}},
        {"watch", "SIGNAL", 1, 1, "Print each change of a signal", {"watch press.state"}},
        {"unwatch", "SIGNAL", 1, 1, "End a watch", {"unwatch press.state"}},
        {"delete", "[NUMBER]", 0, 1, "Remove a breakpoint or watch; alone, all", {"delete 1"}},
        {"frames", "some | all | off", 1, 1, "How many frames to print: some, all or off", {"frames all"}},
        {"time", "", 0, 0, "Tell the simulated time", {"time"}},
        {"list", "", 0, 0, "List the scenario's steps, and the typed ones", {"list"}},
        {"show", "[ISLAND]", 0, 1, "Draw the cable and the racks, or one in full", {"show", "show press"}},
        {"od",
         "ISLAND [FILTER]",
         1,
         2,
         "List the dictionary or the CAL parameters",
         {"od press", "od press 1018", "od press guard"}},
        {"save", "FILE", 1, 1, "Write a scenario that replays this session", {"save session.json"}},
        {"help", "[WORD]", 0, 1, "Explain a command, step, fault or wave", {"help fault"}},
        {"quit", "", 0, 0, "Leave; so does Ctrl-D", {"quit"}},
    };
    return all;
}

Words first_words(Simulation& simulation) {
    Words words = names_of(commands());
    for (const Verb& verb : simulation.stage().verbs()) words.push_back(verb.word.name);
    return words;
}

std::string help_text(Simulation& simulation, const std::string& topic) {
    const std::vector<Verb>& verbs = simulation.stage().verbs();
    if (topic.empty()) return overview(verbs);
    if (const Verb* verb = find_verb(verbs, topic)) return verb_help(*verb);
    std::string text;
    if (const Command* command = find_named(commands(), topic)) {
        text = fmt::format("{}.\n  Usage:   {}\n", command->help, trimmed(topic + " " + command->operands));
        for (const std::string& example : command->examples) text += "  Example: " + example + "\n";
    }
    if (const Form* fault = find_named(fault_forms(), topic))
        text += fmt::format("fault {}: {}\n{}{}", topic, fault->help, keys_text(fault->keys),
                            keys_text(common_fault_keys()));
    if (const Form* wave = find_named(wave_forms(), topic))
        text += fmt::format("drive SIGNAL {}: {}\n{}", topic, wave->help, keys_text(wave->keys));
    if (text.empty())
        throw InputError("no help on " + in_quotes(topic) +
                         suggestion(topic, candidates_after(simulation, {"help"}, "")));
    return text;
}

Words completions(Simulation& simulation, std::string_view line) {
    const std::size_t start = line.find_last_of(" \t") + 1;
    const std::string begun{line.substr(start)};
    std::set<std::string> matches;
    try {
        for (const std::string& word : candidates_after(simulation, words_of(line.substr(0, start)), begun)) {
            // A path is offered one level at a time.
            const std::size_t dot = word.find('.', begun.size());
            if (word.starts_with(begun))
                matches.insert(dot == std::string::npos ? word : word.substr(0, dot + 1));
        }
    } catch (const InputError&) {
        return {};
    }
    return {matches.begin(), matches.end()};
}

}  // namespace canisle::shell
