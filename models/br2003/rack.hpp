// The modules behind a controller, by module address. Addresses and positions count from 1.
#pragma once

#include "models/br2003/modules/module.hpp"
#include "sim/island/island.hpp"

namespace canisle::br2003 {

inline constexpr int most_addresses = 8;
inline constexpr int analog_addresses = 4;
inline constexpr int positions = Station::positions;

// Where a screw-in position is in the parameters that have one entry for each.
constexpr int unit_index(int address, int position) { return (address - 1) * positions + position - 1; }

class Rack {
public:
    // Refuses a rack that breaks the slot rules, and warns of one that draws too much power.
    explicit Rack(Island& island);

    // Notes which modules are plugged in, as the firmware does once while it boots.
    void survey();

    [[nodiscard]] int size() const { return static_cast<int>(stations_.size()); }

    // What is built there, whether it is plugged in or not.
    [[nodiscard]] const Station& built(int address) const { return stations_[address - 1]; }

    // Modules pass the I/O bus on to each other, so a gap cuts off all behind it.
    [[nodiscard]] bool is_connected(int address) const;

    // Null, for any numbers, unless the survey found one.
    [[nodiscard]] const Station* station(int address) const;
    [[nodiscard]] const Station* carrier(int address) const;
    [[nodiscard]] DigitalPort* port(int address) const;
    [[nodiscard]] ScrewIn* unit(int address, int position) const;

    // By the formula of the manual's "CAN Node Timing".
    [[nodiscard]] Duration io_cycle() const;

    // With one screw-in module checked a second, how long the firmware takes to find that the supply is
    // overloaded; `never` if it is not.
    [[nodiscard]] Duration time_to_overload() const;

private:
    void check_rules(const Island& island) const;

    std::vector<Station> stations_;
    std::array<bool, most_addresses> found_{};
    std::array<bool, std::size_t{analog_addresses} * positions> units_found_{};
    int spare_deciwatts_;
    int first_behind_gap_ = most_addresses + 1;
};

bool is_ex270(const Island& island);

// The EX270's own, or an ME770.
bool has_memory(const Island& island);

}  // namespace canisle::br2003
