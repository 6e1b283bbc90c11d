// Expected values are from the RDIO 8/24-0,5 User Handbook.
#include "tests/models/canopen/abuse.hpp"
#include "tests/models/canopen/object_list.hpp"

using namespace canisle;
using test::Rig;

namespace {

constexpr const char* oven =
    R"({"islands": [{"name": "oven", "controller": "RDIO8/24", "node": 5}], "steps": []})";

void boot(Rig& rig) { rig.step(R"({"expect_frame": "085#", "within": "10s"})"); }

void write(Rig& rig, int index, int sub, const char* type, int value) {
    rig.step(fmt::format(R"({{"sdo_write": "{:04X}:{:02X}", "node": 5, "type": "{}", "value": {}}})", index,
                         sub, type, value));
}

}  // namespace

TEST_CASE("The dictionary is that of chapter 6, and no more") {
    using enum canopen::DataType;
    using enum canopen::Access;
    constexpr std::nullopt_t any = std::nullopt;
    // clang-format off
    const std::vector<test::Listed> list{
        {0x1000, 0, 0, u32, ro, any}, {0x1001, 0, 0, u8, ro, 0}, {0x1004, 0, 2, u32, ro, any},
        {0x1008, 0, 0, visible_string, ro, any, "", 3}, {0x100C, 0, 0, u16, rw, 0}, {0x100D, 0, 0, u8, rw, 0},
        {0x100E, 0, 0, u32, rw, 0x705}, {0x100F, 0, 0, u32, ro, 1},
        {0x1400, 0, 0, u8, ro, 2}, {0x1400, 1, 1, u32, rw, 512 + 5}, {0x1400, 2, 2, u8, rw, 255},
        {0x1600, 0, 0, u8, ro, 4}, {0x1600, 1, 1, u32, ro, 0x62000108}, {0x1600, 2, 2, u32, ro, 0x62000208},
        {0x1600, 3, 3, u32, ro, 0x62000308}, {0x1600, 4, 4, u32, ro, 0x62000408},
        {0x1800, 0, 0, u8, ro, 2}, {0x1800, 1, 1, u32, rw, 384 + 5}, {0x1800, 2, 2, u8, rw, 255},
        {0x1A00, 0, 0, u8, ro, 2}, {0x1A00, 1, 1, u32, ro, 0x60000108}, {0x1A00, 2, 2, u32, ro, 0x60000208},
        {0x2000, 0, 0, u8, ro, 32}, {0x2000, 1, 4, u32, rw, any}, {0x2000, 13, 32, u32, rw, any},
        {0x2001, 0, 0, u16, rw, 3}, {0x2002, 0, 0, u8, wo, any},
        {0x6000, 0, 0, u8, ro, 2}, {0x6000, 1, 2, u8, ro, 0, "m"}, {0x6005, 0, 0, boolean, rw, 1},
        {0x6100, 0, 0, u8, ro, 1}, {0x6100, 1, 1, u16, ro, 0},
        {0x6106, 0, 0, u8, ro, 1, "", 3}, {0x6106, 1, 1, u16, rw, 0x0FF0}, {0x6107, 1, 1, u16, rw, 0, "", 2},
        {0x6200, 0, 0, u8, ro, 4}, {0x6200, 1, 4, u8, rw, 0, "m"}, {0x6320, 0, 0, u8, ro, 1},
        {0x6320, 1, 1, u32, rw, 0}, {0x6326, 0, 0, u8, ro, 1, "", 2}, {0x6326, 1, 1, u32, rw, 0xFFFFF00F},
        {0x6327, 1, 1, u32, rw, 0},
        {0x6411, 0, 0, u8, ro, 32}, {0x6411, 1, 4, u16, rw, 0}, {0x6411, 13, 32, u16, rw, 0}};
    // clang-format on
    Rig rig{oven};
    boot(rig);
    test::walk_object_list(rig, "oven", list, false);
}

TEST_CASE("For every set value, the mean power over a cycle is right to within one wave") {
    const int mode = GENERATE(0, 1, 2);
    const int hertz = GENERATE(50, 60);
    CAPTURE(mode, hertz);
    Rig rig{oven};
    boot(rig);
    rig.signal("oven.0.mains").set(canisle::hertz(hertz));
    std::vector<int> pins{1, 2, 3, 4};
    for (int pin = 13; pin <= 32; ++pin) pins.push_back(pin);
    for (const int pin : pins) write(rig, 0x2000, pin, "u32", mode << 16);
    const std::vector<Signal*> outputs = rig.island("oven").head().row("do");

    // Rounding to the nearest wave, or half-wave, leaves half of one.
    const double tolerance = (mode == 1 ? 0.25 : 0.5) / hertz + 1e-6;
    for (int first = 0; first <= 1000; first += 24) {
        const auto value_of = [first](std::size_t output) {
            return std::min(1000, first + static_cast<int>(output));
        };
        for (std::size_t i = 0; i < pins.size(); ++i) write(rig, 0x6411, pins[i], "u16", value_of(i));
        write(rig, 0x2002, 0, "u8", 1);
        rig.wait(500ms);  // the last packet starts after 460 ms
        std::vector<Duration> before;
        for (const Signal* output : outputs) before.push_back(output->high_time());
        rig.wait(3s);
        for (std::size_t i = 0; i < pins.size(); ++i) {
            CAPTURE(value_of(i));
            REQUIRE(std::fabs(in_seconds(outputs[i]->high_time() - before[i]) - 3 * value_of(i) / 1000.0) <=
                    tolerance);
        }
    }
}

TEST_CASE("The module survives anything, and works after a power cycle") {
    Rig rig{oven};
    boot(rig);
    const std::vector<std::string> steps{
        R"({"set": "oven.0.mains", "value": "60Hz"})",
        R"({"set": "oven.0.mains", "value": 0})",
        R"({"drive": "oven.0.mains", "wave": "ramp", "from": "1Hz", "to": "900Hz", "for": "200ms"})",
        R"({"send": "605#23002001F4010101"})",
        R"({"fault": "overcurrent", "target": "oven.0.do2", "for": "50ms"})",
        R"({"fault": "hang", "target": "oven", "for": "20ms"})",
        R"({"fault": "bus_off", "target": "oven", "for": "20ms"})"};
    test::abuse(rig, "oven", steps, GENERATE(1, 2), 4000);
    rig.wait(1s);
    rig.step(R"({"fault": "power_loss", "target": "oven", "for": "1s"})");
    rig.step(R"({"expect_signal": "oven.0.do", "equals": 0, "within": "1ms", "for": "900ms"})");
    boot(rig);
    CHECK(rig.step(R"({"sdo_read": "2001:00", "node": 5})").as_integer(0, 10) == 3);
}
