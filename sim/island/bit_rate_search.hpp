#pragma once

#include <functional>
#include <vector>

#include "sim/can/chip.hpp"

namespace canisle {

// Finds the bit rate by listening only, so the node neither acknowledges nor disturbs. Traffic at another
// rate moves it on to the next candidate; on a silent bus it waits, at no cost. While it is running, the
// controller passes it the chip's frame_received() and noise_heard().
class BitRateSearch {
public:
    struct Method {
        std::vector<int> rates;  // in the order tried, round and round
        Duration dwell{};        // it stays at least this long on each
        int frames_needed = 1;
    };

    // The search opens the chip's filter. `found` must start the chip in normal mode.
    BitRateSearch(Chip& chip, Clock& clock, Method method, std::function<void(int bit_rate)> found);

    void start();
    void stop();
    [[nodiscard]] bool running() const { return running_; }

    void frame_received();
    void noise_heard();

private:
    void try_rate(std::size_t candidate);

    Chip& chip_;
    Clock& clock_;
    Method method_;
    std::function<void(int)> found_;
    Timer move_on_;
    Time tried_since_{};
    std::size_t candidate_ = 0;
    int frames_heard_ = 0;
    bool running_ = false;
};

}  // namespace canisle
