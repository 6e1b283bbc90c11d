// The EX270's bit-rate search, which moves on through its table in silence too.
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

    // Only while it searches.
    void frame_received() { search_->frame_received(); }
    void noise_heard();

private:
    void listen(int bit_rate, int steps_further);

    Island& island_;
    std::function<void(int)> found_;
    std::optional<BitRateSearch> search_;
    Duration dwell_;
    Duration longest_silence_;
    Timer silence_;
};

}  // namespace canisle::br2003
