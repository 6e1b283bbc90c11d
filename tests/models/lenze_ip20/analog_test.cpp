// Every row of the tables in "Parameterising analog modules", at its nominal points and its limits.
#include <cmath>

#include "tests/models/lenze_ip20/station.hpp"

using namespace canisle;
using test::Station;

namespace {

struct Row {
    const char* module;
    std::vector<int> codes;
    Unit unit;
    double low, high;
    int low_counts, high_counts;
    int least, most;
};

constexpr Unit V = Unit::volt;
constexpr Unit A = Unit::ampere;
constexpr Unit C = Unit::celsius;
constexpr Unit R = Unit::ohm;

// clang-format off
const std::vector<Row> inputs{
    {"T310", {0x01, 0x09}, C, -200, 850, -2000, 8500, -2000, 8500},
    {"T310", {0x02, 0x0A}, C, -200, 500, -2000, 5000, -2000, 5000},
    {"T310", {0x03, 0x04, 0x0B, 0x0C}, C, -50, 250, -500, 2500, -500, 2500},
    {"T310", {0x10, 0x18}, C, -210, 850, -2100, 8500, -2100, 8500},
    {"T310", {0x11, 0x19}, C, -270, 1200, -2700, 12000, -2700, 12000},
    {"T310", {0x12, 0x1A}, C, -200, 1300, -2000, 13000, -2000, 13000},
    {"T310", {0x13, 0x15, 0x1B, 0x1D}, C, -50, 1760, -500, 17600, -500, 17600},
    {"T310", {0x14, 0x1C}, C, -270, 400, -2700, 4000, -2700, 4000},
    {"T310", {0x05, 0x0D}, R, 0, 60, 0, 32767, 0, 32767},
    {"T310", {0x06, 0x0E}, R, 0, 600, 0, 32767, 0, 32767},
    {"T310", {0x07, 0x0F}, R, 0, 3000, 0, 32767, 0, 32767},
    {"T310", {0x08, 0x32}, R, 0, 6000, 0, 32767, 0, 32767},
    {"T310", {0x35, 0x3D}, R, 0, 60, 0, 6000, 0, 6000},
    {"T310", {0x36, 0x3E}, R, 0, 600, 0, 6000, 0, 6000},
    {"T310", {0x37, 0x3F}, R, 0, 3000, 0, 30000, 0, 30000},
    {"T310", {0x33, 0x38}, R, 0, 6000, 0, 6000, 0, 6000},
    {"T310", {0x27}, V, 0, 0.05, 0, 27648, 0, 32767},
    {"T310", {0x28}, V, -10, 10, -27648, 27648, -32767, 32767},
    {"T310", {0x29}, V, -4, 4, -27648, 27648, -32767, 32767},
    {"T310", {0x2A}, V, -0.4, 0.4, -27648, 27648, -32767, 32767},
    {"T310", {0x2C}, A, -0.02, 0.02, -27648, 27648, -32767, 32767},
    {"T310", {0x2D}, A, 0.004, 0.02, 0, 27648, -5530, 32767},
    {"T310", {0x3A}, A, -0.02, 0.02, -16384, 16384, -19456, 19456},
    {"T310", {0x3B}, V, -10, 10, -16384, 16384, -20480, 20480},
    {"T310", {0x57}, V, 0, 0.05, 0, 5000, 0, 5925},
    {"T310", {0x58}, V, -10, 10, -10000, 10000, -11850, 11850},
    {"T310", {0x59}, V, -4, 4, -4000, 4000, -4740, 4740},
    {"T310", {0x5A}, V, -0.4, 0.4, -4000, 4000, -4740, 4740},
    {"T310", {0x5C}, A, -0.02, 0.02, -20000, 20000, -23700, 23700},
    {"T310", {0x5D}, A, 0.004, 0.02, 0, 16000, -4000, 18960},
    {"T311", {0x28}, V, -10, 10, -27648, 27648, -32512, 32511},
    {"T311", {0x3B}, V, -10, 10, -16384, 16384, -20480, 20480},
    {"T312", {0x2C}, A, -0.02, 0.02, -27648, 27648, -32512, 32511},
    {"T312", {0x2D}, A, 0.004, 0.02, 0, 27648, -4864, 32511},
    {"T312", {0x39}, A, 0.004, 0.02, 0, 16384, -3277, 20480},
    {"T312", {0x3A, 0x3B}, A, -0.02, 0.02, -16384, 16384, -20480, 20480},
    {"T330", {0x3B}, V, -10, 10, -16384, 16384, -20480, 20480},
    {"T330", {0x75}, V, 0, 10, 0, 16384, 0, 20480},
    {"T330", {0x28}, V, -10, 10, -27648, 27648, -32512, 32511},
    {"T330", {0x7A}, V, 1, 5, 0, 27648, -6912, 32511},
    {"T330", {0x7D}, V, 0, 10, 0, 27648, 0, 32511},
    {"T330", {0x3A}, A, -0.02, 0.02, -16384, 16384, -20480, 20480},
    {"T330", {0x76}, A, 0, 0.02, 0, 16384, 0, 20480},
    {"T330", {0x2C}, A, -0.02, 0.02, -27648, 27648, -32512, 32511},
    {"T330", {0x2D}, A, 0.004, 0.02, 0, 27648, -4864, 32511},
    {"T330", {0x7E}, A, 0, 0.02, 0, 27648, 0, 32511}};

// The first word lists the modules that have the function.
const std::vector<Row> outputs{
    {"T320 T330 T321", {0x01}, V, -10, 10, -16384, 16384, -20480, 20480},
    {"T320 T330", {0x02}, V, 1, 5, 0, 16384, -4096, 20480},
    {"T320 T330 T321", {0x05}, V, 0, 10, 0, 16384, 0, 20480},
    {"T320 T330 T321", {0x09}, V, -10, 10, -27648, 27648, -32512, 32511},
    {"T320 T330", {0x0A}, V, 1, 5, 0, 27648, -6912, 32511},
    {"T320 T330 T321", {0x0D}, V, 0, 10, 0, 27648, 0, 32511},
    {"T320 T330", {0x03}, A, -0.02, 0.02, -16384, 16384, -20480, 20480},
    {"T320 T330 T322", {0x04}, A, 0.004, 0.02, 0, 16384, -4096, 20480},
    {"T320 T330 T322", {0x06}, A, 0, 0.02, 0, 16384, 0, 20480},
    {"T322", {0x01}, A, 0, 0.02, 0, 16384, 0, 20480},
    {"T320 T330", {0x0B}, A, -0.02, 0.02, -27648, 27648, -32512, 32511},
    {"T320 T330 T322", {0x0C}, A, 0.004, 0.02, 0, 27648, -6912, 32511},
    {"T320 T330 T322", {0x0E}, A, 0, 0.02, 0, 27648, 0, 32511}};
// clang-format on

double quantity_at(const Row& row, int counts) {
    return row.low + (row.high - row.low) * (counts - row.low_counts) / (row.high_counts - row.low_counts);
}

std::string module_named(std::string_view name) { return fmt::format(R"("EPM-{}")", name); }

int measure(Station& station, Quantity quantity) {
    station.pin("ai0").set(quantity);
    station.wait(400ms);
    return static_cast<std::int16_t>(station.request_pdo(0x282));
}

int measure_once(const char* module, int code, Quantity quantity) {
    Station station{module_named(module)};
    station.write("3001:01", code << 16);
    station.restart();
    return measure(station, quantity);
}

}  // namespace

