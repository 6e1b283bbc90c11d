#include "sim/scenario/referee.hpp"

#include <fmt/core.h>

#include "sim/scenario/history.hpp"

namespace canisle {

namespace {

// Whether the fault can hold back the master's frames, or make good ones look bad.
bool hinders_master(const Fault& fault) {
    using Effect = Fault::Effect;
    switch (fault.effect) {
        case Effect::bus_short:
        case Effect::noise:
        case Effect::babble:
        case Effect::corrupt:
        case Effect::resize: return true;
        case Effect::bus_off:
        case Effect::unplug: return fault.island == nullptr;
        // A refusal for the length would look like the master's mistake.
        case Effect::sdo_abort: return fault.amount >= 0x06070010 && fault.amount <= 0x06070013;
        default: return false;
    }
}

}  // namespace

Referee::Referee(World& world, FaultBoard& board, Directory& directory)
    : world_(world),
      monitor_(&directory, [&world](const Mistake& mistake) { world.site().mistakes.notify(mistake); }) {
    MasterEnd& master = world.master();
    watches_.push_back(master.sent.subscribe([this](const Frame& frame, std::uint32_t) {
        monitor_.from_master(frame, world_.now());
        conduct_.from_master(frame, world_.now());
    }));
    watches_.push_back(master.frames.subscribe([this, &master](const FrameEvent& event) {
        if (!master.is_own(event)) monitor_.to_master(event.frame, event.end);
    }));
    // An error-passive or bus-off master's end may be stuck, whatever the cause.
    watches_.push_back(master.status_changed.subscribe([this, &master](CanStatus before) {
        const int change =
            (master.chip().status().state != CanState::active) - (before.state != CanState::active);
        if (change != 0) monitor_.set_excused((hindrances_ += change) > 0, world_.now());
    }));
    watches_.push_back(board.changes.subscribe([this](const FaultEvent& event) { fault_changed(event); }));
    watches_.push_back(world.site().mistakes.subscribe([this](const Mistake& mistake) { record(mistake); }));
}

void Referee::fault_changed(const FaultEvent& event) {
    conduct_.fault_changed(to_text(event), world_.now());
    if (!hinders_master(event.fault)) return;
    hindrances_ += event.active ? 1 : -1;
    monitor_.set_excused(hindrances_ > 0, world_.now());
}

void Referee::record(const Mistake& mistake) {
    for (Verdict::Blame& blame : blames_) {
        if (blame.node != mistake.node || blame.rule != mistake.rule) continue;
        ++blame.count;
        return;
    }
    blames_.push_back({mistake.time, mistake.node, mistake.rule, mistake.text});
}

void Referee::add_findings(Verdict& verdict) const {
    verdict.mistakes = blames_;
    for (const Conduct::Cycle& cycle : conduct_.cycles()) {
        verdict.cycles.push(Json::object()
                                .set("id", fmt::format("{:03X}", cycle.id))
                                .set("count", cycle.gaps + 1)
                                .set("mean", cycle.mean.count())
                                .set("min", cycle.shortest.count())
                                .set("max", cycle.longest.count()));
    }
    for (const Conduct::Reaction& reaction : conduct_.reactions()) {
        Json entry = Json::object().set("to", reaction.to).set("t", reaction.at.count());
        if (reaction.after) entry.set("after", reaction.after->count()).set("frame", to_text(reaction.frame));
        verdict.reactions.push(std::move(entry));
    }
}

}  // namespace canisle
