#include "sim/shell/timeline.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>

#include "sim/input/text_file.hpp"

namespace canisle::shell {

namespace {

namespace fs = std::filesystem;
using Stop = Outside::Stop;

// A duration's text has fewer digits than a long run has nanoseconds.
std::string exact_text(Time time) {
    const std::string text = to_text(time);
    return parse_duration(text) == time ? text : fmt::format("{}ns", time.count());
}

std::string seen_from(const std::string& saved, const std::string& path) {
    std::error_code error;
    const fs::path whole = fs::weakly_canonical(fs::absolute(path, error), error);
    const fs::path relative = fs::relative(whole, fs::absolute(saved, error).parent_path(), error);
    return (error || relative.empty() || fs::path{path}.is_absolute() ? whole : relative).string();
}

// Keeps file names and ${ meaning what they meant, once `value` stands in the file `saved`.
void transplant(Json& value, const std::string& saved, bool was_typed, bool per_island = false) {
    if (value.key() == "note") return;
    per_island = per_island || value.key() == "each_island";
    for (Json& child : value.children()) transplant(child, saved, was_typed, per_island);
    if (!value.is_text()) return;
    std::string text = value.as_text();
    if (value.key() == "eds" || value.key() == "dcf" || value.key() == "replay")
        text = seen_from(saved, was_typed ? text : path_beside(value.where(), text));
    for (std::size_t at = 0; !per_island && (at = text.find("${", at)) != std::string::npos; at += 3)
        text.insert(at, "$");
    value.replace_value(text);
}

std::string one_a_line(const Json& list, const std::string& indent) {
    std::string text;
    for (const Json& item : list.items()) {
        const Json* script = item.is_object() && item.members().size() == 2 && item.find("note") != nullptr
                                 ? item.find("background")
                                 : nullptr;
        text += (text.empty() ? "\n  " : ",\n  ") + indent;
        text += script == nullptr ? item.dump()
                                  : fmt::format(R"({{"note":{},"background":{}}})", item.at("note").dump(),
                                                one_a_line(*script, indent + "  "));
    }
    return text.empty() ? "[]" : "[" + text + "\n" + indent + "]";
}

}  // namespace

Timeline::Timeline(Host& host)
    : host_(host),
      has_power_(host.simulation().scheduler().events_fired() > 0),
      is_mid_instant_(has_power_) {}

Timeline::~Timeline() = default;

bool Timeline::has_failed() const {
    return host_.simulation().has_failed() ||
           std::any_of(typed_.begin(), typed_.end(), [](const Typed& typed) { return typed.failed; });
}

void Timeline::open_gate() { host_.simulation().script().resume(); }

void Timeline::run_to(Time target) {
    Scheduler& scheduler = host_.simulation().scheduler();
    open_gate();
    bool arrived = false;
    Timer stop{scheduler.clock(), [&] { arrived = true; }, Phase::settled};
    stop.start_at(target);
    while (!arrived && scheduler.step()) {
    }
    has_power_ = true;
    is_mid_instant_ = false;
}

void Timeline::begin() {
    if (!has_power_) run_to(0ns);
}

Stop Timeline::advance(Time limit, const std::function<bool()>& wants_stop) {
    open_gate();
    bool arrived = false;
    Timer timer{host_.simulation().world().clock(), [&] { arrived = true; }, Phase::settled};
    timer.start_at(limit);
    const Stop stop = host_.run([&] { return arrived || wants_stop(); });
    timer.stop();
    has_power_ = true;
    is_mid_instant_ = false;
    if (!arrived) run_to(now());
    return stop;
}

Stop Timeline::finish_step(const std::function<bool()>& wants_stop) {
    Simulation& simulation = host_.simulation();
    Sequence& script = simulation.script();
    const std::size_t step = script.steps_done();
    script.set_gate([&] { return script.steps_done() == step; });
    open_gate();
    const Stop stop =
        host_.run([&] { return script.steps_done() != step || simulation.has_failed() || wants_stop(); });
    script.set_gate({});
    has_power_ = true;
    is_mid_instant_ = true;
    return stop;
}

std::optional<Outcome> Timeline::perform(const Json& step, Stop& stop) {
    Simulation& simulation = host_.simulation();
    std::optional<Outcome> outcome;
    Sequence running{simulation.stage(), simulation.stage().read(step, Stage::Source::shell),
                     [&](const Outcome& result) { outcome = result; }};
    if (is_mid_instant_) run_to(now());
    Typed typed{step, now(), now(), has_power_};
    running.start_soon();
    while (!outcome && simulation.scheduler().next_event() == typed.start) simulation.scheduler().step();
    if (!outcome) stop = host_.run([&] { return outcome.has_value(); });
    has_power_ = has_power_ || now() > 0ns;
    typed.end = now();
    if (outcome) {
        typed.failed = !outcome->ok;
        typed_.push_back(std::move(typed));
        return outcome;
    }
    // What it did before it was stopped has happened, and must happen again.
    running.abandon();
    const std::string label = fmt::format("interrupted {}", typed_.size());
    Json alone = Json::array();
    typed.step = Json::object().set("background", alone.push(step)).set("as", label);
    typed.end = typed.start;
    typed_.push_back(std::move(typed));
    typed_.push_back({Json::object().set("clear", label), now(), now(), true});
    is_mid_instant_ = true;
    return std::nullopt;
}

void Timeline::replay(std::size_t kept, Time target, const std::function<void()>& restarted) {
    typed_.resize(kept);
    host_.restart();
    has_power_ = is_mid_instant_ = false;
    restarted();
    Simulation& simulation = host_.simulation();
    for (const Typed& typed : typed_) {
        if (typed.start > now() || typed.has_power != has_power_) run_to(typed.start);
        bool ended = false;
        const auto running =
            simulation.perform(typed.step, Stage::Source::shell, [&](const Outcome&) { ended = true; });
        while (!ended && simulation.scheduler().step()) {
        }
        has_power_ = has_power_ || now() > 0ns;
    }
    if (target > now()) run_to(target);
}

std::string Timeline::as_scenario(const std::string& path) const {
    const Document& document = host_.simulation().document();
    Json root = document.root;
    root.set("name", document.name + " (shell session)");
    transplant(root, path, false);
    root.set("seed", host_.simulation().world().seed());

    Json steps = Json::array();
    if (!root.at("steps").items().empty())
        steps.push(
            Json::object().set("note", "the scenario's own steps").set("background", root.at("steps")));
    Time reached{};
    bool has_power = false;
    const auto pause = [] { return Json::object().set("wait", "0s"); };
    for (const Typed& typed : typed_) {
        Json step = typed.step;
        transplant(step, path, true);
        if (typed.start > reached && step.find("at") != nullptr) {
            steps.push(pause().set("at", exact_text(typed.start)));
        } else if (typed.start > reached) {
            step.set("at", exact_text(typed.start));
        } else if (typed.has_power && !has_power) {
            steps.push(pause().set("note", "the islands get power"));
        }
        steps.push(std::move(step));
        reached = typed.end;
        has_power = typed.has_power || reached > 0ns;
    }
    if (now() > reached)
        steps.push(pause().set("at", exact_text(now())).set("note", "the session ended here"));
    root.set("steps", std::move(steps));

    std::string text = fmt::format("{{\n  \"format\": {}", Document::newest_format);
    for (const Json& member : root.members()) {
        if (member.key() == "format" || member.key() == "steps") continue;
        text += fmt::format(",\n  {}: {}", json_string(member.key()),
                            member.is_array() ? one_a_line(member, "  ") : member.dump());
    }
    return text + ",\n  \"steps\": " + one_a_line(root.at("steps"), "  ") + "\n}\n";
}

}  // namespace canisle::shell
