// The heartbeat producer (1017h), and one consumer for each entry of 1016h.
#pragma once

#include <deque>

#include "models/canopen/node.hpp"

namespace canisle::canopen {

class Heartbeat {
public:
    static constexpr std::uint32_t base_id = 0x700;

    // Watches from the first heartbeat on. A boot-up message is none.
    struct Consumer {
        Consumer(Node& node, Entry& its_entry);
        [[nodiscard]] Incident incident() const;

        Entry& entry;
        int watched = 0;  // 0 while unused
        milliseconds patience{};
        bool expired = false;
        Timer silence;
    };

    explicit Heartbeat(Node& node);

    void bind();
    void configure();
    void stop();

    // After the boot-up message, and after each change of state.
    void state_changed();

    void receive(const Frame& frame);

    [[nodiscard]] const std::deque<Consumer>& consumers() const { return consumers_; }

private:
    void configure(Consumer& consumer);
    void restart_producer();
    void beat();

    Node& node_;
    Entry* period_ = nullptr;
    std::deque<Consumer> consumers_;
    Timer next_beat_;
};

}  // namespace canisle::canopen
