#include "sim/can/bits.hpp"

#include <boost/crc.hpp>

namespace canisle {

namespace {

// The stuffed part of a frame, from start-of-frame to the CRC, right-aligned.
struct Payload {
    __extension__ unsigned __int128 bits = 0;
    int size = 0;

    void append(std::uint32_t value, int width) {
        bits = (bits << width) | value;
        size += width;
    }
    [[nodiscard]] std::uint8_t byte_ending_at(int from_end) const {
        return static_cast<std::uint8_t>(bits >> from_end);
    }
};

Payload payload_of(const Frame& frame) {
    Payload payload;
    payload.append(0, 1);
    if (frame.extended) {
        payload.append(arbitration_key(frame), 32);
    } else {
        payload.append(arbitration_key(frame) >> 20, 12);
    }
    payload.append(frame.length, 6);
    for (const std::uint8_t byte : frame.bytes()) payload.append(byte, 8);

    // Zeros in front leave this CRC as it is, so the bits can be taken as whole bytes.
    boost::crc_optimal<15, 0x4599> crc;
    for (int from_end = (payload.size - 1) / 8 * 8; from_end >= 0; from_end -= 8) {
        crc.process_byte(payload.byte_ending_at(from_end));
    }
    payload.append(crc.checksum(), 15);
    return payload;
}

// The last level in bit 3 and the length of its run below; in the table, the number of stuff bits above.
using Run = std::uint8_t;

constexpr Run advance(Run run, bool bit, int& stuff_bits) {
    const int length = ((run >> 3) != 0) == bit ? (run & 7) + 1 : 1;
    if (length < 5) return static_cast<Run>((bit ? 8 : 0) | length);
    ++stuff_bits;
    return bit ? 1 : 9;
}

constexpr auto run_after_byte = [] {
    std::array<std::array<Run, 256>, 16> table{};
    for (int start = 0; start < 16; ++start) {
        for (int byte = 0; byte < 256; ++byte) {
            auto run = static_cast<Run>(start);
            int stuff_bits = 0;
            for (int bit = 7; bit >= 0; --bit) run = advance(run, ((byte >> bit) & 1) != 0, stuff_bits);
            table[start][byte] = static_cast<Run>(run | (stuff_bits << 4));
        }
    }
    return table;
}();

}  // namespace

int frame_bits(const Frame& frame) {
    const Payload payload = payload_of(frame);
    int stuff_bits = 0;
    Run run = 0;
    int left = payload.size;
    for (; left >= 8; left -= 8) {
        const Run entry = run_after_byte[run][payload.byte_ending_at(left - 8)];
        stuff_bits += entry >> 4;
        run = entry & 15;
    }
    while (left-- > 0) run = advance(run, ((payload.byte_ending_at(0) >> left) & 1) != 0, stuff_bits);
    return payload.size + stuff_bits + trailer_bits;
}

WireBits::WireBits(const Frame& frame) {
    const Payload payload = payload_of(frame);
    const int arbitration_bits = frame.extended ? 33 : 13;
    Run run = 0;
    for (int i = 0; i < payload.size; ++i) {
        const bool bit = (payload.byte_ending_at(payload.size - 1 - i) & 1) != 0;
        recessive[size++] = bit;
        if (i + 1 == arbitration_bits) arbitration_end = size;
        int stuff_bits = 0;
        run = advance(run, bit, stuff_bits);
        if (stuff_bits == 0) continue;
        stuffed[size] = true;
        recessive[size++] = !bit;
    }
    for (int i = 0; i < trailer_bits; ++i) recessive[size++] = i != 1;
}

}  // namespace canisle