TEST_CASE("Every input function scales and saturates as its row says") {
    for (const Row& row : inputs) {
        Station station{module_named(row.module)};
        for (const int code : row.codes) {
            CAPTURE(row.module, code);
            station.write("3001:01", code << 16);
            station.restart();
            const int overflow_bit = row.high_counts == 16384 ? 1 : 0;
            const double span = row.high - row.low;
            CHECK(measure(station, {row.low, row.unit}) == row.low_counts);
            CHECK(measure(station, {row.high, row.unit}) == row.high_counts);
            CHECK(std::abs(measure(station, {row.low + span * 0.75, row.unit}) -
                           (row.low_counts + 3 * row.high_counts) / 4.0) <= 1);
            CHECK(measure(station, {row.high + span, row.unit}) == (row.most | overflow_bit));
            CHECK(measure(station, {row.low - span, row.unit}) == (row.least | overflow_bit));
        }
    }
}

TEST_CASE("Every output function scales and saturates as its row says") {
    for (const Row& row : outputs) {
        for (const std::string_view module : split_words(row.module)) {
            CAPTURE(module, row.codes[0]);
            Station station{module_named(module)};
            module == "T330" ? station.write("3001:02", row.codes[0])
                             : station.write("3001:01", row.codes[0] << 16);
            station.restart();
            for (const int counts :
                 {row.low_counts, row.high_counts / 2, row.high_counts, row.least, row.most, 32767, -32768}) {
                station.send_pdo(0x302, static_cast<std::uint16_t>(counts));
                station.wait(10ms);
                const Quantity output = station.pin("ao0").value();
                CHECK(output.unit == row.unit);
                CHECK(std::fabs(output.value - quantity_at(row, std::clamp(counts, row.least, row.most))) <
                      (row.high - row.low) / 2048);
            }
        }
    }
}

