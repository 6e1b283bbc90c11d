#include "sim/scenario/simulation.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace canisle {

namespace {

constexpr std::size_t most_warnings = 200;
constexpr std::size_t most_passed_steps = 30;
constexpr std::size_t most_hints = 8;
constexpr Duration longest_last_call = 1s;

World& prepared(World& world, const Simulation::Options& options) {
    world.cable().set_external(options.external_cable);
    return world;
}

bool is_worth_showing(const Json& step) {
    return std::any_of(step.members().begin(), step.members().end(), [](const Json& member) {
        const std::string& key = member.key();
        return key.starts_with("expect_") || key == "fault" || key == "sdo_read" || key == "note";
    });
}

// The author's note if there is one, else the step as the shell would write it.
std::string summary_of(const Json& step) {
    if (const Json* note = step.find("note"); note != nullptr && note->is_text()) return note->as_text();
    std::string text;
    for (const Json& member : step.members()) {
        text += fmt::format("{}{} {}", text.empty() ? "" : " ", member.key(),
                            member.is_text() ? member.as_text() : member.dump());
    }
    return text;
}

std::string about(const Island& island, const std::string& hint) { return island.name() + ": " + hint; }

// Keeps a Journal alive for as long as its subscription.
struct JournalLink : Subscription::Link {
    template <class... Arguments>
    explicit JournalLink(Arguments&&... arguments) : journal(std::forward<Arguments>(arguments)...) {}
    Journal journal;
};

}  // namespace

Simulation::Simulation(const Catalogue& catalogue, const Document& document, Options options)
    : document_(document),
      options_(std::move(options)),
      verdict_{document.name, document.path},
      world_(catalogue, document, options_.seed, [this](const std::string& text) { note_warning(text); }),
      stage_(prepared(world_, options_)),
      directory_(world_.islands(), world_.cable()),
      history_(world_, stage_.faults()),
      referee_(world_, stage_.faults(), directory_),
      script_(stage_, stage_.read(document.root.at("steps"), Stage::Source::scenario),
              [this](const Outcome& outcome) {
                  if (!outcome.ok) return fail(outcome);
                  steps_passed_at_ = world_.now();
                  // What else ends at this instant, such as a background step, can still fail the run.
                  end_.start(0ns);
              }),
      end_(
          world_.clock(),
          [this] {
              if (strict_failure_) fail(*strict_failure_);
              if (!ended_ && awaits_last_frames()) return end_.start(100us);
              ended_ = true;
          },
          Phase::settled) {
    watches_.push_back(stage_.failures.subscribe([this](const Outcome& outcome) {
        if (ended_ || world_.now() <= steps_passed_at_.value_or(never)) fail(outcome);
    }));
    watches_.push_back(world_.site().mistakes.subscribe([this](const Mistake& mistake) {
        if (!options_.strict || strict_failure_) return;
        strict_failure_ = {false, fmt::format("the master broke the rule {} at node {}: {}", mistake.rule,
                                              mistake.node, mistake.text)};
        end_.start(0ns);
    }));
    watches_.push_back(script_.step_passed.subscribe([this](std::size_t index) { note_passed_step(index); }));
    script_.start_soon();
}

Simulation::~Simulation() = default;

void Simulation::attach(MasterProcess& process) {
    stage_.master_watch().attach(process);
    watches_.push_back(stage_.master_watch().gone.subscribe([this] {
        master_has_gone_ = true;
        referee_.master_has_gone();
    }));
}

// A master's last frames must still be judged and traced, unless the cable takes none.
bool Simulation::awaits_last_frames() {
    const Chip& chip = world_.master().chip();
    return (options_.strict || master_has_gone_) && chip.queued() > 0 &&
           chip.status().state == CanState::active && world_.now() - *steps_passed_at_ < longest_last_call;
}

void Simulation::note_warning(const std::string& text) {
    std::vector<std::string>& warnings = verdict_.warnings;
    if (warnings.size() > most_warnings || std::count(warnings.begin(), warnings.end(), text) > 0) return;
    warnings.push_back(warnings.size() < most_warnings ? text : "further warnings are left out");
    if (options_.warn) options_.warn(warnings.back());
}

