#include "sim/shell/views.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "sim/output/racks.hpp"
#include "sim/output/verdict_text.hpp"

namespace canisle::shell {

namespace {

constexpr std::size_t values_width = 56;

std::string state_text(const std::string& state, bool colour) {
    const Paint paint = state == "operational" || state == "active" ? Paint::good
                        : state == "off" || state == "bus_off"      ? Paint::bad
                                                                    : Paint::doubtful;
    return painted(state, paint, colour);
}

std::string chip_text(World& world, const std::string& owner, bool colour) {
    const auto value = [&](const char* name) { return world.signal(owner + name).text(); };
    return fmt::format("CAN {}, TEC {}, REC {}", state_text(value(".can_state"), colour), value(".tec"),
                       value(".rec"));
}

std::vector<std::string> module_lines(const ModuleFace& face, bool colour) {
    std::vector<std::string> lines;
    if (face.removed) lines.push_back(painted("removed", Paint::bad, colour));
    for (const ModuleFace::Lamps& row : face.lamps) {
        std::string line = fmt::format("{:<7} ", printable(row.name));
        for (std::size_t i = 0; i < row.levels.size(); ++i) {
            if (i > 0 && i % 4 == 0) line += ' ';
            line +=
                row.levels[i] == '1' ? painted("●", Paint::good, colour) : painted("○", Paint::faint, colour);
        }
        lines.push_back(line);
    }
    std::string line;
    for (const auto& [name, value] : face.values) {
        const std::string item = printable(name + " " + value);
        if (!line.empty() && line.size() + item.size() > values_width)
            lines.push_back(std::exchange(line, {}));
        line += (line.empty() ? "" : "   ") + item;
    }
    if (!line.empty() || lines.empty()) lines.push_back(line);
    return lines;
}

std::string rack_text(const Island& island, const std::string& margin, bool in_full, bool colour) {
    std::string text;
    std::string leds;
    for (const auto& [name, pattern] : leds_of(island))
        leds += (leds.empty() ? "" : ", ") + name + " " + pattern;
    if (!leds.empty()) text += fmt::format("{}{}\n", margin, painted("LEDs: " + leds, Paint::faint, colour));
    for (const ModuleFace& face : faces_of(island, in_full)) {
        std::string title = fmt::format("{:<4}{}", face.slot, printable(face.model));
        if (!face.name.empty()) title += " " + in_quotes(face.name);
        for (const std::string& line : module_lines(face, colour))
            text += fmt::format("{}{:<18}  {}\n", margin, std::exchange(title, {}), line);
    }
    return text;
}

}  // namespace

std::string painted(const std::string& text, Paint paint, bool colour) {
    static constexpr const char* codes[] = {"32", "33", "1;31", "2", "1"};
    return colour ? fmt::format("\033[{}m{}\033[0m", codes[static_cast<int>(paint)], text) : text;
}

std::string faults_text(Simulation& simulation) {
    std::string text;
    for (const auto& [fault, label, since] : simulation.stage().faults().list()) {
        text +=
            printable(fmt::format("fault {}{}{} since {}{}", fault->name, fault->target.empty() ? "" : " on ",
                                  fault->target, to_text(since), label.empty() ? "" : ", as " + label)) +
            '\n';
    }
    return text;
}

std::string picture_of(Simulation& simulation, const Island* only, bool colour) {
    World& world = simulation.world();
    std::string text;
    if (only == nullptr) {
        text = fmt::format("{}  {:g} kbit/s  {}\n", painted("master", Paint::strong, colour),
                           world.cable().bit_rate() / 1000.0, chip_text(world, "master", colour));
    }
    int position = 0;
    for (const auto& island : world.islands()) {
        ++position;
        if (only != nullptr && only != island.get()) continue;
        const bool is_last = only != nullptr || island == world.islands().back();
        const std::vector<int>& breaks = world.cable().breaks();
        if (only == nullptr) {
            const bool is_cut = std::count(breaks.begin(), breaks.end(), position) > 0;
            text += is_cut ? painted("╳  the cable is broken here", Paint::bad, colour) + '\n' : "│\n";
            text += is_last ? "└─ " : "├─ ";
        }
        text +=
            fmt::format("{}  node {}  {}  {}\n", painted(printable(island->name()), Paint::strong, colour),
                        island->node(), state_text(world.signal(island->name() + ".state").text(), colour),
                        chip_text(world, island->name(), colour));
        const std::string margin = is_last ? "     " : "│    ";
        text += rack_text(*island, margin, only != nullptr, colour);
    }
    const std::string faults = faults_text(simulation);
    return faults.empty() ? text : text + painted(faults, Paint::bad, colour);
}

std::string dictionary_text(const Island& island, const std::string& filter) {
    std::vector<Parameter> entries = island.controller().parameters();
    const std::string wanted = lower_case(filter.starts_with("0x") ? filter.substr(2) : filter);
    std::erase_if(entries, [&](const Parameter& entry) {
        return !lower_case(entry.address).starts_with(wanted) &&
               lower_case(entry.name).find(wanted) == std::string::npos;
    });
    std::size_t width = 0;
    for (const Parameter& entry : entries) width = std::max(width, entry.name.size());
    std::string text;
    for (const Parameter& entry : entries) {
        text += printable(fmt::format("{:<8} {:<{}}  {}", entry.address, entry.name,
                                      std::min<std::size_t>(width, 56), entry.value)) +
                '\n';
    }
    return text.empty() ? "no such entry\n" : text;
}

}  // namespace canisle::shell
