// Judges a CANopen master by its frames. It blames only what the master could have known: a state that no
// frame has told it, or a frame that a fault has changed, is not its mistake.
#pragma once

#include <array>
#include <map>

#include "sim/analysis/directory.hpp"
#include "sim/analysis/sdo_tracker.hpp"

namespace canisle {

class Monitor {
public:
    // Without a directory, as for a log, it knows only what the frames tell.
    Monitor(Directory* directory, std::function<void(const Mistake&)> report)
        : directory_(directory), report_(std::move(report)) {}

    // A frame as the master sent it, and one as it reached the master.
    void from_master(const Frame& frame, Time now);
    void to_master(const Frame& frame, Time now);

    // A frame of a log, whose sender shows only in its identifier.
    void from_log(const Frame& frame, Time now);

    // Reports guarding and heartbeats that are overdue.
    void check_deadlines(Time now) {
        if (now > next_deadline_) report_overdue(now);
    }

    // While the cable holds the master's frames back, and once the master has gone, its timing is not judged.
    void set_excused(bool excused, Time now);
    void forget_deadlines();

private:
    struct Node {
        SdoTracker sdo;
        std::optional<bool> operational;  // as far as the master knows
        Time told_at{};                   // when the node said that it is not
        bool heard = false;
        bool configured = false;
        std::uint32_t guard_ms = 0;
        std::uint32_t life_factor = 0;
        Time guarded_at = never;
        bool guard_answered = false;
        std::map<std::uint8_t, std::uint32_t> consumers;   // 1016h by sub-index
        std::map<std::uint32_t, std::uint32_t> pdo_setup;  // 1400h to 1BFFh by index and sub-index
    };

    void blame(Time now, int node, const char* rule, const std::string& text) const {
        report_({now, node, rule, text});
    }
    [[nodiscard]] bool is_excused(Time now) const { return now < excused_until_; }
    void see_nmt(const Frame& frame, Time now);
    void see_sdo_request(const Frame& frame, int node, Time now);
    void see_sdo_response(const Frame& frame, int node, Time now);
    void see_state(int node, std::uint8_t state, Time now);
    void see_heartbeat(int producer, Time now);
    void see_guard_request(int node, Time now);
    void check_pdo(const Frame& frame, int node, const std::string& name, int length, Time now);
    void check_predefined_pdo(const Frame& frame, Time now);
    bool check_against_islands(const Frame& frame, Time now);
    [[nodiscard]] bool pdo_is_valid(int node, std::uint16_t mapping_index) const;
    void report_overdue(Time now);

    Directory* directory_;
    std::function<void(const Mistake&)> report_;
    std::array<Node, 128> nodes_{};
    std::map<int, Time> heartbeats_;  // the master's last, by the node number that it uses
    Time next_deadline_ = never;
    Time excused_until_{};
};

}  // namespace canisle
