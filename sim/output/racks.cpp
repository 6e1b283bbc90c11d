#include "sim/output/racks.hpp"

#include <fmt/core.h>

#include <utility>

#include "sim/input/words.hpp"

namespace canisle {

namespace {

void add_faces(const Slot& slot, const std::string& place, bool in_full, std::vector<ModuleFace>& faces) {
    ModuleFace face{place, slot.model().name, slot.name(), slot.removed()};
    std::string open_row;
    std::string first_name;
    Wide last_channel = 0;
    for (const auto& signal : slot.signals()) {
        if (signal->is_group()) continue;
        const SignalSpec& spec = signal->spec();
        const std::string name{slot.name_of(*signal)};
        const std::string row = name.substr(0, name.find_last_not_of("0123456789") + 1);
        const bool is_wire = spec.role == SignalSpec::Role::input || spec.role == SignalSpec::Role::output;
        const bool is_count = spec.kind == SignalSpec::Kind::integer && spec.traced;
        // A device from an EDS has a signal for each entry, such as 2000:01; `od` lists those.
        if (name.find(':') != std::string::npos) continue;
        if (spec.kind == SignalSpec::Kind::logic && row != name && (is_wire || in_full)) {
            // A gap in the numbers begins a new row.
            const Wide channel = parse_integer(name.substr(row.size())).value_or(0);
            if (std::exchange(last_channel, channel) + 1 == channel && row == open_row) {
                face.lamps.back().name = first_name + "-" + name.substr(row.size());
            } else {
                face.lamps.push_back({name, ""});
                open_row = row;
                first_name = name;
            }
            face.lamps.back().levels += signal->level() ? '1' : '0';
        } else if (in_full || is_wire || is_count ||
                   (spec.traced && signal->value().value != spec.initial.value)) {
            face.values.emplace_back(name, signal->text());
        }
    }
    for (const auto& [name, count] : slot.counts()) face.values.emplace_back(name, std::to_string(count));
    faces.push_back(std::move(face));
    for (const auto& module : slot.modules()) {
        if (module)
            add_faces(*module, fmt::format("{}{}", place == "0" ? "" : place + ".", module->position()),
                      in_full, faces);
    }
}

}  // namespace

std::vector<ModuleFace> faces_of(const Island& island, bool in_full) {
    std::vector<ModuleFace> faces;
    add_faces(island.head(), "0", in_full, faces);
    return faces;
}

NamedTexts leds_of(const Island& island) {
    NamedTexts leds;
    for (const auto& signal : island.own_signals().signals()) {
        const std::string_view name = island.own_signals().name_of(*signal);
        if (name.starts_with("led.")) leds.emplace_back(name.substr(4), signal->text());
    }
    return leds;
}

}  // namespace canisle
