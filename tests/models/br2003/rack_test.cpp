#include <fmt/core.h>

#include "sim/kernel/random.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/rig.hpp"

namespace canisle::br2003 {
namespace {

std::string scenario(const std::string& controller, const std::string& modules,
                     const std::string& options = "{}") {
    return fmt::format(
        R"({{"islands": [{{"name": "r", "controller": "{}", "node": 1, "modules": [{}], "options": {}}}]}})",
        controller, modules, options);
}

bool mentions(const std::string& text, const std::string& part) {
    return text.find(part) != std::string::npos;
}

template <class Action>
std::string refusal(Action action) {
    try {
        action();
    } catch (const InputError& error) {
        return error.what();
    }
    return "accepted";
}

TEST_CASE("A rack that breaks the slot rules is refused with its place and the reason") {
    const auto [text, reason] = GENERATE(table<std::string, std::string>({
        {scenario("EX270", R"("CM211", "CM211")"), "at module address 3, but an EX270 allows only 1 to 2"},
        {scenario("EX470", R"("CM411", "CM411", "AF101")"), "at module address 5"},
        {scenario("EX470", R"("DI435", "AF101")"), "before the first digital module"},
        {scenario("EX270", R"("DI435", "DM465", "DI439.7")"), "needs the module address 5"},
        {scenario("EX770", R"("DM465", "DM465", "DM465", "DM465", "DO720")"), "needs the module address 9"},
        {scenario("EX270", R"("DO720", "DO720", "DO720")"), "at most 2 DO720"},
        {scenario("EX470", R"("AI351")"), "carrier"},
        {scenario("CP474", ""), "a CPU is a master"},
        {scenario("7EX477.50-2", ""), "has no CAN"},
        {scenario("EX470", R"({"type": "AF101", "modules": ["IF371"]})"), "goes on a CPU"},
        {scenario("EX470", R"("ME770")"), "me770"},
        {scenario("EX470", "", R"({"stored": {"P8": 3}})"), "needs a configuration memory"},
        {scenario("EX270", "", R"({"stored": {"P6": 1024}})"), "cannot be 0x400"},
        {scenario("EX270", "", R"({"stored": {"P21": [1, 2]}})"), "only 1 entries"},
        {scenario(
             "EX470",
             R"({"type": "AF101", "modules": [{"type": "DO164", "options": {"triacs": {"do1": {"mains_voltage": "48V", "load": 0}}}}]})"),
         "above 0"},
    }));
    const std::string message = refusal([&text = text] { const test::Rig rig{text}; });
    CAPTURE(message);
    CHECK(mentions(message, reason));
    CHECK(mentions(message, "rig.json:1:"));
}

TEST_CASE("The CAL steps refuse what they cannot send, and say what came instead") {
    test::Rig rig{scenario("EX470", R"("DI435")")};
    for (const char* step :
         {R"({"cal_command": "activat", "node": 1})", R"({"cal_command": 11, "node": 1, "data": "0x19"})",
          R"({"cal_command": 11, "node": 1, "data": "0011223344"})", R"({"cal_command": 0, "node": 64})",
          R"({"cal_command": 20, "node": 1, "equals": "00"})",
          R"({"cal_command": 0, "node": 1, "error": "5100"})",
          R"({"cal_start": 1, "node": 1, "guard_time": "1s"})",
          R"({"cal_start": 1, "node": 1, "identifiers": {"TPDO1": 5}})"}) {
        CAPTURE(step);
        CHECK(refusal([&] { rig.step(step); }) != "accepted");
    }
    CHECK(mentions(rig.attempt(R"({"cal_command": 0, "node": 1, "within": "2s"})").error,
                   "a response from node 1"));
    CHECK(mentions(rig.attempt(R"({"cal_start": 1, "node": 1, "identifiers": {"000RPDO001001": 5}})").error,
                   "000TPDO001001"));
    rig.step(R"({"cal_start": 1, "node": "r"})");
    CHECK(mentions(rig.attempt(R"({"cal_command": 10, "node": 1, "p1": 13, "equals": "0281"})").error,
                   "gave 02800000"));
    CHECK(mentions(rig.attempt(R"({"cal_command": 13, "node": 1})").error, "F000/5200"));
}

TEST_CASE("The master's mistakes are reported") {
    test::Rig rig{scenario("EX470", R"("DO435", "DM435")")};
    rig.step(R"({"cal_start": 2, "node": 1})");
    rig.wait(10ms);
    for (const char* frame : {"19E#0101", "61E#0109000000000000", "6E1#R"}) rig.send(frame);
    rig.wait(3s);
    std::vector<std::string> rules;
    for (const auto& blame : rig.simulation.verdict().mistakes) rules.push_back(blame.rule);
    std::sort(rules.begin(), rules.end());
    CHECK(rules == std::vector<std::string>{"command-refused", "frame-too-short", "guarding-too-rare",
                                            "no-such-output", "outputs-too-rare"});
}

TEST_CASE("Hints tell why a node or a module is silent") {
    test::Rig rig{scenario("EX470", R"({"type": "AF101", "modules": ["AT664"]})")};
    const Controller& controller = rig.island("r").controller();
    rig.wait(2s);
    CHECK(mentions(controller.hints().at(0), "222 to 1760"));
    rig.step(R"({"cal_start": 0, "node": 1})");
    CHECK(mentions(controller.hints().at(0), "r.1.1 converts nothing"));
    rig.step(R"({"cal_command": 11, "node": 1, "p1": 28, "data": "0001"})");
    CHECK(mentions(controller.hints().at(0), "not activated"));
    rig.step(R"({"cal_command": 12, "node": 1})");
    CHECK(controller.hints().empty());
}

TEST_CASE("Stored records keep their format, and damaged ones count as a blank memory") {
    const auto [record, idle_time] = GENERATE(table<std::string, std::string>(
        {{"00C8", "00C80000"}, {"C8", "02800000"}, {"FFFF", "02800000"}, {"?", "02800000"}}));
    test::Rig rig{scenario("EX270", R"("DI435")")};
    rig.island("r").memory().restore(
        {{"operating_parameters",
          {{"P1", "01"}, {"P20", record}, {"P29", "0100000000000000"}, {"P200", "later"}}}});
    rig.step(R"({"cal_start": 0, "node": 1})");
    CHECK(rig.step(R"({"cal_command": 10, "node": 1, "p1": 20})").as_text() == idle_time);
    rig.step(R"({"cal_command": 13, "node": 1})");
    CHECK(rig.island("r").memory().load("operating_parameters")->at("P20") == idle_time.substr(0, 4));
}

TEST_CASE("The decoder puts logged frames into words") {
    const auto& decoders = test::catalogue().decoders();
    const ProtocolDecoder& cal = *std::find_if(decoders.begin(), decoders.end(),
                                               [](const auto& decoder) { return decoder.name == "cal"; });
    CHECK(cal.is_telltale(parse_frame("7E6#")));
    CHECK_FALSE(cal.is_telltale(parse_frame("61E#4000100000000000")));
    const auto words = [&](const char* frame) { return cal.describe(parse_frame(frame)); };
    CHECK(words("0E2#00502142") ==
          "node 5 alarm 5000/4221: error flag of an output module, address 2, channel 1");
    CHECK(words("61E#000B1B0000190000") ==
          "node 1 request 0: write_parameter P27 (Inhibit time of analog inputs), block 0 = 00190000");
    CHECK(words("14B#05") == "node 12 digital inputs of address 2: 05");
    CHECK(words("420#FF7F0180") == "node 1 analog outputs of address 1, slot 3: 32767 -32767");
    CHECK(words("080#").empty());
}

TEST_CASE("Any frame, input and fault at any moment is survived") {
    const std::string modules = GENERATE(
        R"({"type": "AF101", "modules": ["AI261", "AI294", "AI351", "AO352"]}, {"type": "AF101", "modules": ["AT324", "AT352", "AT664", "DI135"]},
           {"type": "AF101", "modules": ["DO135", "NC161", {"type": "DO164", "options": {"phase_control": true, "triacs": {"do1": {"mains_voltage": "48V", "load": "20Ohm"}}}}]},
           "DO435", "DM465", "DO721")",
        R"("CM411", "CM211", "DI439.72")");
    Random random{GENERATE(1U, 2U)};
    test::Rig rig{
        scenario("EX470", modules, R"({"me770": true, "boot_time": "1ms", "undefined_bits": "random"})")};
    Island& island = rig.island("r");
    std::vector<Slot*> slots;
    for (const auto& slot : island.head().modules()) {
        slots.push_back(slot.get());
        for (const auto& inner : slot->modules()) slots.push_back(inner.get());
    }
    const auto any = [&](std::int64_t most) { return static_cast<std::uint8_t>(random.between(0, most)); };
    const auto disturb = [&](Signal& signal) {
        const SignalSpec& spec = signal.spec();
        if (spec.role == SignalSpec::Role::status || signal.is_group()) return;
        if (random.chance(0.3) && spec.role != SignalSpec::Role::setting)
            return signal.set_faults(
                {random.chance(0.2), {}, random.chance(0.3) ? TerminalFaults::short_circuit : 0});
        if (spec.role == SignalSpec::Role::output) return;
        if (spec.kind == SignalSpec::Kind::logic && spec.role == SignalSpec::Role::input &&
            random.chance(0.5)) {
            return signal.drive(Waveform::pulses(PulseTrain::with_frequency(
                rig.now(), 1 + 2e4 * random.fraction(), random.fraction(), any(255))));
        }
        signal.set({std::clamp(random.chance(0.1) ? 1e12 : any(70) - 10.0, spec.least, spec.most),
                    spec.initial.unit});
    };
    for (int round = 0; round < 6000; ++round) {
        rig.wait(random.between(0ms, 3ms));
        if (island.state() != NodeState::operational && island.state() != NodeState::booting &&
            random.chance(0.1))
            island.controller().force_state(NodeState::operational);
        Frame frame{.id = 0x61E, .length = 8};
        for (std::uint8_t& byte : frame.data) byte = random.chance(0.3) ? 0 : any(255);
        switch (any(7)) {
            case 0:
                frame.data = {1, 11, 28, any(5), frame.data[4], frame.data[5], frame.data[6], frame.data[7]};
                break;
            case 1:
                frame.data = {1, random.chance(0.8) ? std::uint8_t{12} : any(21), any(9), any(5),
                              frame.data[4]};
                break;
            case 2:
            case 3:
                frame.data = {1,
                              random.chance(0.7) ? std::uint8_t{8} : std::uint8_t{3},
                              any(3),
                              static_cast<std::uint8_t>(any(13) << 4 | any(4)),
                              any(1) != 0 ? frame.data[4] : std::uint8_t{0},
                              frame.data[5]};
                break;
            case 4: frame.id = random.chance(0.3) ? 0x19E : 0x41E + any(11); break;
            case 5:
                frame.id = random.chance(0.2) ? 0 : 0x7E6 + any(4);
                frame.data[0] = any(6);
                frame.data[1] = any(2);
                break;
            default: break;
        }
        rig.simulation.master().send(frame);
        Slot& slot = *slots[any(std::ssize(slots) - 1)];
        disturb(*slot.signals()[any(std::ssize(slot.signals()) - 1)]);
        if (slot.removed() || random.chance(0.005)) {
            slot.set_removed(!slot.removed());
            island.controller().module_presence_changed(slot);
        }
        if (round % 100 == 0)
            CHECK(island.controller().identifiers().size() + island.controller().hints().size() > 0);
    }
    rig.step(R"({"fault": "power_loss", "target": "r", "for": "10ms"})");
    island.memory().restore({});
    rig.step(R"({"cal_start": 0, "node": 1})");
    CHECK(rig.step(R"({"cal_command": "read_version", "node": 1})").as_text().substr(0, 2) == "27");
}

}  // namespace
}  // namespace canisle::br2003
