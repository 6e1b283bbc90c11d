#include "sim/island/bit_rate_search.hpp"

namespace canisle {

BitRateSearch::BitRateSearch(Chip& chip, Clock& clock, Method method, std::function<void(int)> found)
    : chip_(chip),
      clock_(clock),
      method_(std::move(method)),
      found_(std::move(found)),
      move_on_(clock, [this] { try_rate((candidate_ + 1) % method_.rates.size()); }) {}

void BitRateSearch::start() {
    running_ = true;
    chip_.accept_all();
    try_rate(0);
}

void BitRateSearch::stop() {
    running_ = false;
    move_on_.stop();
}

void BitRateSearch::try_rate(std::size_t candidate) {
    candidate_ = candidate;
    frames_heard_ = 0;
    tried_since_ = clock_.now();
    chip_.start(method_.rates[candidate], Chip::Mode::listen_only);
}

void BitRateSearch::noise_heard() {
    if (running_ && !move_on_.running()) move_on_.start_at(tried_since_ + method_.dwell);
}

void BitRateSearch::frame_received() {
    if (!running_ || ++frames_heard_ < method_.frames_needed) return;
    stop();
    found_(method_.rates[candidate_]);
}

}  // namespace canisle
