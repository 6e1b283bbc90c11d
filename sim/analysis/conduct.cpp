#include "sim/analysis/conduct.hpp"

#include <algorithm>

namespace canisle {

namespace {
bool is_sdo(std::uint32_t id) { return (id & 0x780) == 0x600; }
}  // namespace

void Conduct::from_master(const Frame& frame, Time now) {
    if (frame.extended) return;
    const auto [entry, fresh] = streams_.try_emplace(frame.id, Stream{{frame.id}, now, now, frame});
    Stream& stream = entry->second;
    const bool changed = frame != stream.frame;
    if (awaits_reaction_ && (fresh || frame.id == 0 || (changed && (stream.steady || is_sdo(frame.id))))) {
        awaits_reaction_ = false;
        reactions_.back().after = now - reactions_.back().at;
        reactions_.back().frame = frame;
    }
    if (fresh) return;
    ++stream.cycle.gaps;
    stream.cycle.shortest = std::min(stream.cycle.shortest, now - stream.last);
    stream.cycle.longest = std::max(stream.cycle.longest, now - stream.last);
    stream.last = now;
    stream.frame = frame;
    stream.steady = !changed;
}

void Conduct::fault_changed(std::string what, Time now) {
    awaits_reaction_ = reactions_.size() < most_reactions;
    if (awaits_reaction_) reactions_.push_back({std::move(what), now});
}

std::vector<Conduct::Cycle> Conduct::cycles() const {
    std::vector<Cycle> found;
    for (const auto& [id, stream] : streams_) {
        if (stream.cycle.gaps < 9 || id == 0 || is_sdo(id)) continue;
        found.push_back(stream.cycle);
        found.back().mean = (stream.last - stream.first) / static_cast<std::int64_t>(stream.cycle.gaps);
    }
    return found;
}

}  // namespace canisle
