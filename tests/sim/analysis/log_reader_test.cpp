#include "sim/analysis/log_reader.hpp"

#include <optional>

#include "sim/input/quantity.hpp"
#include "tests/support/refusal.hpp"

using namespace canisle;
using Texts = std::vector<std::string>;

namespace {

// Each entry as "TIME FRAME", counted from the first, and each warning as it is.
Texts read(std::string_view text) {
    Texts lines;
    std::optional<Time> first;
    read_log(
        text, "log", [&](const std::string& warning) { lines.push_back(warning); },
        [&](const LogEntry& entry) {
            if (!first) first = entry.time;
            lines.push_back(to_text(entry.time - *first) + " " +
                            (entry.is_error ? "error" : to_text(entry.frame)));
        });
    return lines;
}

const Texts traffic{"0s 185#01FF", "1.5ms 705#R1", "2ms 00000123#", "3ms error"};

}  // namespace

TEST_CASE("every format gives the same traffic") {
    CHECK(read("(1700000000.000000) can0 185#01FF\n(1700000000.001500) can0 705#R1 T\n"
               "(1700000000.002000) can0 00000123#\n(1700000000.003000) can0 20000004#0004000000000000\n") ==
          traffic);
    CHECK(
        read(" (2024-02-29 23:59:59.999000)  can0  185   [2]  01 FF   '..'\n (2024-03-01 00:00:00.000500)  "
             "can0  705   [1]  remote request\n"
             " (2024-03-01 00:00:00.001000)  can0  RX - -  00000123   [0]\n"
             " (2024-03-01 00:00:00.002000)  can0  20000004   [8]  00 04 00 00 00 00 00 00   ERRORFRAME\n") ==
        traffic);
    CHECK(read("date Die Mär 5 10:00:00 2024\nbase hex  timestamps absolute\nBegin Triggerblock\n 0.000000 "
               "Start of measurement\n"
               " 1.000000 1  185  Rx d 2 01 FF Length = 1 BitCount = 2 ID = 389\n 1.001000 CAN 1 Status:chip "
               "status error active\n"
               " 1.001000 1  185  TxRq d 2 01 FF\n 1.001500 1  705  Tx r 1\n 1.002000 1  123x Rx d 0\n "
               "1.003000 1 ErrorFrame\nEnd TriggerBlock\n") == traffic);
    CHECK(read("base dec timestamps relative\n1,0 1 Inputs Rx d 2 1 255 ID = 389\n0,0015 1 1797 Rx r 1\n"
               "0,0005 CANFD 1 Rx 291x 0 0 0 0 100 50 0 0 0 0 0 0\n0,001 1 ErrorFrame\n") == traffic);
    CHECK(read(";$FILEVERSION=1.1\n 1) 10.0 Rx 0185 2 01 FF\n 2) 11.0 Warng FFFFFFFF 4 00 00 00 04 "
               "BUSLIGHT\n 3) 11.5 Tx 0705 1 RTR\n"
               " 4) 12.0 Rx 00000123 0\n 5) 13.0 Error 0008 4 00 19 08 08\n") == traffic);
    CHECK(read(";$FILEVERSION=1.3\n 1) 10.0 1 Rx 0185 - 2 01 FF\n 2) 11.5 1 Tx 0705 - 1 RTR\n 3) 12.0 1 Rx "
               "00000123 - 0\n"
               " 4) 13.0 1 Error 0008 - 4 00 19 08 08\n") == traffic);
    CHECK(read(";$FILEVERSION=2.0\n;$COLUMNS=N,O,T,I,d,l,D\n 1 10.000 DT 0185 Rx 2 01 FF\n 2 11.000 ST Rx 00 "
               "00 00 04\n"
               " 3 11.500 RR 0705 Tx 1\n 4 12.000 DT 00000123 Rx 0\n 5 13.000 ER Rx 04 00 02 00 00\n") ==
          traffic);
    CHECK(
        read(";$FILEVERSION=2.1\n;$COLUMNS=O,T,B,I,d,R,L,D\n10.000 DT 1 0185 Rx - 2 01 FF\n11.500 RR 1 0705 "
             "Tx - 1\n"
             "11.600 EV 1 user event\n12.000 DT 1 00000123 Rx - 0\n13.000 ER 1 - Rx - 5 04 00 02 00 00\n") ==
        traffic);
}

TEST_CASE("what is left out is named, and what makes no sense is refused") {
    CHECK(read("(1.0) can0 185##100\n(2.0) can0 080#\n") ==
          Texts{"log:1: CAN FD frames, such as this one, are left out", "0s 080#"});
    CHECK(read("(1.0) can0 080#\n(2.0) can0 185#0").at(1).starts_with("log:2: the last line seems cut off"));
    CHECK(test::refuses([] { read("(1.0) can0 080#\n(2.0) can0 185#0\n(3.0) can0 080#\n"); }, "log:2:"));
    CHECK(test::refuses([] { read("Time;ID;Data\n"); }, "log:1: this is not how"));
    CHECK(test::refuses([] { read(";$FILEVERSION=9.0\n\n"); }, "version"));
}

TEST_CASE("a time that goes back is never passed over in silence") {
    CHECK(test::refuses(
        [] { read("(000.000) can0 080 [0]\n(000.204) can0 080 [0]\n(000.001) can0 080 [0]\n"); },
        "candump -td"));
    const Texts lines = read("(5.0) can0 080#\n(4.0) can0 081#\n");
    REQUIRE(lines.size() == 3);
    CHECK(lines[1].starts_with("log:2: the time goes back"));
    CHECK(lines[2] == "0s 081#");
}
