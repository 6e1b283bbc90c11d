#include <set>

#include "models/generic/eds_reader.hpp"
#include "models/generic/eds_values.hpp"
#include "tests/support/chaos.hpp"
#include "tests/support/refusal.hpp"
#include "tests/support/rig.hpp"

using namespace canisle;
using canopen::DataType;
using canopen::Entry;

namespace {

std::vector<std::string> warnings_of(std::string_view text) {
    std::vector<std::string> warnings;
    canopen::Dictionary od;
    generic::read_eds(text, "f", 1, od, [&](const std::string& warning) { warnings.push_back(warning); });
    return warnings;
}

}  // namespace

TEST_CASE("every spelling of $NODEID") {
    for (const char* text : {"$NODEID+0x180", "0x180+$NODEID", "$NodeID + 384", "384+$nodeid", "NODEID+180h",
                             "$NODEID+0x100+0x80"}) {
        const auto number = generic::parse_eds_number(text, DataType::u32);
        REQUIRE(number);
        CHECK(number->value == 0x180);
        CHECK(number->plus_node_id);
    }
    for (const char* text : {"$NODEID*2", "1.000", "1,5", "-1", "0x100000000", "abc"})
        CHECK_FALSE(generic::parse_eds_number(text, DataType::u32));
}

TEST_CASE("what cannot be understood is a warning with its line") {
    const std::string entry = "[2000]\nDataType=5\nAccessType=rw\n";
    CHECK(warnings_of(entry).empty());
    for (const char* line : {"DefaultValue=300", "DataType=6", "stray words", "LowLimit=9\nHighLimit=1",
                             "[2001]\nObjectType=8", "[2000subXY]"}) {
        INFO(line);
        const auto warnings = warnings_of(entry + line);
        REQUIRE(warnings.size() == 1);
        CHECK(warnings[0].starts_with("f:4: "));
    }
    CHECK(test::refuses([] { warnings_of("<?xml version=\"1.0\"?>"); }, "no EDS or DCF"));
}

TEST_CASE("an exported EDS, read back, describes what the island serves") {
    const std::string description = GENERATE(from_range(test::sample_islands()));
    test::Rig rig{test::scenario_of({description})};
    Island& island = *rig.simulation.world().islands().front();
    rig.wait(15s);
    const bool as_dcf = GENERATE(false, true);
    const auto sheet = island.controller().data_sheet(as_dcf);
    REQUIRE(sheet.has_value() == speaks_canopen(island));
    if (!sheet) return;

    canopen::Dictionary imported;
    generic::read_eds(*sheet, island.name(), island.node(), imported, [](const std::string& warning) {
        CHECK(warning.ends_with("1004h has no sub-index 0, so one is supplied"));
    });
    const auto read = [&](const std::string& address) {
        return rig.attempt(
            fmt::format(R"({{"sdo_read": "{}", "node": {}, "type": "bytes"}})", address, island.node()));
    };
    const auto runs_with_time = [&](const std::string& address, const Outcome& earlier) {
        rig.wait(100ms);
        return earlier.ok && read(address).value.as_text() != earlier.value.as_text();
    };
    std::set<std::string> listed;
    std::vector<std::string> differing;
    imported.for_each(canopen::area::all, [&](Entry& entry) {
        const std::string address = canopen::address_text(entry.address());
        listed.insert(address);
        if (entry.address() == ObjectAddress{0x1004, 0}) return;
        if (entry.is_node_relative() && entry.most()) CHECK(entry.default_value() + 127 <= *entry.most());
        entry.reset(island.node());
        const Outcome served = read(address);
        // An empty place in the error history has no data to give.
        if (!served.ok && entry.address().index == 0x1003) return;
        const bool same = served.ok == entry.is_readable() &&
                          (!served.ok || served.value.as_text() == hex_text(entry.bytes()));
        // 3011:10 is the X20's count of I/O cycles.
        if (!same && !(address == "3011:10" && runs_with_time(address, served)))
            differing.push_back(address + " " + served.error);
    });

    // Lenze's arrays answer beyond the count in their sub-index 0, and its EDS ends at that count.
    std::vector<std::string> missing;
    for (const Parameter& served : island.controller().parameters()) {
        if (listed.contains(served.address)) continue;
        const auto count = parse_hex(read(served.address.substr(0, 5) + "00").value.as_text());
        const bool is_unused = count == 0 || parse_hex(served.address.substr(5)) > count;
        if (island.name() != "lenze" || !is_unused) missing.push_back(served.address);
    }
    INFO(island.name());
    CHECK(differing == std::vector<std::string>{});
    CHECK(missing == std::vector<std::string>{});
}
