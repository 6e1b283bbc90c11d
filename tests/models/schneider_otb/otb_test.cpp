// Expected values are from the Advantys OTB CANopen User Manual.
#include "tests/models/canopen/abuse.hpp"
#include "tests/models/canopen/object_list.hpp"

using namespace canisle;
using test::Rig;

namespace {

std::string island_with(const std::vector<std::string>& modules, const char* controller = "OTB1C0DM9LP") {
    return fmt::format(
        R"({{"islands": [{{"name": "io", "controller": "{}", "node": 5, "modules": {}}}], "steps": []}})",
        controller, Json::array_of(modules).dump());
}

void boot(Rig& rig) { rig.step(R"({"expect_frame": "705#00", "within": "10s"})"); }

const canopen::Dictionary& dictionary_of(Rig& rig) {
    return dynamic_cast<canopen::Device&>(rig.island("io").controller()).dictionary();
}

std::string warnings_for(const std::vector<std::string>& modules) {
    std::string text;
    const Rig rig{island_with(modules),
                  {.warn = [&](const std::string& warning) { text += warning + "\n"; }}};
    return text;
}

std::string refusal_of(const std::string& scenario) {
    try {
        const Rig rig{scenario};
    } catch (const InputError& error) {
        return error.what();
    }
    return {};
}

bool has(const std::string& text, const char* part) { return text.find(part) != std::string::npos; }

}  // namespace

TEST_CASE("The dictionary is that of The Object Dictionary, and no more") {
    using enum canopen::DataType;
    using enum canopen::Access;
    constexpr std::nullopt_t any = std::nullopt;
    // clang-format off
    std::vector<test::Listed> list{
        {0x1000, 0, 0, u32, ro, 0x000F0191}, {0x1001, 0, 0, u8, ro, 0, "m"}, {0x1002, 0, 0, u32, ro, 0, "m"},
        {0x1003, 0, 0, u8, rw, 0}, {0x1003, 1, 10, u32, ro, any},
        {0x1005, 0, 0, u32, rw, 0x80, "s"},
        {0x1006, 0, 0, u32, rw, 0, "s"},  // printed as ro, but stored and with a range
        {0x1008, 0, 0, visible_string, ro, any}, {0x100A, 0, 0, visible_string, ro, any},
        {0x100C, 0, 0, u16, rw, 0, "s"}, {0x100D, 0, 0, u8, rw, 0, "s"},
        {0x1010, 0, 0, u8, ro, 4, "", 2}, {0x1010, 1, 2, u32, rw, 1, "", 2}, {0x1010, 4, 4, u32, rw, 1, "", 2},
        {0x1014, 0, 0, u32, rw, 0x85, "s"}, {0x1016, 0, 0, u8, ro, 1}, {0x1016, 1, 1, u32, rw, 0, "s"},
        {0x1017, 0, 0, u16, rw, 0, "s"},
        {0x1018, 0, 0, u8, ro, 3}, {0x1018, 1, 1, u32, ro, 0x0500005A}, {0x1018, 2, 2, u32, ro, 0xFEFB},
        {0x1018, 3, 3, u32, ro, any},
        {0x1027, 0, 0, u8, ro, 2}, {0x1027, 1, 1, u16, ro, 0x0006}, {0x1027, 2, 2, u16, ro, 0x6008},
        {0x1200, 0, 0, u8, ro, 2}, {0x1200, 1, 1, u32, ro, 0x605}, {0x1200, 2, 2, u32, ro, 0x585},
        {0x1400, 0, 0, u8, ro, 2, "", 8}, {0x1400, 2, 2, u8, rw, 255, "s", 8},
        {0x1400, 1, 1, u32, rw, 0x205, "s"}, {0x1401, 1, 1, u32, rw, 0x305, "s"},
        {0x1402, 1, 1, u32, rw, 0x80000405, "s"}, {0x1403, 1, 1, u32, rw, 0x80000505, "s"},
        {0x1404, 1, 1, u32, rw, 0x80000005, "s", 4},
        {0x1600, 0, 0, u8, rw, any, "s", 8}, {0x1600, 1, 8, u32, rw, any, "s", 8},
        {0x1800, 0, 0, u8, ro, 5, "", 8}, {0x1800, 2, 2, u8, rw, 255, "s", 8},
        {0x1800, 3, 3, u16, rw, 0, "s", 8}, {0x1800, 5, 5, u16, rw, 0, "s", 8},
        {0x1800, 1, 1, u32, rw, 0x185, "s"}, {0x1801, 1, 1, u32, rw, 0x285, "s"},
        {0x1802, 1, 1, u32, rw, 0x80000385, "s"}, {0x1803, 1, 1, u32, rw, 0x80000485, "s"},
        {0x1804, 1, 1, u32, rw, 0x80000005, "s", 4},
        {0x1A00, 0, 0, u8, rw, any, "s", 8}, {0x1A00, 1, 8, u32, rw, any, "s", 8},
        {0x2001, 0, 0, u16, ro, 0, "", 2}, {0x3200, 0, 0, u16, ro, 0, "", 2}, {0x3202, 0, 0, u32, rw, 1},
        {0x3300, 0, 0, u16, rw, 0}, {0x6423, 0, 0, boolean, rw, 0}};

    const std::vector<test::Listed> arrays{
        {0x2000, 1, 12, u16, rw, 1, "s"},
        {0x2100, 1, 4, u16, rw, 0, "s"}, {0x2101, 1, 4, u16, rw, 1, "s"}, {0x2102, 1, 4, i16, rw, 0, "s"},
        {0x2103, 1, 4, i16, rw, 0x7FFF, "s"}, {0x2104, 1, 4, u16, rw, 0x014A, "s"},
        {0x2105, 1, 4, u16, rw, 0x7477, "s"}, {0x2106, 1, 4, u16, rw, 0x0DF1, "s"},
        {0x2200, 1, 2, u16, rw, 0, "s"}, {0x2201, 1, 2, u16, rw, 1, "s"}, {0x2202, 1, 2, i16, rw, 0, "s"},
        {0x2203, 1, 2, i16, rw, 0x7FFF, "s"},
        {0x2300, 1, 2, u16, ro, 0, "m", 2}, {0x2302, 1, 2, u16, rw, 0, "m"}, {0x2303, 1, 2, u16, rw, 0, "s"},
        {0x2304, 1, 2, u16, rw, 0xFFFF, "s"}, {0x2305, 1, 2, u16, rw, 0, "s"}, {0x2306, 1, 2, u8, rw, 1, "s"},
        {0x2307, 1, 2, u8, rw, 0, "s"}, {0x2350, 1, 2, u32, ro, 0, "m"},
        {0x2354, 1, 2, u32, rw, 0xFFFFFFFF, "s"}, {0x2355, 1, 2, u32, rw, 0, "s"},
        {0x2400, 1, 2, u16, ro, 0, "m", 3}, {0x2403, 1, 2, u16, rw, 0x04C0, "s"},
        {0x2404, 1, 2, u16, rw, 0xFFFF, "s"}, {0x2405, 1, 2, u16, rw, 0, "s"}, {0x2406, 1, 2, u8, rw, 1, "s"},
        {0x2407, 1, 2, u16, rw, 0, "s"}, {0x2408, 1, 2, u16, rw, 0xFFFF, "s"}, {0x2409, 1, 2, u16, rw, 0, "s"},
        {0x240A, 1, 2, u8, rw, 0, "s"}, {0x240B, 1, 2, u16, rw, 0, "m"}, {0x2450, 1, 2, u32, ro, 0, "m"},
        {0x2452, 1, 2, u32, ro, 0, "m"}, {0x2454, 1, 2, u32, rw, 0xFFFFFFFF, "s"},
        {0x2455, 1, 2, u32, rw, 0, "s"}, {0x2457, 1, 2, u32, rw, 0, "s"},
        {0x2458, 1, 2, u32, rw, 0xFFFFFFFF, "s"},
        {0x2500, 1, 2, u16, ro, 0, "m"}, {0x2501, 1, 2, u16, rw, 0, "m"},
        {0x2502, 1, 2, u16, rw, 0, "s", 3},  // 2502H is printed as ro, like 1006H
        {0x2505, 1, 2, u16, rw, 50, "s"}, {0x2506, 1, 2, u8, rw, 1, "s"}, {0x2507, 1, 2, u16, rw, 0, "s"},
        {0x2508, 1, 2, u8, rw, 0, "s"}, {0x2557, 1, 2, u32, rw, 0, "s"},
        {0x3000, 1, 3, u16, ro, 0, "m"}, {0x3001, 1, 2, u16, ro, 0, "m", 3},
        {0x6000, 1, 4, u8, ro, 0, "m"}, {0x6100, 1, 2, u16, ro, 0, "m"}, {0x6102, 1, 2, u16, rw, 0, "s", 2},
        {0x6200, 1, 4, u8, rw, 0, "m"}, {0x6300, 1, 2, u16, rw, 0, "m"}, {0x6302, 1, 2, u16, rw, 0, "s"},
        {0x6306, 1, 2, u16, rw, 0xFFFF, "s"}, {0x6307, 1, 2, u16, rw, 0, "s"},
        {0x6308, 1, 2, u16, rw, 0xFFFF, "s"},
        {0x6401, 1, 4, i16, ro, 0, "m"},  // printed as unsigned, but its limits in 2102H are signed
        {0x6411, 1, 2, i16, rw, 0, "m"}, {0x6421, 1, 4, u8, rw, 7, "s"}, {0x6422, 1, 1, u32, ro, 0, "m"},
        {0x6424, 1, 4, i32, rw, 0x7FFF, "s"},  // as in each module's table; the dictionary prints 0
        {0x6425, 1, 4, i32, rw, 0, "s"}, {0x6426, 1, 4, u32, rw, 0, "s"}, {0x6443, 1, 2, u8, rw, 1, "s"},
        {0x6444, 1, 2, i32, rw, 0, "s"}};
    // clang-format on
    for (const test::Listed& array : arrays) {
        list.push_back({array.index, 0, 0, u8, ro, array.last_sub, "", array.objects});
        list.push_back(array);
    }
    Rig rig{island_with({"TM2DMM8DRT", "TM2AMM6HT"})};
    boot(rig);
    test::walk_object_list(rig, "io", list, true);
}

TEST_CASE("Each module has its code, its sub-indices and its ranges") {
    struct Row {
        const char* name;
        int code, input_words, output_words, analog_inputs, analog_outputs;
        std::set<int> input_ranges{}, output_ranges{};
        int last_unit = 1;
    };
    // clang-format off
    const std::vector<Row> rows{
        {"DDI8DT", 0x0004, 1, 0}, {"DAI8DT", 0x0004, 1, 0}, {"DDI16DT", 0, 1, 0}, {"DDI16DK", 0, 1, 0},
        {"DDI32DK", 0x0200, 2, 0}, {"DDO8TT", 5, 0, 1}, {"DDO8UT", 5, 0, 1}, {"DRA8RT", 5, 0, 1},
        {"DDO16TK", 1, 0, 1}, {"DDO16UK", 1, 0, 1}, {"DRA16RT", 1, 0, 1}, {"DDO32TK", 0x0301, 0, 2},
        {"DDO32UK", 0x0301, 0, 2}, {"DMM8DRT", 6, 1, 1}, {"DMM24DRF", 0x0205, 1, 1},
        {"AMI2HT", 0x6002, 0, 0, 2, 0, {0, 2, 3}}, {"AMO1HT", 0x6003, 0, 0, 0, 1, {}, {0, 2, 3}},
        {"AMM3HT", 0x6001, 0, 0, 2, 1, {0, 2, 3}, {0, 2, 3}}, {"AMM6HT", 0x6008, 0, 0, 4, 2, {0, 2, 3}, {0, 2, 3}},
        {"ALM3LT", 0x6000, 0, 0, 2, 1, {0, 5, 6, 7, 8}, {0, 2, 3}, 3}, {"AVO2HT", 0x6007, 0, 0, 0, 2, {}, {0, 4}},
        {"AMI2LT", 0x600A, 0, 0, 2, 0, {0, 5, 6, 7}, {}, 3},
        {"AMI4LT", 0x6004, 0, 0, 4, 0, {0, 2, 3, 8, 9, 10, 11}, {}, 4}, {"AMI8HT", 0x6005, 0, 0, 8, 0, {0, 1, 3}},
        {"ARI8HT", 0x6006, 0, 0, 8, 0, {0, 13, 14}, {}, 4}, {"ARI8LT", 0x600C, 0, 0, 8, 0, {0, 8, 9}, {}, 3},
        {"ARI8LRJ", 0x600B, 0, 0, 8, 0, {0, 8, 9}, {}, 3}};
    // clang-format on
    for (const Row& row : rows) {
        INFO(row.name);
        Rig rig{island_with({std::string{"TM2 "} + row.name})};
        boot(rig);
        const canopen::Dictionary& od = dictionary_of(rig);
        const auto accepted = [&](int index) {
            std::set<int> values;
            for (int value = 0; od.find(index) != nullptr && value < 70; ++value) {
                if (od.at(index, 1).write(value) == canopen::Abort::none) values.insert(value);
            }
            return values;
        };
        CHECK(od.at(0x1027, 1).value() == row.code);
        CHECK(od.at(0x6100).value() == 1 + row.input_words);
        CHECK(od.at(0x6200).value() == 2 + 2 * row.output_words);
        CHECK(canopen::value_or(od.find(0x6401), 0) == row.analog_inputs);
        CHECK(canopen::value_or(od.find(0x6411), 0) == row.analog_outputs);
        CHECK(accepted(0x2100) == row.input_ranges);
        CHECK(accepted(0x2200) == row.output_ranges);
        if (row.analog_inputs > 0) CHECK(*accepted(0x2101).rbegin() == row.last_unit);

        // The last discrete channel works, in its place.
        rig.send("000#0105");
        rig.wait(10ms);
        const Slot& slot = *rig.island("io").head().modules().front();
        if (const std::vector<Signal*> inputs = slot.row("di"); !inputs.empty()) {
            inputs.back()->set_level(true);
            rig.wait(50ms);
            CHECK(od.at(0x6100, 1 + row.input_words).value() == 1 << (inputs.size() - 1) % 16);
        }
        if (const std::vector<Signal*> outputs = slot.row("do"); !outputs.empty()) {
            od.at(0x6300, 1 + row.output_words).write(1U << (outputs.size() - 1) % 16);
            rig.wait(50ms);
            CHECK(slot.terminal("do").value().value == std::ldexp(1, static_cast<int>(outputs.size()) - 1));
        }
    }
}

TEST_CASE("Maximum hardware configuration") {
    using Rack = std::vector<std::string>;
    CHECK(has(warnings_for(Rack(7, "TM2DDI32DK")), "455 mA"));
    CHECK(warnings_for(Rack(7, "TM2DDO32TK")).empty());
    CHECK(warnings_for(Rack(6, "TM2DRA16RT")).empty());
    CHECK(has(warnings_for(Rack(7, "TM2DRA16RT")), "112 relay outputs"));
    CHECK(has(warnings_for(Rack(4, "TM2AMI8HT")), "32 analog inputs"));
    CHECK(has(warnings_for(Rack(6, "TM2AMM6HT")), "36 analog channels"));
    CHECK(has(refusal_of(island_with(Rack(8, "TM2DDO8TT"))), "at most 7"));

    Rack with_commons(7, "TM2DDO32TK");
    with_commons.insert(with_commons.begin(), "OTB 9ZZ61JP");
    Rig rig{island_with(with_commons)};
    std::size_t outputs = 0;
    for (const auto& module : rig.island("io").head().modules()) outputs += module->row("do").size();
    CHECK(outputs + rig.island("io").head().row("do").size() == 232);
    CHECK(dictionary_of(rig).at(0x1027).value() == 7);
}

TEST_CASE("The Modbus and Ethernet heads say why they are not simulated") {
    CHECK(has(refusal_of(island_with({}, "OTB 1S0DM9LP")), "Modbus head and has no CAN port"));
    CHECK(has(refusal_of(island_with({}, "OTB 1E0DM9LP")), "Ethernet head and has no CAN port"));
}

TEST_CASE("Identifiers name the terminals, and hints tell why an analog TPDO is silent") {
    Rig rig{island_with({"TM2DDI8DT", "TM2AMI2HT"})};
    boot(rig);
    rig.send("000#0105");
    rig.wait(10ms);
    const Controller& head = rig.island("io").controller();
    std::map<std::string, std::pair<std::uint32_t, int>> places;
    for (const Identifier& identifier : head.identifiers()) {
        for (const ProcessField& field : identifier.fields)
            places[field.name] = {identifier.id, field.first_bit};
    }
    CHECK(places.at("io.0.di11") == std::pair{0x185U, 11});
    CHECK(places.at("io.1.di3") == std::pair{0x185U, 19});
    CHECK(places.at("io.2.ai1") == std::pair{0x285U, 16});
    CHECK(places.at("io.0.do7") == std::pair{0x205U, 7});
    CHECK(has(head.hints().at(0), "6423:00"));
    CHECK(has(head.hints().at(1), "io.2 are unused"));
}

TEST_CASE("A stored value that does not suit brings the defaults and a warning") {
    std::string warning;
    Rig rig{island_with({}), {.warn = [&](const std::string& text) { warning = text; }}};
    const bool is_damaged = GENERATE(false, true);
    rig.island("io").memory().store(
        "parameters", {{"rack", "OTB"}, {"100C:00", "C800"}, {"2000:01", is_damaged ? "0900" : "0200"}});
    boot(rig);
    CHECK(dictionary_of(rig).at(0x100C).value() == (is_damaged ? 0 : 200));
    CHECK(has(warning, "2000:01") == is_damaged);
}

TEST_CASE("An idle island schedules nothing, and counting costs the same at any frequency") {
    const auto events_in_a_second = [](const char* frequency) {
        Rig rig{island_with({"TM2DMM24DRF", "TM2AMM6HT"})};
        boot(rig);
        for (const char* frame : {"605#2B09240103000000", "605#2B0B240102000000", "605#2B0B240101000000",
                                  "605#2B00210103000000", "000#0105"})
            rig.send(frame);
        if (frequency != nullptr)
            rig.step(
                fmt::format(R"({{"drive": "io.0.di1", "wave": "pulses", "frequency": "{}"}})", frequency));
        rig.wait(1s);
        const std::uint64_t before = rig.simulation.scheduler().events_fired();
        rig.wait(1s);
        return rig.simulation.scheduler().events_fired() - before;
    };
    CHECK(events_in_a_second(nullptr) == 0);
    CHECK(events_in_a_second("20kHz") == events_in_a_second("2kHz"));
}

TEST_CASE("The island survives anything, and works after a power cycle") {
    Rig rig{island_with({"TM2DMM24DRF", "TM2ALM3LT", "TM2ARI8HT", "TM2AMI4LT", "TM2AVO2HT"})};
    boot(rig);
    std::vector<std::string> steps{
        R"({"fault": "module_removed", "target": "io.2", "for": "30ms"})",
        R"({"fault": "field_supply_loss", "target": "io.4", "for": "30ms"})",
        R"({"fault": "hang", "target": "io", "for": "20ms"})",
        R"({"fault": "bus_off", "target": "io", "for": "20ms"})",
        R"({"drive": ["io.0.di1", "io.0.di0"], "wave": "quadrature", "frequency": "9kHz", "count": -900})",
        R"({"set": "io.3.ai0", "value": "1Ohm"})",
        R"({"set": "io.4.ai0", "value": "3mA"})"};
    for (const int pin : {2, 3, 7, 8})
        steps.push_back(fmt::format(
            R"({{"drive": "io.0.di{}", "wave": "pulses", "frequency": "3kHz", "count": 500}})", pin));
    test::abuse(rig, "io", steps, GENERATE(1, 2, 3), 6000);
    rig.wait(1s);
    rig.step(R"({"fault": "power_loss", "target": "io", "for": "1s"})");
    rig.step(R"({"expect_signal": "io.0.do", "equals": 0, "within": "20ms", "for": "900ms"})");
    boot(rig);
    CHECK(rig.step(R"({"sdo_read": "1018:02", "node": 5})").as_integer(0, UINT32_MAX) == 0xFEFB);
}
