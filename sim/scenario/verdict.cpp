#include "sim/scenario/verdict.hpp"

namespace canisle {

namespace {

const std::vector<std::string>& result_names() {
    static const std::vector<std::string> names{"passed",  "failed",     "bad_input", "broken_surroundings",
                                                "skipped", "interrupted"};
    return names;
}

using Text = std::string Verdict::*;
using Lines = std::vector<std::string> Verdict::*;

constexpr std::pair<const char*, Text> texts[] = {
    {"name", &Verdict::name},       {"file", &Verdict::file},   {"variant", &Verdict::variant},
    {"message", &Verdict::message}, {"where", &Verdict::where}, {"repeat", &Verdict::repeat_command}};
constexpr std::pair<const char*, Lines> line_lists[] = {{"history", &Verdict::history},
                                                        {"hints", &Verdict::hints},
                                                        {"master_output", &Verdict::master_output},
                                                        {"warnings", &Verdict::warnings},
                                                        {"notes", &Verdict::notes}};

std::int64_t count_at(const Json& json, const char* key) { return json.at(key).as_integer(0, INT64_MAX); }

}  // namespace

const std::string& to_text(Verdict::Result result) { return result_names()[static_cast<int>(result)]; }

Json Verdict::to_json() const {
    Json json = Json::object()
                    .set("result", to_text(result))
                    .set("ok", result == Result::passed || result == Result::skipped);
    for (const auto& [key, member] : texts) json.set(key, this->*member);
    json.set("seed", seed).set("t", simulated.count()).set("wall", wall.count());
    json.set("frames", frames).set("error_frames", error_frames).set("bus_load", bus_load);
    for (const auto& [key, member] : line_lists) json.set(key, Json::array_of(this->*member));
    Json blames = Json::array();
    for (const Blame& blame : mistakes) {
        blames.push(Json::object()
                        .set("t", blame.time.count())
                        .set("node", blame.node)
                        .set("rule", blame.rule)
                        .set("text", blame.text)
                        .set("count", blame.count));
    }
    Json steps = Json::array();
    for (const PassedStep& step : passed_steps)
        steps.push(Json::object().set("t", step.time.count()).set("line", step.line).set("text", step.text));
    return json.set("mistakes", std::move(blames))
        .set("cycles", cycles)
        .set("reactions", reactions)
        .set("steps", std::move(steps));
}

Verdict Verdict::from_json(const Json& json) {
    Verdict verdict;
    for (const auto& [key, member] : texts) verdict.*member = json.at(key).as_text();
    for (const auto& [key, member] : line_lists) {
        for (const Json& line : json.at(key).items()) (verdict.*member).push_back(line.as_text());
    }
    verdict.result = static_cast<Result>(json.at("result").as_choice(result_names()));
    verdict.seed = static_cast<std::uint64_t>(json.at("seed").as_wide_integer(0, UINT64_MAX));
    verdict.simulated = Time{count_at(json, "t")};
    verdict.wall = Duration{count_at(json, "wall")};
    verdict.frames = count_at(json, "frames");
    verdict.error_frames = count_at(json, "error_frames");
    verdict.bus_load = json.at("bus_load").as_number();
    verdict.cycles = json.at("cycles");
    verdict.reactions = json.at("reactions");
    for (const Json& blame : json.at("mistakes").items()) {
        verdict.mistakes.push_back({Time{count_at(blame, "t")}, static_cast<int>(count_at(blame, "node")),
                                    blame.at("rule").as_text(), blame.at("text").as_text(),
                                    static_cast<std::uint64_t>(count_at(blame, "count"))});
    }
    for (const Json& step : json.at("steps").items()) {
        verdict.passed_steps.push_back(
            {Time{count_at(step, "t")}, static_cast<int>(count_at(step, "line")), step.at("text").as_text()});
    }
    return verdict;
}

}  // namespace canisle
