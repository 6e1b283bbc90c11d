// The bytes come from the protocols' descriptions and from what python-can and SavvyCAN send.
#include <linux/can/bcm.h>
#include <rapidcheck.h>

#include "tests/support/catch.hpp"
#include "vcan/protocols/codec.hpp"

using namespace canisle;
using namespace canisle::vcan;
using namespace std::string_literals;

namespace {

Effects feed(Codec& codec, std::string_view bytes) {
    Effects effects;
    codec.decode(bytes, effects);
    return effects;
}

std::string frames_in(const Effects& effects) {
    std::string text;
    for (const Frame& frame : effects.frames) text += (text.empty() ? "" : " ") + to_text(frame);
    return text;
}

std::string encoded(const Codec& codec, const char* frame, Time time = 0ns) {
    std::string out;
    codec.encode(parse_frame(frame), time, out);
    return out;
}

struct Opened {
    std::unique_ptr<Codec> ours;
    std::unique_ptr<Codec> theirs;
};

// Both ends of a protocol, after their handshake.
Opened opened(int protocol) {
    Opened ends = protocol == 0   ? Opened{slcan_adapter(250'000), slcan_host(250'000)}
                  : protocol == 1 ? Opened{socketcand_server(), socketcand_client("can0")}
                                  : Opened{cannelloni_peer(), cannelloni_peer()};
    std::string to_ours = ends.theirs->greeting();
    std::string to_theirs = ends.ours->greeting();
    while (!to_ours.empty() || !to_theirs.empty()) {
        to_theirs += feed(*ends.ours, std::exchange(to_ours, {})).reply;
        to_ours += feed(*ends.theirs, std::exchange(to_theirs, {})).reply;
    }
    ends.ours->settle();
    return ends;
}

}  // namespace

TEST_CASE("SLCAN carries all four kinds of frame") {
    const auto adapter = opened(0).ours;
    const std::string lines = "t18520aFF\rT1234567F0\rr7051\rR000000058\r";
    const Effects effects = feed(*adapter, lines);
    CHECK(frames_in(effects) == "185#0AFF 1234567F# 705#R1 00000005#R8");
    CHECK(effects.reply == "\r\r\r\r");
    CHECK(encoded(*adapter, "185#0AFF") + encoded(*adapter, "00000005#R8") == "t18520AFF\rR000000058\r");
    feed(*adapter, "Z1\r");
    CHECK(encoded(*adapter, "080#", 60s + 255ms) == "t080000FF\r");
}

