// Expected values are from the System Manual of the I/O system IP20.
#include "tests/models/canopen/abuse.hpp"
#include "tests/models/lenze_ip20/station.hpp"
#include "tests/support/refusal.hpp"

using namespace canisle;
using test::lenze_scenario;
using test::Rig;
using test::Station;

namespace {

// Such as "4 T210 1 T211".
std::string rack(std::string_view counts_and_types) {
    const std::vector<std::string_view> words = split_words(counts_and_types);
    std::string modules;
    for (std::size_t i = 0; i < words.size(); i += 2) {
        for (int n = std::stoi(std::string{words[i]}); n > 0; --n)
            modules += fmt::format(R"("EPM-{}",)", words[i + 1]);
    }
    return modules;
}

const char* const example = "4 T210 1 T211 1 T220 1 T310 1 T410 1 T411 1 T430 1 T330";

bool refuses(const char* modules, const char* words, const char* controller = "EPM-T110") {
    return test::refuses([&] { const Rig rig{lenze_scenario(rack(modules), controller)}; }, words);
}

std::string warnings_for(const std::string& scenario) {
    std::string text;
    const Rig rig{scenario, {.warn = [&](const std::string& warning) { text += warning; }}};
    return text;
}

bool has(const std::string& text, const char* part) { return text.find(part) != std::string::npos; }

}  // namespace

