#include "sim/output/report.hpp"

#include "sim/output/report_page.hpp"

namespace canisle {

namespace {

// Once a campaign's recordings take this much, further runs keep only their verdicts.
constexpr std::size_t room_for_passed = std::size_t{8} << 20;
constexpr std::size_t room_for_failed = std::size_t{48} << 20;

// In JSON a < stands only within strings, and without one nothing can end the element.
std::string data_element(std::string_view kind, std::string_view json) {
    std::string element = R"(<script type="application/json" class=")" + std::string{kind} + "\">";
    for (const char letter : json) {
        if (letter == '<') {
            element += "\\u003C";
        } else {
            element += letter;
        }
    }
    return element + "</script>\n";
}

}  // namespace

Report::Report(const std::string& path) : file_(path) {
    std::string page{report_page::html};
    for (const auto& [mark, text] : {std::pair{std::string_view{"/*style*/"}, report_page::css},
                                     {"/*timeline*/", report_page::timeline_js},
                                     {"/*frames*/", report_page::frames_js},
                                     {"/*page*/", report_page::page_js}}) {
        page.replace(page.find(mark), mark.size(), text);
    }
    file_.write(page);
    file_.flush();
}

void Report::add(const Verdict& verdict, std::string_view recording) {
    const bool passed = verdict.result == Verdict::Result::passed;
    std::size_t& used = passed ? passed_bytes_ : failed_bytes_;
    Json json = verdict.to_json();
    json.set("seed", std::to_string(verdict.seed));  // JavaScript's numbers have 53 bits
    file_.write(data_element("verdict", json.dump()));
    if (!recording.empty() && used < (passed ? room_for_passed : room_for_failed)) {
        file_.write(data_element("recording", recording));
        used += recording.size();
    }
    file_.flush();
}

void Report::close() {
    file_.write("</body>\n</html>\n");
    file_.flush();
}

}  // namespace canisle
