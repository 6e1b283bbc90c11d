#include "models/br2003/rate_search.hpp"

#include <algorithm>
#include <utility>

namespace canisle::br2003 {

RateSearch::RateSearch(Island& island, std::function<void(int)> found)
    : island_(island),
      found_(std::move(found)),
      dwell_(island.options().duration("search_dwell")),
      longest_silence_(island.options().duration("search_silence")),
      silence_(island.firmware_clock(), [this] { listen(island_.chip().bit_rate(), 1); }) {}

void RateSearch::listen(int bit_rate, int steps_further) {
    std::vector<int> rates = island_.head().model().controller.searchable;
    const auto place =
        std::find_if(rates.begin(), rates.end(), [&](int rate) { return rate <= bit_rate; }) - rates.begin();
    std::rotate(rates.begin(), rates.begin() + (place + steps_further) % std::ssize(rates), rates.end());
    silence_.start(longest_silence_);
    search_.emplace(island_.chip(), island_.firmware_clock(), BitRateSearch::Method{std::move(rates), dwell_},
                    [this](int rate) {
                        silence_.stop();
                        found_(rate);
                    });
    search_->start();
}

void RateSearch::stop() {
    silence_.stop();
    if (search_) search_->stop();
}

void RateSearch::noise_heard() {
    silence_.start(longest_silence_);
    search_->noise_heard();
}

}  // namespace canisle::br2003
