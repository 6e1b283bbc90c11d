#include "sim/output/verdict_text.hpp"

#include <fmt/core.h>

#include "sim/scenario/history.hpp"

namespace canisle {

namespace {

using Result = Verdict::Result;

// Four digits say enough about a measured time.
std::string rounded(Duration time) {
    Duration unit = 1ns;
    while (time / unit >= 10'000) unit *= 10;
    return to_text((time + unit / 2) / unit * unit);
}

std::string rounded(const Json& nanoseconds) {
    return rounded(Duration{nanoseconds.as_integer(0, INT64_MAX)});
}

std::string section(std::string_view title, const std::vector<std::string>& lines) {
    if (lines.empty()) return {};
    std::string text = fmt::format("  {}:\n", title);
    for (const std::string& line : lines) text += "    " + printable(line) + "\n";
    return text;
}

std::string mistakes_text(const Verdict& verdict) {
    std::vector<std::string> lines;
    for (const Verdict::Blame& blame : verdict.mistakes) {
        lines.push_back(fmt::format("{}  node {}  {}: {}{}", time_column(blame.time), blame.node, blame.rule,
                                    blame.text,
                                    blame.count > 1 ? fmt::format(" ({} times in all)", blame.count) : ""));
    }
    return section("Warning, mistakes at the master's end", lines);
}

std::string label(Result result, bool colour) {
    static constexpr std::pair<const char*, int> labels[] = {{"PASS", 32},  {"FAIL", 31}, {"ERROR", 31},
                                                             {"ERROR", 31}, {"SKIP", 33}, {"STOPPED", 33}};
    const auto [word, code] = labels[static_cast<int>(result)];
    return colour ? fmt::format("\033[1;{}m{}\033[0m", code, word) : word;
}

}  // namespace

std::string printable(std::string_view text) {
    std::string result;
    for (const char letter : text) {
        const auto code = static_cast<unsigned char>(letter);
        if ((code < 0x20 && letter != '\t') || code == 0x7F) {
            result += fmt::format("\\x{:02X}", code);
        } else {
            result += letter;
        }
    }
    return result;
}

std::string failure_text(const Verdict& verdict) {
    if (verdict.result == Result::passed) return {};
    const std::string when =
        verdict.result == Result::failed ? fmt::format("at {}, ", to_text(verdict.simulated)) : "";
    return fmt::format("  {}{}{}{}\n", printable(verdict.where), verdict.where.empty() ? "" : ": ", when,
                       printable(verdict.message)) +
           section("What came before", verdict.history) + section("Hints", verdict.hints) +
           section("The master's last output", verdict.master_output) +
           (verdict.repeat_command.empty() ? "" : section("To repeat this run", {verdict.repeat_command}));
}

std::string conduct_text(const Verdict& verdict) {
    std::vector<std::string> cycles;
    for (const Json& cycle : verdict.cycles.items()) {
        const Duration jitter{cycle.at("max").as_integer(0, INT64_MAX) -
                              cycle.at("min").as_integer(0, INT64_MAX)};
        cycles.push_back(fmt::format("{} every {}, from {} to {}: jitter {}", cycle.at("id").as_text(),
                                     rounded(cycle.at("mean")), rounded(cycle.at("min")),
                                     rounded(cycle.at("max")), rounded(jitter)));
    }
    std::vector<std::string> reactions;
    for (const Json& reaction : verdict.reactions.items()) {
        const Json* after = reaction.find("after");
        reactions.push_back(fmt::format(
            "{}  {}: {}", time_column(Time{reaction.at("t").as_integer(0, INT64_MAX)}),
            reaction.at("to").as_text(),
            after == nullptr ? "no reaction"
                             : fmt::format("{} after {}", reaction.at("frame").as_text(), rounded(*after))));
    }
    return mistakes_text(verdict) +
           fmt::format("  Bus load {:.1f} %: {} frame{}, {} error frame{}\n", 100 * verdict.bus_load,
                       verdict.frames, verdict.frames == 1 ? "" : "s", verdict.error_frames,
                       verdict.error_frames == 1 ? "" : "s") +
           section("The master's cycles", cycles) + section("The master's reactions", reactions) +
           (verdict.result == Result::passed ? section("Hints", verdict.hints) : "");
}

std::string verdict_text(const Verdict& verdict, VerdictStyle style) {
    const bool ran = verdict.result == Result::passed || verdict.result == Result::failed ||
                     verdict.result == Result::interrupted;
    std::string text;
    if (style.steps) {
        for (const Verdict::PassedStep& step : verdict.passed_steps)
            text += fmt::format("{}  ok  {}\n", time_column(step.time), printable(step.text));
    }
    text += fmt::format("{}  {}{}  ({}{})\n", label(verdict.result, style.colour), printable(verdict.name),
                        verdict.variant.empty() ? "" : " [" + printable(verdict.variant) + "]",
                        printable(verdict.file), ran ? ", " + rounded(verdict.simulated) + " simulated" : "");
    text += failure_text(verdict);
    if (ran)
        text += style.conduct                                     ? conduct_text(verdict)
                : style.steps || verdict.result == Result::failed ? mistakes_text(verdict)
                                                                  : "";
    for (const std::string& note : verdict.notes) text += "  " + printable(note) + "\n";
    return text;
}

std::string tally_text(const std::vector<Verdict>& verdicts) {
    std::size_t passed = 0;
    std::size_t skipped = 0;
    for (const Verdict& verdict : verdicts) {
        passed += verdict.result == Result::passed ? 1 : 0;
        skipped += verdict.result == Result::skipped ? 1 : 0;
    }
    return fmt::format("{} passed, {} failed{}", passed, verdicts.size() - passed - skipped,
                       skipped > 0 ? fmt::format(", {} skipped", skipped) : "");
}

}  // namespace canisle
