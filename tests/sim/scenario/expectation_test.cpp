// The scenarios in cases/ show that expectations pass. These show that they also fail.
#include "tests/support/catch.hpp"
#include "tests/support/rig.hpp"

using namespace canisle;
using test::Rig;

namespace {

Verdict after_boot(const std::string& steps, bool strict = false) {
    return Rig{
        R"({"islands": [{"name": "io", "controller": "OTB1C0DM9LP", "node": 5}], "steps": [{"expect_frame": "705#00", "within": "5s"},)"
        "\n" +
            steps + "]}",
        {.strict = strict}}
        .play();
}

bool holds(const std::string& text, const std::string& words) {
    UNSCOPED_INFO("in: " << text);
    return text.find(words) != std::string::npos;
}

std::string rules_broken_by(const std::string& steps) {
    const Verdict verdict = after_boot(steps + R"(, {"wait": "10ms"})");
    INFO(verdict.message);
    REQUIRE(verdict.result == Verdict::Result::passed);
    std::string rules;
    for (const Verdict::Blame& blame : verdict.mistakes) rules += (rules.empty() ? "" : " ") + blame.rule;
    return rules;
}

}  // namespace

TEST_CASE("a failed expectation says where, what was expected and what happened instead") {
    const std::pair<const char*, const char*> cases[] = {
        {R"({"expect_frame": "705#00"})", "705#00 within 1s, but no frame with that identifier came"},
        {R"({"send": "705#R1"}, {"expect_frame": "705#05"})",
         "the last with that identifier was 705#7F from io"},
        {R"({"send": "080#"}, {"expect_frame": "080#", "from": "io"})", "080# from io within"},
        {R"({"send": "080#"}, {"expect_frame": ["080#", "080#"]})", "080# within"},
        {R"({"send": "080#"}, {"expect_frame": "080#", "not_before": "5ms"})", "not before 5ms"},
        {R"({"send": "080#"}, {"expect_no_frame": "08x#*", "for": "1s"})", "but 080# came from master"},
        {R"({"send": "080#", "every": "5ms"}, {"expect_cycle": "080#", "period": ["9ms", "11ms"], "for": "1s"})",
         "two came only"},
        {R"({"send": "080#"}, {"expect_cycle": "080#", "period": ["9ms", "11ms"], "for": "1s"})",
         "none came for 11ms"},
        {R"({"expect_signal": "io.state", "equals": "operational"})",
         "io.state to be operational, but it is preop"},
        {R"({"expect_signal": "io.0.di0", "equals": 0, "not_before": "1ms", "within": "1s"})",
         "from the start"},
        {R"({"nmt": "start"}, {"expect_signal": "io.state", "equals": "preop", "for": "1s"})",
         "it became operational"},
        {R"({"expect_signal": "io.supply", "between": ["1V", "2V"]})", "but it is 24V"},
        {R"({"expect_pulses": "io.0.do0", "for": "1s", "rises": [1, 2]})", "rose 0 times"},
        {R"({"expect_pulses": "io.0.do0", "for": "1s", "high": "1ms"})", "it was for 0s"},
        {R"({"sdo_read": "1018:02", "node": 5, "equals": 1})", "to be 1, but it is 65275 (0xFEFB)"},
        {R"({"sdo_read": "1018:02", "node": 5, "type": "u8", "equals": "0xFB"})", "but it is 65275"},
        {R"({"sdo_read": "1008:00", "node": 5, "type": "text", "equals": "x"})",
         R"(but it is "OTB1C0DM9LP")"},
        {R"({"sdo_read": "5FFF:00", "node": 5})", "aborted with 0x06020000 (no such object)"},
        {R"({"sdo_read": "5FFF:00", "node": 5, "abort": "0x06090011"})",
         "but it was aborted with 0x06020000"},
        {R"({"sdo_read": "1000:00", "node": 5, "abort": true})", "but it succeeded"},
        {R"({"sdo_read": "1000:00", "node": 6})", "an answer from node 6"},
        {R"({"fault": "sdo_quirk", "target": "io", "style": "bad_toggle"}, {"sdo_read": "1008:00", "node": 5})",
         "wrong toggle"},
        {R"({"background": [{"expect_no_frame": "080#", "for": "1h"}]}, {"send": "080#"}, {"expect_frame": "080#"})",
         "no frame 080#"},
        {R"({"parallel": [[{"wait": "1h"}], [{"repeat": 2, "steps": [{"expect_frame": "080#"}]}]]})",
         "080# within"},
    };
    for (const auto& [steps, words] : cases) {
        INFO(steps);
        const Verdict verdict = after_boot(steps);
        CHECK(verdict.result == Verdict::Result::failed);
        CHECK(holds(verdict.message, words));
        CHECK(verdict.where.starts_with("rig.json:2:"));
        CHECK(verdict.simulated < 1min);
        CHECK_FALSE(verdict.history.empty());
    }
}

TEST_CASE("the monitor names each mistake by its rule") {
    const std::string guarded = R"({"sdo_write": "100C:00", "node": 5, "type": "u16", "value": 100},
                                   {"sdo_write": "100D:00", "node": 5, "type": "u8", "value": 2},)";
    const std::string watching =
        R"({"sdo_write": "1016:01", "node": 5, "type": "u32", "value": "0x00010064"},)";
    const std::string reading_name = R"({"send": "605#4008100000000000"}, {"expect_frame": "585#41*"},)";
    CHECK(rules_broken_by(R"({"send": "605#4000100000000000"}, {"send": "605#4018100100000000"})") ==
          "sdo-overlap");
    CHECK(rules_broken_by(reading_name + R"({"wait": "200ms"}, {"send": "605#4000100000000000"})") ==
          "sdo-overlap");
    CHECK(rules_broken_by(reading_name + R"({"send": "605#7000000000000000"})") == "sdo-toggle");
    CHECK(rules_broken_by(R"({"send": "605#40001000"})") == "sdo-length");
    CHECK(
        rules_broken_by(R"({"sdo_write": "1017:00", "node": 5, "type": "u8", "value": 1, "abort": true})") ==
        "sdo-length");
    CHECK(rules_broken_by(R"({"sdo_read": "1000:00", "node": 5}, {"send": "605#6000000000000000"})") ==
          "sdo-sequence");
    CHECK(rules_broken_by(R"({"nmt": "start"}, {"send": "205#01"})") == "pdo-length");
    CHECK(rules_broken_by(R"({"wait": "1s"}, {"send": "205#0100"})") == "pdo-not-operational");
    CHECK(rules_broken_by(R"({"send": "605#2F001A0000000000"})") == "pdo-remap");
    CHECK(rules_broken_by(guarded + R"({"send": "705#R1", "every": "250ms"}, {"wait": "1s"})") ==
          "guarding-too-slow");
    CHECK(rules_broken_by(watching + R"({"send": "701#05", "every": "120ms"}, {"wait": "1s"})") ==
          "heartbeat-too-slow");
    CHECK(rules_broken_by(R"({"send": "185#0000"})") == "foreign-identifier");
    CHECK(rules_broken_by(R"({"send": "000#01"})") == "nmt-format");

    SECTION("and blames nothing that the master could not help") {
        CHECK(
            rules_broken_by(
                guarded +
                R"({"send": "705#R1", "every": "100ms"}, {"fault": "guard_timeout", "target": "io"}, {"wait": "1s"})")
                .empty());
        CHECK(
            rules_broken_by(
                watching +
                R"({"send": "701#05", "every": "50ms"}, {"wait": "1s"}, {"fault": "bus_short", "for": "1s"}, {"wait": "2s"})")
                .empty());
        CHECK(
            rules_broken_by(
                R"({"nmt": "start"}, {"send": "205#0100", "every": "10ms"}, {"wait": "10ms"}, {"set": "io.state", "value": "preop"}, {"wait": "1s"})")
                .empty());
        CHECK(
            rules_broken_by(
                R"({"nmt": "start"}, {"fault": "resize", "match": "205#*", "length": 1}, {"send": "205#0100"})")
                .empty());
        CHECK(
            rules_broken_by(
                R"({"fault": "duplicate", "match": "605#*"}, {"sdo_read": "1000:00", "node": 5}, {"wait": "10ms"})")
                .empty());
        CHECK(
            rules_broken_by(
                R"({"fault": "sdo_silent", "target": "io", "count": 1}, {"send": "605#4000100000000000"}, {"wait": "300ms"},
                                 {"sdo_read": "1008:00", "node": 5})")
                .empty());
        CHECK(rules_broken_by(R"({"sdo_write": "1800:01", "node": 5, "type": "u32", "value": "0x80000185"},
                                 {"sdo_write": "1A00:00", "node": 5, "type": "u8", "value": 0})")
                  .empty());
    }
}

TEST_CASE("the monitor allows for what a master cannot know yet") {
    const char* steps = GENERATE(
        // A node has lost its mapping with its power.
        R"({"sdo_write": "1400:01", "node": 5, "type": "u32", "value": "0x80000205"},
           {"sdo_write": "1600:00", "node": 5, "type": "u8", "value": 0},
           {"sdo_write": "1600:00", "node": 5, "type": "u8", "value": 1},
           {"sdo_write": "1400:01", "node": 5, "type": "u32", "value": "0x205"},
           {"nmt": "start"}, {"send": "205#01", "every": "10ms"}, {"wait": "10ms"},
           {"fault": "power_loss", "target": "io", "for": "100ms"}, {"expect_frame": "705#00", "within": "5s"})",
        // A fault refuses a good write for its length.
        R"({"fault": "sdo_abort", "target": "io", "code": "0x06070010"},
           {"sdo_write": "1017:00", "node": 5, "type": "u16", "value": 1, "abort": true})",
        // A segment crosses the server's abort.
        R"({"send": "605#4008100000000000"}, {"expect_frame": "585#41*"},
           {"send": "585#8008100000000405", "from": "io"}, {"wait": "1ms"}, {"send": "605#6000000000000000"})",
        // The master's last heartbeat came before the consumer was set.
        R"({"send": "701#00"}, {"sdo_write": "100C:00", "node": 5, "type": "u16", "value": 100},
           {"sdo_write": "100D:00", "node": 5, "type": "u8", "value": 2},
           {"send": "705#R1", "every": "100ms"}, {"wait": "1s"},
           {"sdo_write": "1016:01", "node": 5, "type": "u32", "value": "0x00010064"}, {"wait": "500ms"})");
    INFO(steps);
    CHECK(rules_broken_by(steps).empty());
}

TEST_CASE("the monitor follows a block download that stalls, is aborted or repeats segments") {
    // The script plays node 6 too.
    const std::string begun = R"({"send": "606#C200200000010000"}, {"wait": "1ms"},
        {"send": "586#A00020007F000000", "from": "io"}, {"wait": "1ms"},
        {"send": "606#0100000000000000"}, {"wait": "1ms"},)";
    const std::string second = R"({"send": "606#0200000000000000"})";
    const std::string last = R"({"send": "606#8200000000000000"}, {"wait": "1ms"},)";
    const auto reply = [](const std::string& data) {
        return R"({"send": "586#)" + data + R"(", "from": "io"}, {"wait": "1ms"},)";
    };
    CHECK(rules_broken_by(begun + R"({"wait": "80ms"},)" + second).empty());
    CHECK(rules_broken_by(begun + reply("8000200000000008") + second).empty());
    const std::string again = R"({"send": "606#8100000000000000"})";
    CHECK(rules_broken_by(begun + last + reply("A2017F0000000000") + again).empty());
    CHECK(rules_broken_by(begun + last + reply("A2027F0000000000") + again) == "sdo-sequence");
}

TEST_CASE("steps that would outlast the clock are refused, not passed") {
    const Verdict verdict =
        Rig{R"({"islands": [], "steps": [{"repeat": 40, "steps": [{"wait": "87600h"}]}]})"}.play();
    CHECK(verdict.result == Verdict::Result::bad_input);
}

TEST_CASE("a mistake fails only a strict run") {
    const std::string steps = R"({"send": "185#0000"}, {"wait": "1s"})";
    CHECK(after_boot(steps).result == Verdict::Result::passed);
    CHECK(holds(after_boot(steps, true).message, "foreign-identifier"));
}

TEST_CASE("the verdict gives bus load, the master's cycle and its time to react") {
    const Verdict verdict = Rig{R"({"bus": {"bitrate": 1000000}, "steps": [
        {"send": "555#5555555555555555", "every": "1ms"}, {"wait": "500.5ms"}, {"fault": "drop", "match": "123#*"},
        {"wait": "30ms"}, {"nmt": "start"}, {"wait": "0s", "at": "1s"}]})"}
                                .play();
    // 111 bits with the intermission, and a stuff bit or two.
    CHECK(verdict.bus_load == Approx(0.112).margin(0.002));
    CHECK(verdict.cycles.items().at(0).at("mean").as_integer(0, INT64_MAX) == 1'000'000);
    CHECK(verdict.reactions.items().at(0).at("frame").as_text() == "000#0100");
    CHECK(verdict.reactions.items().at(0).at("after").as_number() == Approx(30.065e6).margin(0.01e6));
}

TEST_CASE("the replies of a device at the master's end count as replies") {
    const std::string request = R"({"send": "609#4008100000000000"}, )";
    const std::string segment = R"({"send": "609#6000000000000000"})";
    CHECK(rules_broken_by(request + segment) == "sdo-sequence");
    CHECK(rules_broken_by(request + R"({"send": "589#4108100009000000"}, )" + segment).empty());
}