void Simulation::note_passed_step(std::size_t index) {
    if (!is_worth_showing(document_.root.at("steps").items()[index])) return;
    if (passed_steps_.size() == most_passed_steps) passed_steps_.pop_front();
    passed_steps_.emplace_back(index, world_.now());
}

void Simulation::fail(const Outcome& outcome) {
    if (has_failed()) return;
    ended_ = true;
    script_.abandon();
    world_.cable().flush_retries();
    verdict_.result = outcome.is_bad_input ? Verdict::Result::bad_input : Verdict::Result::failed;
    verdict_.message = outcome.error;
    verdict_.where = outcome.where.text();
    verdict_.history = history_.lines(directory_);
    const auto hint = [&](const std::string& text) {
        if (verdict_.hints.size() < most_hints) verdict_.hints.push_back(text);
    };
    for (const auto& [fault, label, since] : stage_.faults().list()) {
        hint(fmt::format("the fault {}{}{} has been active since {}", fault->name,
                         fault->target.empty() ? "" : " on ", fault->target, to_text(since)));
    }
    for (const auto& island : world_.islands()) {
        if (!island->powered()) {
            hint(island->name() + " has no power");
        } else if (island->chip().status().state == CanState::bus_off) {
            hint(island->name() + " is bus-off");
        } else if (island->bit_rate().value_or(world_.cable().bit_rate()) != world_.cable().bit_rate()) {
            hint(fmt::format("{} is set to {} bit/s, but the bus runs at {}", island->name(),
                             *island->bit_rate(), world_.cable().bit_rate()));
        }
        if (!island->powered()) continue;
        const std::vector<std::string> own = island->controller().hints();
        if (own.empty() && island->state() == NodeState::booting) hint(island->name() + " is still booting");
        for (const std::string& text : own) hint(about(*island, text));
    }
}

void Simulation::run_to_end() {
    while (!ended_ && world_.scheduler().step()) {
    }
}

Verdict Simulation::verdict() {
    world_.cable().flush_retries();
    referee_.check_deadlines();
    if (strict_failure_) fail(*strict_failure_);
    if (const auto exit = stage_.master_watch().unexplained_exit()) fail(*exit);

    Verdict verdict = verdict_;
    verdict.seed = world_.seed();
    verdict.simulated = world_.now();
    verdict.frames = history_.frames_seen();
    verdict.error_frames = history_.errors_seen();
    if (world_.now() > 0ns)
        verdict.bus_load = std::min(1.0, in_seconds(world_.cable().busy_time()) / in_seconds(world_.now()));
    for (const auto& [index, time] : passed_steps_) {
        const Json& step = document_.root.at("steps").items()[index];
        verdict.passed_steps.push_back({time, step.where().line, summary_of(step)});
    }
    // A master that passed may still be waiting for frames that an island will never send.
    for (const auto& island : world_.islands()) {
        if (has_failed() || island->state() != NodeState::operational) continue;
        for (const std::string& text : island->controller().hints()) {
            if (verdict.hints.size() < most_hints) verdict.hints.push_back(about(*island, text));
        }
    }
    referee_.add_findings(verdict);
    return verdict;
}

std::unique_ptr<Activity> Simulation::perform(const Json& step, Stage::Source source,
                                              std::function<void(const Outcome&)> done) {
    auto sequence = std::make_unique<Sequence>(stage_, stage_.read(step, source), std::move(done));
    sequence->start_soon();
    return sequence;
}

Subscription Simulation::subscribe(const Json& topic, std::function<void(const std::string&)> line) {
    constexpr unsigned topics[] = {Journal::frames, Journal::signals, Journal::faults, Journal::mistakes,
                                   Journal::everything};
    const unsigned chosen = topics[topic.as_choice({"frames", "signals", "faults", "mistakes", "all"})];
    return Subscription{std::make_shared<JournalLink>(world_, stage_.faults(), chosen, std::move(line))};
}

}  // namespace canisle
