#include <fmt/core.h>

#include "tests/support/catch.hpp"
#include "tests/support/rig.hpp"

namespace canisle::br2003 {
namespace {

double raw_value(double metres, double cross_section, int celsius) {
    test::Rig rig{fmt::format(
        R"({{"islands": [{{"name": "r", "controller": "EX270", "node": 1, "options": {{"stored": {{"P28": [2048]}}}},
            "modules": [{{"type": "AF101", "modules": [{{"type": "AI261", "options": {{"bridge_resistance": "300Ohm",
            "lead_length": {}, "lead_cross_section": {}, "lead_temperature": "{}degC"}}}}]}}]}}]}})",
        metres, cross_section, celsius)};
    rig.step(R"({"set": "r.1.1.bridge", "value": 16})");
    rig.step(R"({"cal_start": 0, "node": 1})");
    rig.step(R"({"cal_command": "write_word", "node": 1, "p1": 1, "p2": "0xA1", "data": "0007"})");
    rig.step(R"({"cal_command": "write_word", "node": 1, "p1": 1, "p2": "0x91", "data": "0010"})");
    rig.wait(2s);
    rig.step(R"({"expect_frame": "21E#*"})");
    return static_cast<double>(rig.frames.back().frame.little_endian(0, 4));
}

TEST_CASE("The AI261's leads drift by the manual's examples between 25 and 55 degC") {
    const auto [metres, cross_section, ohms, ppm] =
        GENERATE(table<double, double, double, double>({{10, 0.25, 1.43, 560},
                                                        {6, 0.14, 1.54, 604},
                                                        {6, 0.25, 0.86, 337},
                                                        {6, 0.22, 0.98, 384},
                                                        {6, 0.34, 0.64, 250},
                                                        {6, 0.5, 0.43, 170},
                                                        {4, 0.5, 0.29, 114}}));
    const double cold = raw_value(metres, cross_section, 25);
    CHECK(300 * (0x7FFFFF / cold - 1) == Approx(ohms).margin(0.015));
    // The manual rounds up, and one step of the converter is 10 ppm.
    CHECK(1e6 * (1 - raw_value(metres, cross_section, 55) / cold) == Approx(ppm).margin(0.02 * ppm + 10));
}

TEST_CASE("Switching a DO435 faster than 100 Hz is the master's mistake") {
    const auto [half_period, is_mistake] = GENERATE(table<Duration, bool>({{5ms, false}, {4ms, true}}));
    test::Rig rig{R"({"islands": [{"name": "r", "controller": "EX470", "node": 1, "modules": ["DO435"]}]})"};
    rig.step(R"({"cal_start": 0, "node": 1})");
    rig.step(R"({"cal_command": "set_output_mask", "node": 1, "data": "FF"})");
    for (int edge = 0; edge < 200; ++edge) {
        rig.send(edge % 2 == 0 ? "19E#0400000000000000" : "19E#0000000000000000");
        rig.wait(half_period);
    }
    const auto mistakes = rig.simulation.verdict().mistakes;
    CHECK(mistakes.empty() != is_mistake);
    for (const auto& blame : mistakes) CHECK(blame.rule == "outputs-too-fast");
}

}  // namespace
}  // namespace canisle::br2003
