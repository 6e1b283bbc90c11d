// Node guarding and life guarding: 100Ch, 100Dh and 100Eh. A device has it if it has 100Ch, or no 1017h.
#pragma once

#include "models/canopen/node.hpp"

namespace canisle::canopen {

// The state as guarding replies and heartbeats show it.
constexpr std::uint8_t state_code(NodeState state) {
    return state == NodeState::operational ? 0x05 : state == NodeState::stopped ? 0x04 : 0x7F;
}

class Guarding {
public:
    explicit Guarding(Node& node);

    void bind();
    void configure();
    void stop();

    [[nodiscard]] bool supported() const { return supported_; }
    [[nodiscard]] CobId cob_id() const { return cob_id_; }

    // Life guarding begins with the first request after both its objects were set.
    void request_received();

private:
    // A heartbeat time takes the place of guarding.
    [[nodiscard]] bool is_replaced() const;
    [[nodiscard]] Incident incident() const;

    Node& node_;
    CobId cob_id_;
    bool supported_ = false;
    bool expired_ = false;
    std::uint8_t last_toggle_ = 0x80;
    bool has_replied_ = false;
    Duration life_time_{};
    const Entry* heartbeat_time_ = nullptr;
    Timer life_;
};

}  // namespace canisle::canopen
