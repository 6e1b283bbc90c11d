// The emergency producer, with the error register and history: 1001h, 1003h, 1014h and 1015h. Without 1014h
// it sends on 80h plus the node id. A reset forgets all errors; a model raises the lasting ones again.
#pragma once

#include "models/canopen/node.hpp"
#include "sim/kernel/ring.hpp"

namespace canisle::canopen {

class EmcyProducer {
public:
    explicit EmcyProducer(Node& node);

    void bind();
    void configure();
    void stop();

    // The model chooses a key for each error that can last. Raising an active one or clearing an inactive one
    // does nothing, and so does either while the node boots.
    void raise(std::uint32_t key, const Emergency& error);
    void clear(std::uint32_t key);
    void set(std::uint32_t key, const Emergency& error, bool active) {
        active ? raise(key, error) : clear(key);
    }

    [[nodiscard]] bool is_active(std::uint32_t key) const;
    [[nodiscard]] std::uint8_t error_register() const;
    [[nodiscard]] CobId cob_id() const { return cob_id_; }

    // The chip has room again, or the state has changed.
    void send_waiting() {
        if (!waiting_.empty()) send_next();
    }

private:
    void record(const Emergency& error);
    void announce(const Emergency& cause, std::uint16_t code, std::uint8_t bits, bool with_data);
    bool update_register();
    void send_next();

    Ring<Frame> waiting_;
    Node& node_;
    CobId cob_id_;
    Entry* register_ = nullptr;
    Entry* inhibit_time_ = nullptr;
    Object* history_ = nullptr;
    std::uint8_t shown_register_ = 0;
    std::vector<std::pair<std::uint32_t, Emergency>> active_;
    Time inhibited_until_{};
    Timer inhibit_over_;
};

}  // namespace canisle::canopen
