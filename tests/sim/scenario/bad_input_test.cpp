#include "tests/support/refusal.hpp"
#include "tests/support/rig.hpp"

using namespace canisle;
using test::refuses;
using test::Rig;

namespace {

const std::string island =
    R"({"name": "io", "controller": "OTB1C0DM9LP", "node": 5, "modules": ["TM2DRA8RT", "TM2AMI2HT"]})";

auto building(const std::string& scenario) {
    return [scenario] { const Rig rig{scenario}; };
}

auto with(const std::string& key, const std::string& entries) {
    return building("{\"islands\": [" + island + "],\n\"" + key + "\": [\n" + entries + "]}");
}

}  // namespace

TEST_CASE("a bad step is refused before anything runs, with its line and the nearest name") {
    const std::pair<const char*, const char*> cases[] = {
        {R"({"wiat": "1s"})", R"(rig.json:3:2: unknown step "wiat"; did you mean "wait"?)"},
        {R"({"wait": 100})", "rig.json:3:2: 100 needs a unit: ns, us, ms, s, min or h"},
        {R"({"wait": "1s", "send": "080#"})", "one verb"},
        {R"({"expect_frame": "705#00", "witin": "1s"})", R"(unknown key "witin"; did you mean "within"?)"},
        {R"({"expect_frame": "705#00", "not_before": "2s"})", "nothing could match"},
        {R"({"expect_no_frame": "705#00"})", R"("for" is missing)"},
        {R"({"set": "io.0.di12", "value": 1})", "OTB1C0DM9LP has di0-di11"},
        {R"({"set": "oi.0.di1", "value": 1})", R"(did you mean "io"?)"},
        {R"({"set": "io.3.di1", "value": 1})", "no module in slot 3"},
        {R"({"set": "io.1.do0", "value": 1})", "is an output"},
        {R"({"set": "io.0.di0", "value": 2})", "from 0 to 1"},
        {R"({"set": "io.2.ai0", "value": 5})", "needs a unit"},
        {R"({"expect_signal": "io.state", "equals": "operationel"})", R"(did you mean "operational"?)"},
        {R"({"sdo_write": "1017:00", "node": 5, "type": "u8", "value": 256})", "from 0 to 255"},
        {R"({"sdo_read": "10170:0", "node": 5})", "index and sub-index"},
        {R"({"send": "7x5#00"})", "is a pattern"},
        {R"({"send": "080#", "every": 0})", "at least 1us"},
        {R"({"clear": "cut"})", "nothing has the label"},
        {R"({"fault": "cable_brake", "target": "io"})", R"(did you mean "cable_break"?)"},
        {R"({"fault": "cable_break"})", R"(needs a "target")"},
        {R"({"fault": "hang", "target": "io.1"})",
         "io.1 cannot have the fault hang; it can have module_removed"},
        {R"({"fault": "overcurrent", "target": "io.0.di0"})",
         "it can have loose_contact, wire_break or stuck"},
        {R"({"drive": "io.2.ai0", "wave": "pulses", "frequency": "1Hz"})", "needs a single digital input"},
        {R"({"wait": "${delay}"})", R"(the variable "delay")"},
        {R"({"replay": "absent.log"})", "rig.json:3:2: cannot read absent.log"},
    };
    for (const auto& [step, words] : cases) {
        INFO(step);
        CHECK(refuses(with("steps", step), words));
    }
}

TEST_CASE("a rack or a wire that cannot be built is refused") {
    const auto rack = [](const std::string& keys) {
        return building(R"({"islands": [{"name": "a", )" + keys + "}]}");
    };
    CHECK(refuses(rack(R"("controller": "OTB1CODM9LP", "node": 1)"), R"(did you mean "OTB1C0DM9LP"?)"));
    CHECK(refuses(rack(R"("controller": "TM2DDI8DT", "node": 1)"), "is a module"));
    CHECK(refuses(rack(R"("controller": "OTB1C0DM9LP", "node": 300)"), R"("node" must be a whole number)"));
    CHECK(refuses(rack(R"("controller": "OTB1C0DM9LP", "node": 1, "bitrate": 100000)"),
                  "cannot be set to 100000"));
    CHECK(refuses(rack(R"("controller": "OTB1C0DM9LP", "node": 1, "options": {"boot_tim": "1s"})"),
                  R"(did you mean "boot_time"?)"));
    CHECK(refuses(rack(R"("controller": "RDIO8/24", "node": 1, "modules": ["TM2DDI8DT"])"),
                  "takes no modules"));
    CHECK(refuses(building("{\"islands\": [" + island + "," + island + "]}"), "two islands are named"));
    CHECK(refuses(building(R"({"format": 2})"), "upgrade"));
    CHECK(refuses(with("wires", R"({"from": "io.0.di0", "to": "io.0.do0"})"), "a wire starts at an output"));
    CHECK(refuses(
        with("wires", R"({"from": "io.0.do0", "to": "io.0.di0"}, {"from": "io.1.do", "to": "io.0.di"})"),
        "driven already"));
}

TEST_CASE("what has no bound is refused quickly") {
    std::string variables = R"("v0": "0123456789")";
    for (int i = 1; i < 40; ++i) {
        const std::string earlier = "${v" + std::to_string(i - 1) + "}";
        variables += ", \"v" + std::to_string(i) + "\": \"" + earlier + earlier + "\"";
    }
    CHECK(refuses(building("{\"variables\": {" + variables + "}}"), "expand beyond"));
    const Verdict endless =
        Rig{R"({"steps": [{"repeat": 9000000000000, "steps": [{"get": "master.tec"}]}]})"}.play();
    CHECK(endless.result == Verdict::Result::bad_input);
    CHECK(endless.message.find("let no time pass") != std::string::npos);
}

TEST_CASE("a request on the control socket names no file and starts no program") {
    Rig rig{"{}"};
    const auto requesting = [&](const char* step) {
        return [&rig, step] { rig.simulation.request(Json::parse(step), [](const Outcome&) {}); };
    };
    CHECK(refuses(requesting(R"({"repeat": 1, "steps": [{"replay": "README.md"}]})"), "cannot name a file"));
    CHECK(refuses(requesting(R"({"master": "restart"})"), "cannot start a program"));
}