TEST_CASE("Transmission times: an input of module 3 takes 3825 us to the bus") {
    Station station{rack(example), "systembus"};
    station.restart();
    for (const Duration offset : {100'000us, 77'013us}) {
        station.wait(offset);
        const Time edge = station.now();
        station.signal("io.3.di0").set_level(!station.signal("io.3.di0").level());
        station.step(R"({"expect_frame": "301#*"})");
        const FrameEvent& event = station.frames.back();
        CHECK(event.start - edge >= 3825us);
        CHECK(event.start - edge < 3827us);
        // The manual's 111 bits have the intermission in them, but no stuff bits.
        CHECK(event.end + 6us - edge >= 4047us);
        CHECK(event.end + 6us - edge <= 4047us + 24 * 2us);
    }
}

TEST_CASE("Transmission times: outputs follow the formula too") {
    Station station{rack("1 T223 1 T320")};
    station.restart();
    const auto latency = [&](const char* frame, const char* output) {
        station.send(frame);
        while (station.signal(output).value().value == 0) station.simulation.scheduler().step();
        return station.now() - station.frames.back().end;
    };
    CHECK(latency("202#0100", "io.1.do0") == 50us + 2 * 14us + 2us + 742us + 500us);
    station.wait(20ms);
    CHECK(latency("302#0010000000000000", "io.2.ao0") == 50us + 8 * 210us + 2 * 2us + 742us + 10ms);
}

TEST_CASE("All twenty identifiers are those of the protocol's table") {
    const auto check = [](const char* protocol, const std::array<int, 10>& receive,
                          const std::array<int, 10>& transmit) {
        Station station{rack("1 T210"), protocol};
        for (int i = 0; i < 10; ++i) {
            CHECK(station.read(fmt::format("140{}:01", i)) == receive[i] + 2);
            CHECK(station.read(fmt::format("180{}:01", i)) == transmit[i] + 2);
        }
    };
    check("systembus", {768, 640, 512, 832, 1024, 1088, 1152, 1280, 1344, 1664},
          {767, 639, 384, 896, 448, 704, 960, 1216, 1728, 1984});
    check("canopen", {512, 768, 1024, 1280, 1920, 576, 832, 1088, 1344, 1984},
          {384, 640, 896, 1152, 1664, 448, 704, 960, 1216, 1728});
}

TEST_CASE("The identifiers show the process image before power comes") {
    const auto lengths = [](const char* modules) {
        Rig rig{lenze_scenario(rack(modules))};
        std::string text;
        for (const Identifier& use : rig.island("io").controller().identifiers()) {
            if (use.kind != Identifier::Kind::process_data) continue;
            CHECK_FALSE(use.has_valid_bit);
            text += fmt::format("{}={} ", use.name, use.length);
        }
        return text;
    };
    CHECK(lengths(example) ==
          "TPDO1=6 TPDO2=8 TPDO3=8 TPDO4=6 TPDO5=6 TPDO6=4 RPDO1=-1 RPDO2=8 RPDO3=-1 RPDO5=-1 RPDO6=-1 ");
    CHECK(lengths("2 T311 5 T211") == "TPDO1=8 TPDO2=8 TPDO3=2 TPDO4=8 ");
}

TEST_CASE("The EDS has the rack's objects and the protocol's identifiers") {
    Rig rig{lenze_scenario(rack("1 T211 1 T320"), "EPM-T110", "systembus")};
    const std::string eds = rig.island("io").controller().data_sheet(false).value_or("");
    for (const char* part :
         {"[6000sub2]", "[6411sub4]", "[1027sub2]", "[1201sub1]", "$NODEID+0x2FF", "0x64110410"})
        CHECK(has(eds, part));
    for (const char* part : {"[6000sub3]", "[6401]", "[1027sub3]", "[4110]"}) CHECK_FALSE(has(eds, part));
}

TEST_CASE("Racks beyond the limits are refused") {
    CHECK(refuses("33 T210", "32"));
    CHECK(refuses("32 T210 1 T940", "32"));
    CHECK(refuses("5 T310 5 T320", "9 analog modules"));
    CHECK(refuses("5 T410", "4 EPM-T410"));
    CHECK(refuses("5 T411 4 T430", "8 of EPM-T411"));
    CHECK(refuses("9 T310 1 T410", "36 words"));
    CHECK(refuses("9 T310 5 T211", "10 PDOs"));
    CHECK(refuses("9 T210", "8", "EPM-T111"));
    CHECK(refuses("5 T211", "8 bytes of digital inputs", "EPM-T111"));
    CHECK(refuses("1 T430", "only digital and analog", "EPM-T111"));
    CHECK(refuses("1 T210", "PROFIBUS", "EPM-T120"));
    CHECK(refuses("1 T210", "PROFIBUS", "EPM-T121"));
    CHECK(refuses("1 T910", "backplane"));
}

TEST_CASE("What can be built but is wrong gets a warning") {
    CHECK(warnings_for(lenze_scenario(rack("32 T211"))).empty());
    CHECK(has(warnings_for(lenze_scenario(rack("3 T310"), "EPM-T111")), "840 mA"));
    CHECK(has(warnings_for(lenze_scenario(R"("EPM-T210", null, "EPM-T220")")), "cuts the backplane"));
    CHECK(has(warnings_for(lenze_scenario(rack("1 T210"), "EPM-T110", "canopen", 64)), "1 to 63"));
}

TEST_CASE("Lenze's emergencies and abort codes are explained") {
    Station station{rack("1 T220")};
    station.write("1016:02", 0x000901F4);
    const auto explained = [&](const char* frame) {
        return station.island("io").controller().explain(parse_frame(frame));
    };
    CHECK(explained("582#8000500000000606") == "wrong index");
    CHECK(explained("582#8000240B00000506") == "wrong subindex");
    CHECK(explained("582#8000100000000306") == "access denied");
    CHECK(has(explained("082#001081FF1001C800"), "RPDO1 has not come for 200 ms"));
    CHECK(has(explained("082#0010810304000000"), "slot 4"));
    CHECK(has(explained("082#0010814215150000"), "slot 2: module fault, external error, no supply"));
    CHECK(has(explained("082#006301001A090000"), "1A00h with 9"));
    CHECK(has(explained("082#3081116400030000"), "3 times 100 ms"));
    CHECK(has(explained("082#3081110209F40100"), "node 9 for 500 ms"));
    CHECK(explained("182#0010810304000000").empty());
}

TEST_CASE("Hints name what waits for a reset") {
    Station station{rack("1 T310")};
    station.write("1801:02", 1);
    station.write("3001:01", 0x28280000);
    const auto hints = [&] { return listed(station.island("io").controller().hints()); };
    CHECK(has(hints(), "TPDO2 waits for a reset"));
    CHECK(has(hints(), "module parameters wait"));
    station.restart();
    CHECK_FALSE(has(hints(), "reset"));
}

TEST_CASE("Any frame and any fault at any moment is survived") {
    std::vector<std::string> steps{R"({"fault": "power_loss", "target": "io", "for": "2ms"})",
                                   R"({"fault": "hang", "target": "io", "for": "20ms"})",
                                   R"({"fault": "bus_off", "target": "io"})", R"({"wait": "11s"})",
                                   R"({"wait": "11s"})"};
    const auto compact_steps = steps;
    for (const int slot : {1, 7, 8, 9, 10})
        steps.push_back(
            fmt::format(R"({{"fault": "module_removed", "target": "io.{}", "for": "200ms"}})", slot));
    for (const char* pin : {"8.di1", "8.di2", "8.di3", "9.di0", "10.di0", "10.di1"})
        steps.push_back(
            fmt::format(R"({{"drive": "io.{}", "wave": "pulses", "frequency": "3kHz", "count": 200}})", pin));
    for (std::uint64_t seed = 1; seed <= 4; ++seed) {
        const char* protocol = seed % 2 == 0 ? "canopen" : "systembus";
        Rig rig{seed <= 2 ? lenze_scenario(rack(example), "EPM-T110", protocol)
                          : lenze_scenario("", "EPM-T831", protocol)};
        rig.wait(11s);
        test::abuse(rig, "io", seed <= 2 ? steps : compact_steps, seed, 1500);
        rig.wait(1s);
        rig.step(R"({"fault": "power_loss", "target": "io", "for": "1s"})");
        CHECK(rig.attempt(R"({"expect_frame": "702#00", "within": "12s"})").ok);
    }
}
