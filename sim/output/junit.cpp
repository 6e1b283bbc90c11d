#include "sim/output/junit.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "sim/input/text_file.hpp"
#include "sim/output/verdict_text.hpp"

namespace canisle {

namespace {

using Result = Verdict::Result;

// The length of the character that `text` begins with; 0 if XML 1.0 cannot hold it.
std::size_t character_length(std::string_view text) {
    const bool control = static_cast<unsigned char>(text[0]) < 0x20 && text[0] != '\n' && text[0] != '\t';
    return control || text.starts_with("\xEF\xBF\xBE") || text.starts_with("\xEF\xBF\xBF")
               ? 0
               : utf8_length(text);
}

std::string testcase(const Verdict& verdict) {
    const std::string name = verdict.name + (verdict.variant.empty() ? "" : " [" + verdict.variant + "]");
    std::string xml =
        fmt::format(R"(    <testcase name="{}" classname="{}" file="{}" time="{:.3f}">)", markup_text(name),
                    markup_text(verdict.file), markup_text(verdict.file), in_seconds(verdict.wall)) +
        "\n";
    if (verdict.result != Result::passed) {
        const char* element = verdict.result == Result::failed    ? "failure"
                              : verdict.result == Result::skipped ? "skipped"
                                                                  : "error";
        xml += fmt::format("      <{0} message=\"{1}\">{2}</{0}>\n", element, markup_text(verdict.message),
                           markup_text(failure_text(verdict)));
    }
    std::string output = verdict.frames > 0 ? conduct_text(verdict) : "";
    for (const std::string& warning : verdict.warnings) output += "  Warning: " + warning + "\n";
    for (const std::string& note : verdict.notes) output += "  " + note + "\n";
    if (!output.empty()) xml += "      <system-out>" + markup_text(output) + "</system-out>\n";
    return xml + "    </testcase>\n";
}

}  // namespace

std::string markup_text(std::string_view text) {
    std::string result;
    while (!text.empty()) {
        const std::size_t length = character_length(text);
        switch (length == 0 ? '\0' : text[0]) {
            case '\0': result += "\uFFFD"; break;
            case '&': result += "&amp;"; break;
            case '<': result += "&lt;"; break;
            case '>': result += "&gt;"; break;
            case '"': result += "&quot;"; break;
            case '\'': result += "&#39;"; break;
            default: result += text.substr(0, length);
        }
        text.remove_prefix(std::max<std::size_t>(1, length));
    }
    return result;
}

std::string junit_xml(const std::vector<Verdict>& verdicts) {
    const auto count = [&](Result result) {
        return static_cast<std::size_t>(
            std::count_if(verdicts.begin(), verdicts.end(),
                          [&](const Verdict& verdict) { return verdict.result == result; }));
    };
    Duration wall{};
    std::string cases;
    for (const Verdict& verdict : verdicts) {
        wall += verdict.wall;
        cases += testcase(verdict);
    }
    const std::size_t errors =
        verdicts.size() - count(Result::passed) - count(Result::failed) - count(Result::skipped);
    const std::string totals =
        fmt::format(R"(name="canisle" tests="{}" failures="{}" errors="{}" skipped="{}" time="{:.3f}")",
                    verdicts.size(), count(Result::failed), errors, count(Result::skipped), in_seconds(wall));
    return fmt::format(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {0}>\n  <testsuite {0}>\n{1}  "
        "</testsuite>\n</testsuites>\n",
        totals, cases);
}

}  // namespace canisle
