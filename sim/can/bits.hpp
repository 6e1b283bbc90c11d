// A frame as ISO 11898-1 puts it on the wire.
#pragma once

#include <bitset>
#include <cstdint>

#include "sim/can/frame.hpp"
#include "sim/kernel/time.hpp"

namespace canisle {

inline constexpr int intermission_bits = 3;

// CRC delimiter, acknowledge slot and delimiter, and the seven bits of end-of-frame.
inline constexpr int trailer_bits = 10;

// From the start-of-frame edge to the end of end-of-frame, with stuff bits.
int frame_bits(const Frame& frame);

// Lower wins. Equal keys mean equal arbitration fields.
constexpr std::uint32_t arbitration_key(const Frame& frame) {
    const std::uint32_t remote = frame.remote ? 1 : 0;
    if (!frame.extended) return (frame.id << 21) | (remote << 20);
    return ((frame.id >> 18) << 21) | (3U << 19) | ((frame.id & 0x3FFFF) << 1) | remote;
}

constexpr Duration bit_times(std::int64_t bits, int bit_rate) {
    return Duration{bits * 1'000'000'000 / bit_rate};
}

// Bit by bit, for where a fault strikes and for drawing the line. The acknowledge slot is dominant.
struct WireBits {
    explicit WireBits(const Frame& frame);

    [[nodiscard]] int ack_slot() const { return size - trailer_bits + 1; }

    std::bitset<160> recessive;
    std::bitset<160> stuffed;
    int arbitration_end = 0;  // the first bit behind the arbitration field
    int size = 0;
};

}  // namespace canisle
