#include "vcan/losses.hpp"

#include <fmt/core.h>

namespace canisle::vcan {

std::vector<std::string> Losses::report() const {
    struct Words {
        const char* thing;
        const char* fate;
    };
    static constexpr std::array<Words, std::tuple_size_v<decltype(counts_)>> words{{
        {"frame", "dropped on the way to a client that did not read"},
        {"frame", "dropped for coming faster than the cable could carry"},
        {"frame", "still waiting to get on the cable when the run ended"},
        {"frame", "dropped while an interface or bridge was down"},
        {"remote frame", "not passed on, since socketcand has no form for them"},
        {"message", "refused as malformed or out of place"},
        {"client", "turned away, since too many were connected"},
        {"client", "dropped for not speaking the protocol, or leaving in mid-request"},
        {"event", "dropped on the way to a subscriber that did not read"},
    }};
    std::vector<std::string> lines;
    for (std::size_t i = 0; i < counts_.size(); ++i) {
        if (counts_[i] == 0) continue;
        lines.push_back(fmt::format("{} {}{} {}", counts_[i], words[i].thing,
                                    counts_[i] == 1 ? " was" : "s were", words[i].fate));
    }
    return lines;
}

}  // namespace canisle::vcan
