// One set of the operating parameters of the manual's "CAN Bus Controller Functions", section 2.
#pragma once

#include <array>
#include <optional>

#include "sim/island/controller.hpp"
#include "sim/island/memory.hpp"

namespace canisle::br2003 {

class Rack;

// The numbers by which commands name them.
enum class P : std::uint8_t {
    version = 0,
    node = 1,
    bit_rate = 2,
    guard_time = 6,
    life_time_factor = 7,
    packing = 8,
    alarm_inhibit = 11,
    digital_output_idle = 13,
    output_mask = 14,
    analog_output_idle = 16,
    digital_input_mode = 17,
    change_mask = 18,
    digital_input_cycle = 19,
    digital_input_idle = 20,
    digital_input_inhibit = 21,
    analog_input_mode = 22,
    trigger_type = 23,
    hysteresis = 24,
    analog_input_cycle = 25,
    analog_input_idle = 26,
    analog_input_inhibit = 27,
    screw_in_setup = 28,
    digital_codes = 29,
    screw_in_codes = 30,
    module_name = 31,
    first_priority = 32,  // then one for each kind of object, in the order of CanObject::Kind
    alarm_id = 41,
    directory = 101  // then one for each further module address
};

inline constexpr std::uint32_t cyclic_mode = 254;

// By the value of parameter 2.
inline constexpr std::array<int, 8> bit_rates{1'000'000, 500'000, 250'000, 125'000,
                                              100'000,   50'000,  20'000,  10'000};

class Parameters {
public:
    static constexpr std::size_t size_in_bytes = 444;

    // The manual's defaults.
    Parameters();

    // Entries count from 0.
    [[nodiscard]] std::uint32_t get(P number, int entry = 0) const;
    void set(P number, int entry, std::uint32_t value);
    [[nodiscard]] Duration time(P number) const { return milliseconds{get(number)}; }
    [[nodiscard]] Duration guard_time() const;

    // `column` is as in commands: 1 and 2 are digital in and out, 3 to 6 analog in, 7 to 10 analog out.
    // 0 if the directory has none.
    [[nodiscard]] std::uint32_t directory_id(int address, int column) const;

    // The four data bytes of commands 10 and 11. Nothing, or false, for what does not exist or is
    // implausible.
    [[nodiscard]] std::optional<std::uint32_t> read_block(int number, int block) const;
    bool write_block(int number, int block, std::uint32_t data);

    // Fills in what the firmware finds for itself: the module codes, the masks of pure outputs, and the name.
    void describe(const Rack& rack, int node);
    [[nodiscard]] bool fits(const Rack& rack) const;

    // Assumed: the sum of all words.
    [[nodiscard]] std::uint16_t checksum() const;

    // "P21" = "0005", high byte first. A missing record takes its default; one that is unusable gives
    // nothing.
    [[nodiscard]] Memory::Records to_records() const;
    static std::optional<Parameters> from_records(const Memory::Records& records);

    // As users write them: {"P21": 10, "P28": [1, 0]}. Throws InputError.
    void take(const Json& values);

    [[nodiscard]] std::vector<Parameter> listed() const;

private:
    std::array<std::uint8_t, size_in_bytes> bytes_{};
};

// Empty if there is no such parameter.
std::string_view parameter_name(int number);

}  // namespace canisle::br2003
