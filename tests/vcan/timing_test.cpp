#include <linux/can/bcm.h>

#include <cerrno>

#include "tests/support/catch.hpp"
#include "vcan/pacer.hpp"
#include "vcan/protocols/broadcast_manager.hpp"
#include "vcan/protocols/linux_frames.hpp"

using namespace canisle;
using namespace canisle::vcan;

namespace {

constexpr WallTime start{1h};

struct Broadcasts {
    using Times = std::vector<Time>;

    Scheduler scheduler;
    Times sent;
    std::vector<std::pair<Time, BcmMessage>> told;
    BroadcastManager manager{
        scheduler.clock(),
        [this](const Frame&) {
            sent.push_back(scheduler.now());
            return true;
        },
        [this](const BcmMessage& message) { told.emplace_back(scheduler.now(), message); }};
    can_frame frame = to_linux(parse_frame("001#FF"));
};

}  // namespace

TEST_CASE("the pacer follows the wall clock times the speed") {
    Pacer pacer{10};
    pacer.anchor(start, 5s);
    CHECK(pacer.target(start + 1s, 5s, never) == 15s);
    CHECK(pacer.wall_time_of(25s) == start + 2s);
    CHECK(pacer.wall_time_of(never) == WallTime::max());
    CHECK_FALSE(pacer.report());
}

TEST_CASE("a short delay is made up") {
    Pacer pacer{1};
    pacer.anchor(start, 0s);
    CHECK(pacer.target(start + 112ms, 0s, 100ms) == 112ms);
    CHECK(pacer.given_up() == 0s);
    CHECK(pacer.report()->find("12.0 ms") != std::string::npos);
}

TEST_CASE("after a stall, input comes before the overdue event") {
    Pacer pacer{1};
    pacer.anchor(start, 0s);
    CHECK(pacer.target(start + 1s, 0s, 300ms) == 295ms);
    CHECK(pacer.given_up() == 705ms);
    CHECK(pacer.wall_time_of(300ms) == start + 1005ms);
}

TEST_CASE("a distant event at a crawl does not overflow") {
    Pacer pacer{0.001};
    pacer.anchor(start, 0s);
    CHECK(pacer.wall_time_of(24h * 3650) > start + 24h * 3650);
}

TEST_CASE_METHOD(Broadcasts, "a cyclic job changes to its second interval, and an update keeps its rhythm") {
    CHECK(manager.command({TX_SETUP, SETTIMER | STARTTIMER, 1, {frame}, 3, 1ms, 10ms}) == 0);
    scheduler.run_until(15ms);
    CHECK(manager.command({TX_SETUP, 0, 1, {frame}}) == 0);
    CHECK(manager.command({TX_SETUP, 0, 1, {frame, frame}}) == E2BIG);
    scheduler.run_until(25ms);
    CHECK(sent == Times{0ms, 1ms, 2ms, 12ms, 22ms});
}

TEST_CASE_METHOD(Broadcasts, "a throttled job reports the latest frame, and then the silence") {
    CHECK(manager.command({RX_SETUP, SETTIMER, 1, {frame}, 0, 50ms, 10ms}) == 0);
    for (const char* text : {"001#01", "001#02", "001#03"}) manager.receive(parse_frame(text));
    scheduler.run_until(1s);
    REQUIRE(told.size() == 3);
    CHECK(told[1].first == 10ms);
    CHECK(told[1].second.frames.at(0).data[0] == 3);
    CHECK(told[2].first == 50ms);
    CHECK(told[2].second.opcode == RX_TIMEOUT);
}

TEST_CASE_METHOD(Broadcasts, "the number of jobs is bounded") {
    for (canid_t id = 0; id < BroadcastManager::most_jobs; ++id) manager.command({TX_SETUP, 0, id, {frame}});
    CHECK(manager.command({TX_SETUP, 0, 0x7FF, {frame}}) == ENOMEM);
    CHECK(manager.command({TX_DELETE, 0, 0}) == 0);
    CHECK(manager.command({TX_SETUP, 0, 0x7FF, {frame}}) == 0);
}
