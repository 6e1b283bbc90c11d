#include "models/br2003/rate_search.hpp"

#include <algorithm>
#include <utility>

namespace canisle::br2003 {

RateSearch::RateSearch(Island& island, std::function<void(int)> found)
    : island_(island), found_(std::move(found)) {}

void RateSearch::listen(int bit_rate, std::int64_t steps_further) {
    std::vector<int> rates = island_.head().model().controller.searchable;
    const auto place =
        std::find_if(rates.begin(), rates.end(), [&](int rate) { return rate <= bit_rate; }) - rates.begin();
    std::rotate(rates.begin(), rates.begin() + (place + steps_further) % std::ssize(rates), rates.end());
    silent_since_ = island_.firmware_clock().now();
    search_.emplace(island_.chip(), island_.firmware_clock(),
                    BitRateSearch::Method{std::move(rates), island_.options().duration("search_dwell")},
                    found_);
    search_->start();
}

void RateSearch::stop() {
    if (search_) search_->stop();
}

bool RateSearch::catch_up() {
    const Time now = island_.firmware_clock().now();
    const std::int64_t steps = (now - std::exchange(silent_since_, now)) /
                               island_.options().duration("search_silence") %
                               std::ssize(island_.head().model().controller.searchable);
    if (steps != 0) listen(island_.chip().bit_rate(), steps);
    return steps != 0;
}

// A frame that the chip understood at the old rate is noise at the new one.
void RateSearch::frame_received() {
    if (search_) catch_up() ? search_->noise_heard() : search_->frame_received();
}

// What was noise at the old rate may suit the new one, so the next frame decides.
void RateSearch::noise_heard() {
    if (search_ && !catch_up()) search_->noise_heard();
}

}  // namespace canisle::br2003
