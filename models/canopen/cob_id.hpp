#pragma once

#include "sim/can/frame.hpp"

namespace canisle::canopen {

// An identifier with its flags, as the dictionary holds it.
struct CobId {
    static constexpr std::uint32_t invalid_bit = 0x80000000;
    static constexpr std::uint32_t no_rtr_bit = 0x40000000;  // in 1005h: the node produces SYNC
    static constexpr std::uint32_t extended_bit = 0x20000000;

    std::uint32_t raw = invalid_bit;

    [[nodiscard]] constexpr bool valid() const { return (raw & invalid_bit) == 0; }
    [[nodiscard]] constexpr bool allows_rtr() const { return (raw & no_rtr_bit) == 0; }
    [[nodiscard]] constexpr bool extended() const { return (raw & extended_bit) != 0; }
    [[nodiscard]] constexpr std::uint32_t id() const {
        return raw & (extended() ? Frame::last_extended_id : Frame::last_standard_id);
    }
    [[nodiscard]] constexpr bool fits_11_bits() const { return (raw & 0x3FFFF800) == 0; }

    // CiA 301 keeps these for NMT, the default SDO, error control and LSS.
    [[nodiscard]] constexpr bool restricted() const {
        const std::uint32_t n = id();
        return !extended() && (n <= 0x7F || (n >= 0x101 && n <= 0x180) || (n >= 0x581 && n <= 0x5FF) ||
                               (n >= 0x601 && n <= 0x67F) || (n >= 0x6E0 && n <= 0x6FF) || n >= 0x701);
    }

    [[nodiscard]] bool matches(const Frame& frame) const {
        return frame.id == id() && frame.extended == extended() && valid();
    }
    [[nodiscard]] Frame frame(std::uint8_t length) const { return {id(), length, false, extended()}; }
};

}  // namespace canisle::canopen
