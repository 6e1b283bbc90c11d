#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "sim/can/frame.hpp"
#include "sim/kernel/time.hpp"

namespace canisle {

// How evenly the master sends its cyclic frames, and how soon it reacts to a fault.
class Conduct {
public:
    struct Cycle {
        std::uint32_t id = 0;
        std::uint64_t gaps = 0;
        Duration mean{};
        Duration shortest = never;
        Duration longest{};
    };

    struct Reaction {
        std::string to;  // "cable_break on press began"
        Time at{};
        std::optional<Duration> after{};
        Frame frame{};
    };

    void from_master(const Frame& frame, Time now);
    void fault_changed(std::string what, Time now);

    // Identifiers that came at least ten times, other than NMT and SDO.
    [[nodiscard]] std::vector<Cycle> cycles() const;

    // A reaction is the first frame outside the master's routine: a new identifier, an NMT command, or new
    // data where the data had been steady. One that has not come by the next change of a fault never does.
    [[nodiscard]] const std::vector<Reaction>& reactions() const { return reactions_; }

private:
    static constexpr std::size_t most_reactions = 100;

    struct Stream {
        Cycle cycle;
        Time first{};
        Time last{};
        Frame frame{};
        bool steady = true;
    };

    std::map<std::uint32_t, Stream> streams_;
    std::vector<Reaction> reactions_;
    bool awaits_reaction_ = false;
};

}  // namespace canisle