TEST_CASE("The manual's analog examples") {
    CHECK(measure_once("T310", 0x01, celsius(80.5)) == 805);
    CHECK(measure_once("T310", 0x28, volts(11.85)) == 32767);
    CHECK(measure_once("T311", 0x28, volts(11.76)) == 32511);
    CHECK(measure_once("T310", 0x28, volts(-5)) == static_cast<std::int16_t>(0xCA00));
    CHECK(measure_once("T310", 0x3B, volts(-5)) == static_cast<std::int16_t>(0xE000));
    CHECK(measure_once("T310", 0x2D, amperes(0.012)) == 0x3600);
    CHECK(measure_once("T312", 0x39, amperes(0.012)) == 0x2000);
    CHECK(measure_once("T330", 0x75, volts(5)) == 0x2000);
    // The printed 85 and 155 are copied from the temperature example; these follow the tables.
    CHECK(std::abs(measure_once("T311", 0x28, volts(8.5)) - 23501) <= 8);
    CHECK(std::abs(measure_once("T312", 0x2C, amperes(0.0155)) - 21427) <= 8);
}

TEST_CASE("Sensors may be given electrically, by the tables of IEC 60751, DIN 43760 and ITS-90") {
    const std::vector<std::pair<int, Quantity>> at_100_degrees{
        {0x01, ohms(138.51)},
        {0x02, ohms(1385.1)},
        {0x03, ohms(161.78)},
        {0x04, ohms(1617.8)},
        {0x09, ohms(138.51)},
        {0x0A, ohms(1385.1)},
        {0x0B, ohms(161.78)},
        {0x0C, ohms(1617.8)},
        {0x10, volts(5.269e-3)},
        {0x11, volts(4.096e-3)},
        {0x12, volts(2.774e-3)},
        {0x13, volts(0.647e-3)},
        {0x14, volts(4.279e-3)},
        {0x15, volts(0.646e-3)},
        // Less the voltage of the terminals' 25 degrees.
        {0x18, volts(3.992e-3)},
        {0x19, volts(3.096e-3)},
        {0x1A, volts(2.115e-3)},
        {0x1B, volts(0.506e-3)},
        {0x1C, volts(3.287e-3)},
        {0x1D, volts(0.503e-3)}};
    for (const auto& [code, quantity] : at_100_degrees) {
        CAPTURE(code);
        CHECK(std::abs(measure_once("T310", code, quantity) - 1000) <= 2);
    }
}

TEST_CASE("The PROFIBUS functions have a sign bit, if the option allows them") {
    Station station{R"({"type": "EPM-T311", "options": {"profibus_functions": true}})"};
    station.write("3001:01", 0x2B << 16);
    station.restart();
    CHECK(static_cast<std::uint16_t>(measure(station, volts(-2.5))) == 0x9000);
    CHECK(measure_once("T311", 0x2B, volts(-2.5)) == 0);
}

TEST_CASE("Each conversion speed has its time and its resolution") {
    const std::array<std::pair<Duration, int>, 8> speeds{
        {{84ms, 16}, {54ms, 16}, {36ms, 15}, {28ms, 14}, {26ms, 12}, {26ms, 10}, {290ms, 16}, {150ms, 16}}};
    for (std::uint32_t code = 0; code < speeds.size(); ++code) {
        CAPTURE(code);
        Station station{module_named("T310"), "systembus"};
        station.write("3001:01", 0x28280000);
        station.write("3001:02", 0xFFFF | code * 0x01010000);
        station.restart();
        station.frames.clear();
        station.step(R"({"drive": "io.1.ai0", "wave": "ramp", "from": "0V", "to": "9.1V", "for": "5s"})");
        station.wait(4s);
        const std::vector<FrameEvent>& frames = station.frames;
        REQUIRE(frames.size() > 4);
        CHECK(frames[3].start - frames[2].start == 2 * speeds[code].first);
        for (const FrameEvent& event : frames)
            CHECK(event.frame.little_endian(0, 2) % (1U << (16 - speeds[code].second)) == 0);
    }
}
