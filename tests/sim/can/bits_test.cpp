#include "sim/can/bits.hpp"

#include <rapidcheck.h>

#include "tests/support/catch.hpp"

using namespace canisle;

namespace {

// Written from the standard's field list, with strings and long division, and sharing nothing with bits.cpp.
std::string encode_by_hand(const Frame& frame) {
    const auto binary = [](std::uint32_t value, int width) {
        return std::bitset<32>{value}.to_string().substr(32 - width);
    };
    const std::string remote = frame.remote ? "1" : "0";
    std::string plain = frame.extended
                            ? "0" + binary(frame.id >> 18, 11) + "11" + binary(frame.id, 18) + remote + "00"
                            : "0" + binary(frame.id, 11) + remote + "00";
    plain += binary(frame.length, 4);
    for (int i = 0; !frame.remote && i < frame.length; ++i) plain += binary(frame.data[i], 8);

    const std::string polynomial = "1100010110011001";
    std::string dividend = plain + std::string(15, '0');
    for (std::size_t i = 0; i < plain.size(); ++i) {
        if (dividend[i] == '0') continue;
        for (std::size_t j = 0; j < polynomial.size(); ++j)
            dividend[i + j] = dividend[i + j] == polynomial[j] ? '0' : '1';
    }
    plain += dividend.substr(plain.size());

    std::string wire;
    for (const char bit : plain) {
        wire += bit;
        if (wire.ends_with("00000")) {
            wire += '1';
        } else if (wire.ends_with("11111")) {
            wire += '0';
        }
    }
    return wire + "1011111111";
}

Frame any_frame() {
    Frame frame;
    frame.extended = *rc::gen::arbitrary<bool>();
    frame.remote = *rc::gen::inRange(0, 5) == 0;
    frame.id = *rc::gen::resize(100, rc::gen::inRange<std::uint32_t>(0, frame.extended ? 0x20000000 : 0x800));
    frame.length = *rc::gen::resize(100, rc::gen::inRange<std::uint8_t>(0, 9));
    const auto byte = rc::gen::oneOf(rc::gen::arbitrary<std::uint8_t>(),
                                     rc::gen::element<std::uint8_t>(0, 0xFF, 0x0F, 0x3C));
    for (std::size_t i = 0; i < frame.bytes().size(); ++i) frame.data[i] = *rc::gen::resize(100, byte);
    return frame;
}

}  // namespace

TEST_CASE("frames have the bits that an independent encoder gives them") {
    CHECK(rc::check([] {
        for (int round = 0; round < 20; ++round) {
            const Frame frame = any_frame();
            const std::string expected = encode_by_hand(frame);
            const WireBits wire{frame};
            std::string bits;
            for (int i = 0; i < wire.size; ++i) bits += wire.recessive[i] ? '1' : '0';
            RC_ASSERT(bits == expected);
            RC_ASSERT(frame_bits(frame) == static_cast<int>(expected.size()));
            RC_ASSERT(parse_frame(to_text(frame)) == frame);
        }
    }));
}

TEST_CASE("of two frames, the one that is first dominant on the wire has the lower key") {
    CHECK(rc::check([] {
        const Frame a = any_frame();
        Frame b = any_frame();
        if (*rc::gen::arbitrary<bool>())
            b.id = a.extended == b.extended ? a.id : a.extended ? a.id >> 18 : a.id << 18;
        RC_PRE(arbitration_key(a) != arbitration_key(b));
        RC_ASSERT((arbitration_key(a) < arbitration_key(b)) == (encode_by_hand(a) < encode_by_hand(b)));
    }));
}

TEST_CASE("patterns") {
    const auto matches = [](const char* pattern, const char* frame) {
        return FramePattern::parse(pattern).matches(parse_frame(frame));
    };
    CHECK(matches("18x#x1*", "185#F1"));
    CHECK(matches("185#*", "185#"));
    CHECK(matches("705#R", "705#R1"));
    CHECK(matches("1ff#0a", "1FF#0A"));
    CHECK_FALSE(matches("705#*", "705#R1"));
    CHECK_FALSE(matches("705#R1", "705#R"));
    CHECK_FALSE(matches("185#01", "185#0100"));
    CHECK_FALSE(matches("185#01*", "00000185#01"));
    for (const char* bad : {"185", "85#00", "800#", "185#0", "185#GG", "185#R9", "185#000000000000000000",
                            "185##100", "18x#00"}) {
        CHECK_THROWS_AS(parse_frame(bad), InputError);
    }
}
