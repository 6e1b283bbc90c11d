#include "sim/scenario/steps/stage.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "sim/scenario/limits.hpp"
#include "sim/scenario/steps/dialogue_step.hpp"

namespace canisle {

std::vector<Verb> all_verbs(const Catalogue& catalogue) {
    std::vector<Verb> verbs;
    for (const auto group : {sending_verbs, sdo_verbs, signal_verbs, fault_verbs, frame_expectation_verbs,
                             signal_expectation_verbs, master_verbs, flow_verbs}) {
        for (Verb& verb : group()) verbs.push_back(std::move(verb));
    }
    for (const DialogueVerb& dialogue : catalogue.verbs()) verbs.push_back(verb_for(dialogue));
    return verbs;
}

Stage::Stage(World& world)
    : world_(world),
      faults_(world),
      master_watch_(world.clock(), [this](const Outcome& outcome) { failures.notify(outcome); }),
      random_(world.site().random.stream("steps")),
      verbs_(all_verbs(world.catalogue())) {}

Steps Stage::read(const Json& steps, Source source) {
    source_ = source;
    steps_read_ = 0;
    wanted_labels_.clear();
    Steps result = source == Source::scenario
                       ? read_nested(steps)
                       : std::make_shared<const std::vector<Step>>(1, read_step(steps));
    for (const Json& label : wanted_labels_) {
        if (labels_.contains(label.as_text())) continue;
        label.fail(fmt::format("nothing has the label {} by \"as\"{}", in_quotes(label.as_text()),
                               suggestion(label.as_text(), {labels_.begin(), labels_.end()})));
    }
    return result;
}

Steps Stage::read_nested(const Json& list) {
    std::vector<Step> steps;
    for (const Json& step : list.items()) steps.push_back(read_step(step));
    return std::make_shared<const std::vector<Step>>(std::move(steps));
}

const Verb& Stage::verb_of(const Json& step) const {
    if (!step.is_object()) step.fail(R"(a step is an object such as {"wait": "10ms"})");
    const Verb* found = nullptr;
    for (const Json& member : step.members()) {
        const auto verb = std::find_if(verbs_.begin(), verbs_.end(),
                                       [&](const Verb& known) { return known.word.name == member.key(); });
        if (verb == verbs_.end()) continue;
        if (found != nullptr) {
            member.fail(fmt::format("a step has one verb, but this has both {} and {}",
                                    in_quotes(found->word.name), in_quotes(member.key())));
        }
        found = &*verb;
    }
    if (found != nullptr) return *found;

    std::vector<std::string> words;
    std::set<std::string> mere_keys{"at", "note"};
    for (const Verb& verb : verbs_) {
        words.push_back(verb.word.name);
        for (const Key& key : verb.keys) mere_keys.insert(key.name);
    }
    for (const Json& member : step.members()) {
        if (!mere_keys.contains(member.key()))
            member.fail("unknown step " + in_quotes(member.key()) + suggestion(member.key(), words));
    }
    step.fail("this step has no verb; the verbs are " + listed(words, "and"));
}

Step Stage::read_step(const Json& step) {
    if (++steps_read_ > limits::steps)
        step.fail(fmt::format("more steps than the limit of {}", limits::steps));
    const Verb& verb = verb_of(step);
    if (!verb.checks_own_keys) check_keys(step, verb.keys, {verb.word.name, "at"});
    const Json* at = step.find("at");
    return {step.where(), at == nullptr ? std::nullopt : std::optional{at->as_duration()},
            verb.read(step, *this)};
}

std::string Stage::declare_label(const Json& step) {
    const Json* label = step.find("as");
    if (label == nullptr) return {};
    if (label->as_text().empty()) label->fail("a label cannot be empty");
    return *labels_.insert(label->as_text()).first;
}

void Stage::launch(const std::string& label, std::unique_ptr<Job> job) {
    if (jobs_.size() >= next_sweep_) {
        std::erase_if(jobs_, [](const auto& entry) { return entry.second->is_over(); });
        if (jobs_.size() >= limits::lasting_jobs) {
            throw InputError(
                fmt::format("more faults, waves, cyclic sends and backgrounds at once than the limit of {}",
                            limits::lasting_jobs));
        }
        next_sweep_ = 2 * jobs_.size() + 16;
    }
    jobs_.emplace(label, std::move(job));
}

void Stage::clear(const std::string& label) {
    const auto [first, last] = jobs_.equal_range(label);
    for (auto job = first; job != last; ++job) {
        if (!job->second->is_over()) job->second->clear();
    }
}

void Stage::count_step() {
    // A step may last two durations. One that ran past the end of time would never end, and so never fail.
    if (world_.now() >= never - 2 * longest_duration)
        throw InputError("the steps last longer than the limit of 270 years");
    if (world_.now() != counted_instant_) {
        counted_instant_ = world_.now();
        steps_at_instant_ = 0;
    }
    if (++steps_at_instant_ <= limits::steps_per_instant) return;
    steps_at_instant_ = 0;
    throw InputError(fmt::format("more than {} steps in a row let no time pass; add a \"wait\" to the loop",
                                 limits::steps_per_instant));
}

}  // namespace canisle
