#include "sim/scenario/history.hpp"

#include <fmt/core.h>

#include <map>

#include "sim/analysis/narrator.hpp"

namespace canisle {

std::string to_text(const FaultEvent& event) {
    return fmt::format("{}{}{} {}", event.fault.name, event.fault.target.empty() ? "" : " on ",
                       event.fault.target, event.active ? "began" : "ended");
}

std::string time_column(Time time) { return fmt::format("{:4}.{:06}s", time / 1s, (time % 1s) / 1us); }

History::History(World& world, FaultBoard& board) {
    watches_.push_back(world.master().frames.subscribe(
        [this](const FrameEvent& event) { frames_.add(order_++, event.end, event); }));
    watches_.push_back(world.cable().errors.subscribe([this](ErrorEvent event) {
        errors_seen_ += event.count;
        if (errors_.count > 0 && errors_.newest().item.sender == event.sender &&
            errors_.newest().item.error == event.error) {
            event.count += errors_.newest().item.count;
            --errors_.count;
        }
        errors_.add(order_++, event.end, event);
    }));
    watches_.push_back(world.field().traced.subscribe([this, &world](const Signal& signal) {
        const bool moves = signal.waveform().moves_after(world.now());
        changes_.add(order_++, world.now(),
                     {&signal, signal.value(), moves ? signal.waveform().shape_name() : ""});
    }));
    watches_.push_back(board.changes.subscribe(
        [this, &world](const FaultEvent& event) { faults_.add(order_++, world.now(), to_text(event)); }));
}

std::vector<std::string> History::lines(Directory& directory) const {
    std::map<std::uint64_t, std::string> ordered;
    const auto add = [&](const auto& entry, const std::string& text) {
        ordered[entry.order] = time_column(entry.time) + "  " + std::string{trimmed(text)};
    };
    Narrator narrator{&directory};
    for (std::uint64_t number = frames_.count - frames_.kept().size(); number < frames_.count; ++number) {
        const auto& entry = frames_.entries[number % frames_.entries.size()];
        add(entry, fmt::format("{:<20}  {}", to_text(entry.item.frame), narrator.describe(entry.item.frame)));
    }
    for (const auto& entry : errors_.kept()) {
        const ErrorEvent& event = entry.item;
        add(entry,
            fmt::format("{} could not send {}: {} error{}", event.sender->name(), to_text(event.frame),
                        to_text(event.error), event.count > 1 ? fmt::format(", {} times", event.count) : ""));
    }
    for (const auto& entry : changes_.kept()) {
        const auto& [signal, value, wave] = entry.item;
        add(entry, fmt::format("{} = {}{}{}", signal->path(), signal->text_of(value),
                               wave.empty() ? "" : ", then ", wave));
    }
    for (const auto& entry : faults_.kept()) add(entry, "fault " + entry.item);
    std::vector<std::string> result;
    for (auto& [order, line] : ordered) result.push_back(std::move(line));
    return result;
}

}  // namespace canisle
