// The bytes of CAL's network management (NMT) and identifier distribution (DBT).
//
// UNVERIFIED. The manual names these services and the identifier 2022, but gives no layout, and CiA DS203-2
// and DS204-2 were not at hand. All else here is this project's convention, and nothing outside telegrams.cpp
// knows it. Class 0 needs none of it.
#pragma once

#include <optional>
#include <string>
#include <variant>

#include "sim/can/frame.hpp"
#include "sim/kernel/time.hpp"

namespace canisle::br2003::telegram {

inline constexpr std::uint32_t identify_node_id = 2022;

// From the master.
struct IdentifyRemoteNodes {
    int lowest = 0;
    int highest = 0;
};
struct Select {  // Connect_Remote_Node, part 1: by module identifier, or else by name
    int module_id = 0;
    std::string name{};
};
struct Assign {  // Connect_Remote_Node, part 2
    int node = 0;
    std::uint32_t guard_id = 0;
    Duration guard_time{};
    int life_time_factor = 0;
    int network_class = 1;
};
struct Prepare {
    int node = 0;
    bool keeps_objects = false;
};
struct Control {
    enum class Action : std::uint8_t { start = 1, stop, disconnect };
    Action action = Action::start;
    int node = 0;  // 0 for all
};
struct ObjectAnswer {
    bool to_second_half = false;
    int error = 0;
    std::uint32_t id = 0;
    Duration inhibit{};
};

// From a node.
struct IdentifyNode {};
struct Selected {
    bool by_name = false;
    Duration guard_time{};
    int life_time_factor = 0;
    int node_class = 2;
    int module_id = 0;
};
struct Confirmation {
    bool of_prepare = false;  // else of Assign
    int node = 0;
    int error = 0;
};
struct ObjectRequest {  // the first 7 characters of an object's name, then the last 6
    bool second_half = false;
    std::string characters{};
    int priority = 0;
};

using Telegram = std::variant<IdentifyRemoteNodes, Select, Assign, Prepare, Control, ObjectAnswer,
                              IdentifyNode, Selected, Confirmation, ObjectRequest>;

Frame encode(const Telegram& telegram);
std::optional<Telegram> decode(const Frame& frame);
std::string describe(const Telegram& telegram);

// What a node must listen to.
inline constexpr std::array<std::uint32_t, 3> master_ids{0, 2023, 2026};

// Life guarding: the master sends a remote frame on the guard identifier.
enum class State : std::uint8_t { disconnected = 1, connecting, preparing, prepared, operating };
constexpr std::uint32_t usual_guard_id(int node) { return 1760 + node; }
Frame guard_answer(std::uint32_t id, State state, bool toggle);
std::string describe_guarding(const Frame& frame);

}  // namespace canisle::br2003::telegram
