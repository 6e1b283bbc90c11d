// The modules of a station, the limits on them, and where each one's data lies.
#pragma once

#include <string>
#include <vector>

#include "models/lenze_ip20/module_types.hpp"
#include "sim/island/island.hpp"

namespace canisle::lenze_ip20 {

// How much of each list in the dictionary is taken.
struct Usage {
    int digital_in = 0;  // bytes
    int digital_out = 0;
    int analog_in = 0;  // words
    int analog_out = 0;
    int input_counters = 0;
    int ssi = 0;
    int parameter_sets = 0;
    int parameter_words = 0;

    void add(const ModuleType& type);
    // The PDOs ahead of those of the T430 and T411 modules.
    [[nodiscard]] int shared_pdos() const;
};

class Rack {
public:
    struct Place {
        Slot& slot;
        const ModuleType& type;
        Usage before;  // by the modules to its left
    };

    // Refuses a rack beyond the station's limits.
    Rack(Island& island, const StationType& station);

    [[nodiscard]] const StationType& station() const { return station_; }
    // Empty slots are left out. A compact station has one place, its own I/O.
    [[nodiscard]] const std::vector<Place>& places() const { return places_; }
    // How many places the backplane reaches now: it ends at an empty slot or a pulled module.
    [[nodiscard]] std::size_t reachable() const;
    // These two look at the first `count` places.
    [[nodiscard]] Usage usage(std::size_t count) const {
        return count < places_.size() ? places_[count].before : total_;
    }
    [[nodiscard]] std::string fingerprint(std::size_t count) const;
    [[nodiscard]] Usage total() const { return total_; }

    static std::uint16_t identifier(const Place& place);

private:
    void check_limits(const Slot& newest) const;

    const StationType& station_;
    std::vector<Place> places_;
    Usage total_;
};

}  // namespace canisle::lenze_ip20
