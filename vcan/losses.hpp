// Counts all that was dropped at the edge of the simulation, for the run's summary.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

namespace canisle::vcan {

enum class Loss : std::uint8_t {
    unread_frame,
    excess_frame,
    unsent_frame,
    frame_while_down,
    uncarried_frame,
    bad_message,
    refused_client,
    dropped_client,
    unread_event
};

class Losses {
public:
    void count(Loss loss, std::uint64_t number = 1) { counts_[static_cast<std::size_t>(loss)] += number; }
    [[nodiscard]] std::vector<std::string> report() const;

private:
    std::array<std::uint64_t, static_cast<std::size_t>(Loss::unread_event) + 1> counts_{};
};

}  // namespace canisle::vcan
