// The EX270's bit-rate search, which moves on through its table in silence too. Those steps cost no events:
// they are made up for when something is heard.
#pragma once

#include <optional>

#include "sim/island/bit_rate_search.hpp"
#include "sim/island/island.hpp"

namespace canisle::br2003 {

class RateSearch {
public:
    RateSearch(Island& island, std::function<void(int bit_rate)> found);

    // From the first rate of the table that is no higher.
    void start(int bit_rate) { listen(bit_rate, 0); }
    void stop();

    void frame_received();
    void noise_heard();

private:
    void listen(int bit_rate, std::int64_t steps_further);

    // Whether silence has taken it to another rate than the chip had.
    bool catch_up();

    Island& island_;
    std::function<void(int)> found_;
    std::optional<BitRateSearch> search_;
    Time silent_since_{};
};

}  // namespace canisle::br2003