TEST_CASE("SLCAN takes python-can's opening, and refuses with a bell") {
    const auto adapter = slcan_adapter(250'000);
    CHECK(feed(*adapter, "t1230\r").reply == "\a");
    const Effects opening = feed(*adapter, "C\rS5\r\rO\rO\r");
    CHECK(opening.reply == "\r\r\r\r\r");
    CHECK(opening.warning.empty());
    CHECK(feed(*adapter, "t8000\rt1239\rt1231\rt12310G\rt123100F\rS9\rQ\r").reply == "\a\a\a\a\a\a\a");
    CHECK(feed(*adapter, "V\rF\r").reply == "V0101\rF00\r");
    CHECK(feed(*adapter, "L\rt1230\r").reply == "\r\a");
    CHECK(adapter->state() == Codec::State::open);
}

TEST_CASE("socketcand answers the handshake bare, and holds frames until the client speaks") {
    const auto server = socketcand_server();
    CHECK(feed(*server, "< rawmode >").reply.starts_with("< error "));
    CHECK(feed(*server, "< open can0 >").reply == "< ok >");
    CHECK(feed(*server, "< rawmode >").reply == "< ok >");
    CHECK(server->state() == Codec::State::settling);
    CHECK(feed(*server, "< echo >").reply == "< echo >");
    CHECK(server->state() == Codec::State::open);
    CHECK(encoded(*server, "581#43001000", 12s + 345us) == "\n< frame 581 12.000345 43001000 >");
    CHECK(encoded(*server, "080#") == "\n< frame 080 0.000000  >");
}

TEST_CASE("socketcand reads what its clients write") {
    const auto [text, frame] = GENERATE(table<std::string, std::string>({
        {"< send 601 8 40 0 10 0 0 0 0 0 >", "601#4000100000000000"},
        {"< send 80 0  >", "080#"},
        {"< send 705 1  >", "705#R1"},
        {"< send 705 0  >", "705#R"},
        {"< send 00000123 0 >", "00000123#"},
        {"< send 1ABCD 0 >", "0001ABCD#"},
        {"< send -7ffffedd 2 -80 ffffffffffffffff >", "00000123#80FF"},
        {"< send 123 2 1 >", ""},
        {"< send 123 1 100 >", ""},
        {"< send 123 9 0 0 0 0 0 0 0 0 0 >", ""},
        {"< nonsense >", ""},
    }));
    const Effects effects = feed(*opened(1).ours, text);
    CHECK(frames_in(effects) == frame);
    CHECK(effects.refused == (frame.empty() ? 1 : 0));
    CHECK(effects.reply.empty());
}

TEST_CASE("socketcand's BCM commands become jobs") {
    const auto server = socketcand_server();
    const Effects effects =
        feed(*server, "< open can0 >< add 1 500 123 1 7 >< update 123 1 8 >< unsubscribe 5 >");
    REQUIRE(effects.jobs.size() == 3);
    CHECK(effects.jobs[0].second_interval == 1s + 500us);
    CHECK(effects.jobs[0].flags == (SETTIMER | STARTTIMER));
    CHECK(effects.jobs[1].flags == 0);
    CHECK(effects.jobs[1].frames.at(0).data[0] == 8);
    CHECK(effects.jobs[2].opcode == RX_DELETE);
}

TEST_CASE("cannelloni frames are bare, and a remote one has no data") {
    const auto peer = opened(2).ours;
    CHECK(frames_in(feed(*peer, "\x40\0\x07\x05\x01\x80\0\0\x02\x01\xAA"s)) == "705#R1 00000002#AA");
    CHECK(encoded(*peer, "705#R1") == "\x40\0\x07\x05\x01"s);
    CHECK(frames_in(feed(*peer, "\0\0\0\x01\x81\0\xFD\0\0\0\x02\0"s)) == "002#");  // the first is CAN FD
    CHECK(feed(*peer, "\0\0\0\x01\x09"s).fatal);
}

TEST_CASE("frames cross each protocol both ways, however the bytes are cut") {
    CHECK(rc::check([](bool outwards) {
        const int protocol = *rc::gen::inRange(0, 3);
        Opened ends = opened(protocol);
        if (!outwards) std::swap(ends.ours, ends.theirs);
        std::vector<Frame> sent(*rc::gen::inRange<std::size_t>(1, 20));
        std::string bytes;
        for (Frame& frame : sent) {
            frame.extended = *rc::gen::arbitrary<bool>();
            frame.remote = protocol != 1 && *rc::gen::arbitrary<bool>();
            frame.id = *rc::gen::inRange(0U, frame.extended ? 0x20000000U : 0x700U);
            frame.length = *rc::gen::inRange<std::uint8_t>(0, 9);
            for (std::size_t i = 0; i < frame.bytes().size(); ++i)
                frame.data[i] = *rc::gen::arbitrary<std::uint8_t>();
            RC_ASSERT(ends.ours->encode(frame, 1s, bytes));
        }
        Effects effects;
        const auto piece = *rc::gen::inRange<std::size_t>(1, 40);
        for (std::size_t at = 0; at < bytes.size(); at += piece)
            ends.theirs->decode(bytes.substr(at, piece), effects);
        RC_ASSERT(effects.frames == sent);
    }));
}

TEST_CASE("the text protocols find their feet after any rubbish") {
    CHECK(rc::check([](const std::string& rubbish) {
        const auto adapter = opened(0).ours;
        const auto server = opened(1).ours;
        feed(*adapter, rubbish);
        feed(*server, rubbish);
        RC_ASSERT(frames_in(feed(*adapter, "!\rO\rt1230\r")) == "123#");
        RC_ASSERT(frames_in(feed(*server, "< send 123 0 >")) == "123#");
    }));
}
