// The error messages of the manual's appendix B. Addresses, positions and channels count from 1.
#pragma once

#include <string>

#include "models/br2003/modules/screw_in.hpp"

namespace canisle::br2003 {

struct Error {
    Word16 code = 0;
    Word16 supplement = 0;

    // 0 where it concerns none.
    [[nodiscard]] int address() const { return code == 0xF000 ? 0 : (supplement >> 4) & 0xF; }
    [[nodiscard]] int position() const;

    // As a command response carries it.
    [[nodiscard]] std::uint32_t data() const { return std::uint32_t{supplement} << 16 | code; }
    static Error from_data(std::uint32_t data) {
        return {static_cast<Word16>(data), static_cast<Word16>(data >> 16)};
    }

    bool operator==(const Error&) const = default;
};

namespace error {

constexpr Error of_module(Word16 code, int kind, int address, int detail = 0) {
    return {code, static_cast<Word16>(kind << 8 | address << 4 | detail)};
}

inline constexpr Error power_budget{0x2020, 0x4300};
inline constexpr Error stored{0xF000, 0x5000};
inline constexpr Error bad_parameter{0xF000, 0x5100};
inline constexpr Error no_memory{0xF000, 0x5200};
inline constexpr Error write_failed{0xF000, 0x5300};
inline constexpr Error memory_busy{0xF000, 0x5400};

constexpr Error wrong_level(int address) { return of_module(0x2032, 0x13, address); }
constexpr Error module_supply(int address) { return of_module(0x3010, 0x40, address); }
constexpr Error input_flag(int address) { return of_module(0x5000, 0x41, address); }
constexpr Error output_flag(int address, int channel) { return of_module(0x5000, 0x42, address, channel); }
constexpr Error digital_idle(int address) { return of_module(0xFFFF, 0x11, address); }
constexpr Error no_such_output(int address) { return of_module(0xFFFF, 0x12, address); }
constexpr Error analog_idle(int address, int position) { return of_module(0xFFFF, 0x21, address, position); }

// Assumed: the channel, less 1, is in the two top bits, the only ones that "c30ms" leaves free.
constexpr Error screw_in(Trouble trouble, int address, int position, int channel = 1) {
    return of_module(0x5000, (channel - 1) << 6 | static_cast<int>(trouble), address, position);
}

}  // namespace error

// "FFFF/1120: idle time of the digital outputs has passed, address 2"
std::string describe(Error error);

}  // namespace canisle::br2003
