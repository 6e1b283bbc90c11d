// The coding switch, which sets the address and, by a ritual at power-on, the bit rate and the protocol.
#pragma once

#include <array>
#include <optional>
#include <utility>

#include "sim/island/island.hpp"

namespace canisle::lenze_ip20 {

enum class Protocol : std::uint8_t { system_bus, canopen };

// By the code in 2001h and on the switch.
inline constexpr std::array bit_rates{1'000'000, 500'000, 250'000, 125'000, 100'000,
                                      50'000,    20'000,  10'000,  800'000};

class CodingSwitch {
public:
    enum class Stage : std::uint8_t { accepted, setting_rate, setting_address, refused };

    // `moved_on` tells of each later stage of a ritual.
    CodingSwitch(Island& island, bool is_eco, std::function<void()> moved_on);

    void power_on();
    void power_off() { wait_.stop(); }

    [[nodiscard]] Stage stage() const { return stage_; }
    [[nodiscard]] int node() const { return node_; }
    [[nodiscard]] int bit_rate() const { return bit_rate_; }
    [[nodiscard]] Protocol protocol() const { return protocol_; }
    // True once after each ritual that has chosen a protocol.
    bool take_new_protocol() { return std::exchange(has_new_protocol_, false); }

private:
    [[nodiscard]] int position() const { return static_cast<int>(terminal_.value().value); }
    [[nodiscard]] bool starts_ritual() const { return is_eco_ ? position() == 0 : position() >= 80; }
    void take_rate();
    void take_address();

    Signal& terminal_;
    bool is_eco_;
    Duration stage_time_;
    Stage stage_ = Stage::accepted;
    int node_;
    int bit_rate_;
    Protocol protocol_;
    bool has_new_protocol_ = false;
    Timer wait_;
};

}  // namespace canisle::lenze_ip20
