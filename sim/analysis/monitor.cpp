#include "sim/analysis/monitor.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "sim/analysis/canopen_texts.hpp"

namespace canisle {

namespace {

using Kind = Identifier::Kind;
using Part = SdoTracker::Part;

constexpr std::uint32_t function_mask = 0x780;
constexpr std::uint32_t sdo_response = 0x580;
constexpr std::uint32_t sdo_request = 0x600;
constexpr std::uint32_t error_control = 0x700;
constexpr std::uint32_t pdo_invalid = 0x80000000;

// How long a master may take to act on news, and its queue to empty after a disturbance.
constexpr Duration grace = 100ms;

int node_of(const Frame& frame) { return static_cast<int>(frame.id & 0x7F); }
bool is(const Frame& frame, std::uint32_t function) {
    return (frame.id & function_mask) == function && node_of(frame) != 0;
}
bool is_predefined_rpdo(const Frame& frame) {
    return is(frame, 0x200) || is(frame, 0x300) || is(frame, 0x400) || is(frame, 0x500);
}
std::uint32_t key_of(int index, int sub) { return (index << 8) | sub; }

}  // namespace

void Monitor::set_excused(bool excused, Time now) {
    excused_until_ = excused ? never : now + grace;
    forget_deadlines();
}

void Monitor::forget_deadlines() {
    heartbeats_.clear();
    for (Node& node : nodes_) node.guarded_at = never;
    next_deadline_ = never;
}

void Monitor::from_log(const Frame& frame, Time now) {
    const bool masters = frame.id == 0 || frame.remote || is(frame, sdo_request) || is_predefined_rpdo(frame);
    if (masters) return from_master(frame, now);
    to_master(frame, now);
    // The master's own heartbeat is the one of a node that nobody configures.
    const bool heartbeat = !frame.extended && is(frame, error_control) && frame.length == 1;
    if (heartbeat && !nodes_[node_of(frame)].configured) see_heartbeat(node_of(frame), now);
}

void Monitor::from_master(const Frame& frame, Time now) {
    check_deadlines(now);
    if (frame.extended) return;
    if (frame.id == 0) return see_nmt(frame, now);
    if (frame.remote) {
        if (is(frame, error_control)) see_guard_request(node_of(frame), now);
        return;
    }
    if (directory_ != nullptr && check_against_islands(frame, now)) return;
    if (is(frame, sdo_request)) return see_sdo_request(frame, node_of(frame), now);
    // From a device that is attached beside the master.
    if (is(frame, sdo_response)) return to_master(frame, now);
    if (is(frame, error_control) && frame.length == 1) return see_heartbeat(node_of(frame), now);
    if (directory_ == nullptr && is_predefined_rpdo(frame)) check_predefined_pdo(frame, now);
}

void Monitor::to_master(const Frame& frame, Time now) {
    check_deadlines(now);
    if (frame.extended || frame.remote) return;
    if (is(frame, sdo_response) && frame.length > 0) return see_sdo_response(frame, node_of(frame), now);
    if (is(frame, error_control) && frame.length == 1)
        return see_state(node_of(frame), frame.data[0] & 0x7F, now);
    // Devices from before the boot-up message announce themselves with an empty emergency.
    if (is(frame, 0x80) && frame.length == 0) see_state(node_of(frame), 0, now);
}

// True if the frame is dealt with.
bool Monitor::check_against_islands(const Frame& frame, Time now) {
    const auto& users = directory_->users_of(frame);
    bool received = false;
    bool dealt_with = false;
    for (const auto& [island, use] : users) {
        if (use.sends) continue;
        received = true;
        // A CAL controller reports its master's mistakes itself.
        dealt_with = dealt_with || use.kind == Kind::process_data || !speaks_canopen(*island);
        if (use.kind == Kind::process_data && speaks_canopen(*island))
            check_pdo(frame, island->node(), use.name, use.length, now);
    }
    if (received || users.empty()) return dealt_with;
    const auto& [owner, use] = users.front();
    blame(now, owner->node(), "foreign-identifier",
          fmt::format("the master sent {}, whose identifier is the {} of {}", to_text(frame), use.name,
                      owner->name()));
    return true;
}

void Monitor::see_nmt(const Frame& frame, Time now) {
    const std::uint8_t command = frame.data[0];
    constexpr std::uint8_t cal_disconnect = 3;
    if (frame.length != 2 || frame.data[1] > 127 ||
        (nmt_command_text(command).empty() && command != cal_disconnect)) {
        return blame(now, frame.data[1], "nmt-format",
                     to_text(frame) + " is no NMT command, which has two bytes: command and node");
    }
    for (int number = 1; number < 128; ++number) {
        if (frame.data[1] != 0 && frame.data[1] != number) continue;
        Node& node = nodes_[number];
        if (command > 0x80) node = {.heard = node.heard, .configured = node.configured};
        if (command == 2) node.sdo.forget();
        node.operational = command == 1;
        // PDOs that were under way when the master gave the command are no mistake.
        node.told_at = now;
    }
}

void Monitor::see_state(int number, std::uint8_t state, Time now) {
    Node& node = nodes_[number];
    if (state == 0) node = {.operational = true, .configured = node.configured};
    node.heard = true;
    node.guard_answered = true;
    if (state != 5 && node.operational.value_or(true)) node.told_at = now;
    node.operational = state == 5;
}

void Monitor::see_sdo_request(const Frame& frame, int number, Time now) {
    Node& node = nodes_[number];
    const SdoTracker::Seen seen = node.sdo.request(frame, now);
    // Masters probe for absent nodes in quick succession, and a blocked cable bunches their retries.
    const bool overlap_excused = !node.heard || is_excused(now);
    if (seen.rule != nullptr && !(overlap_excused && std::string_view{seen.rule} == "sdo-overlap"))
        blame(now, number, seen.rule, seen.mistake);
    const auto [index, sub] = node.sdo.object();
    const bool is_mapping = (index >= 0x1600 && index <= 0x17FF) || (index >= 0x1A00 && index <= 0x1BFF);
    if (seen.part == Part::write && is_mapping && pdo_is_valid(number, index)) {
        blame(now, number, "pdo-remap",
              fmt::format(
                  "{:04X}:{:02X} ({}) was written while the PDO is valid; set bit 31 of {:04X}:01 first",
                  index, sub, standard_object_name(index, sub), index - 0x200));
    }
}

bool Monitor::pdo_is_valid(int number, std::uint16_t mapping_index) const {
    const auto& setup = nodes_[number].pdo_setup;
    const auto known = setup.find(key_of(mapping_index - 0x200, 1));
    if (known != setup.end() && (known->second & pdo_invalid) != 0) return false;
    const Island* island = directory_ != nullptr ? directory_->canopen_node(number) : nullptr;
    if (island == nullptr) return known != setup.end();
    const std::string name =
        fmt::format("{}PDO{}", mapping_index < 0x1800 ? 'R' : 'T', (mapping_index & 0x1FF) + 1);
    const std::vector<Identifier> uses = island->controller().identifiers();
    return std::any_of(uses.begin(), uses.end(),
                       [&](const Identifier& use) { return use.name == name && use.has_valid_bit; });
}

void Monitor::see_sdo_response(const Frame& frame, int number, Time now) {
    Node& node = nodes_[number];
    node.heard = node.configured = true;
    const SdoTracker::Seen seen = node.sdo.response(frame);
    if (seen.rule != nullptr && !is_excused(now)) blame(now, number, seen.rule, seen.mistake);
    const bool written = seen.part == Part::written && node.sdo.value_to_write();
    if (!written && seen.part != Part::value) return;
    const auto [index, sub] = SdoTracker::object_in(frame);
    const auto value = written
                           ? *node.sdo.value_to_write()
                           : static_cast<std::uint32_t>(frame.little_endian(4, SdoTracker::size_in(frame)));
    if (index >= 0x1400 && index <= 0x1BFF) node.pdo_setup[key_of(index, sub)] = value;
    if (!written) return;
    if (index == 0x100C) node.guard_ms = value & 0xFFFF;
    if (index == 0x100D) node.life_factor = value & 0xFF;
    if (index == 0x1017 && value != 0) node.guard_ms = 0;
    if (index == 0x100C || index == 0x100D) node.guarded_at = never;
    if (index == 0x1016 && sub > 0) {
        node.consumers[sub] = value;
        // A consumer's time runs only from the first heartbeat that follows.
        heartbeats_.erase(static_cast<int>((value >> 16) & 0x7F));
    }
}

void Monitor::check_pdo(const Frame& frame, int number, const std::string& name, int length, Time now) {
    const Node& node = nodes_[number & 0x7F];
    const Island* island = directory_ != nullptr ? directory_->canopen_node(number) : nullptr;
    const bool is_running = island != nullptr && island->state() == NodeState::operational;
    const bool is_news = now - node.told_at < grace;
    // A node that lost its power has lost its mapping too, which the master cannot know at once.
    if (island != nullptr && !is_running && (node.operational.value_or(false) || is_news)) return;
    if (length >= 0 && frame.length != length) {
        blame(now, number, "pdo-length",
              fmt::format("{} came with {} bytes as {}, but {} are mapped", name, frame.length,
                          to_text(frame), length));
    }
    // In a simulation every node starts at time 0, so one that nobody has started is known not to be.
    if (node.operational.value_or(directory_ == nullptr) || is_news || is_running || is_excused(now)) return;
    blame(now, number, "pdo-not-operational",
          fmt::format("{} came as {} although the node is not operational", name, to_text(frame)));
}

void Monitor::check_predefined_pdo(const Frame& frame, Time now) {
    const int pdo = static_cast<int>(frame.id >> 8) - 2;
    const Node& node = nodes_[node_of(frame)];
    const auto known = [&](int index, int sub) {
        const auto found = node.pdo_setup.find(key_of(index + pdo, sub));
        return found == node.pdo_setup.end() ? std::nullopt : std::optional{found->second};
    };
    if (!node.heard || (known(0x1400, 1).value_or(frame.id) & 0x7FF) != frame.id) return;
    int bits = known(0x1600, 0) ? 0 : -1;
    for (int sub = 1; bits >= 0 && sub <= static_cast<int>(*known(0x1600, 0) & 0xFF); ++sub) {
        bits = known(0x1600, sub) ? bits + static_cast<int>(*known(0x1600, sub) & 0xFF) : -1;
    }
    check_pdo(frame, node_of(frame), fmt::format("RPDO{}", pdo + 1), bits < 0 ? -1 : (bits + 7) / 8, now);
}

void Monitor::see_guard_request(int number, Time now) {
    Node& node = nodes_[number];
    if (is_excused(now) || node.guard_ms * node.life_factor == 0) return;
    node.guarded_at = now;
    node.guard_answered = false;
    next_deadline_ = std::min(next_deadline_, after(now, milliseconds{node.guard_ms * node.life_factor}));
}

void Monitor::see_heartbeat(int producer, Time now) {
    if (is_excused(now)) return;
    heartbeats_[producer] = now;
    next_deadline_ = now;
}

void Monitor::report_overdue(Time now) {
    next_deadline_ = never;
    // True, once, if the deadline has passed.
    const auto is_overdue = [&](Time since, Duration allowed) {
        if (since == never || allowed == 0ns) return false;
        if (now <= after(since, allowed)) next_deadline_ = std::min(next_deadline_, after(since, allowed));
        return now > after(since, allowed);
    };
    std::vector<int> late_producers;
    for (int number = 1; number < 128; ++number) {
        Node& node = nodes_[number];
        const milliseconds life_time{node.guard_ms * node.life_factor};
        if (is_overdue(node.guarded_at, life_time)) {
            // A master may give up on a node that has stopped answering.
            if (node.guard_answered) {
                blame(node.guarded_at + life_time, number, "guarding-too-slow",
                      fmt::format("no guard request came for the life time of {} that the master had set",
                                  to_text(life_time)));
            }
            node.guarded_at = never;
        }
        for (const auto& [sub, entry] : node.consumers) {
            const auto last = heartbeats_.find(static_cast<int>((entry >> 16) & 0x7F));
            const milliseconds allowed{entry & 0xFFFF};
            if (last == heartbeats_.end() || !is_overdue(last->second, allowed)) continue;
            blame(last->second + allowed, number, "heartbeat-too-slow",
                  fmt::format("the master's heartbeat stayed away for the {} that it had set in 1016:{:02X}",
                              to_text(allowed), sub));
            late_producers.push_back(last->first);
        }
    }
    for (const int producer : late_producers) heartbeats_.erase(producer);
}

}  // namespace canisle
