// The SYNC consumer with its watchdog, and the producer: 1005h, 1006h and 1019h. Without 1005h it is on 80h.
#pragma once

#include "models/canopen/pdo.hpp"

namespace canisle::canopen {

class SyncService {
public:
    SyncService(Node& node, PdoService& pdos);

    void bind();
    void configure();

    // It works in Pre-operational and Operational.
    void start();
    void stop();

    [[nodiscard]] CobId cob_id() const { return cob_id_; }
    [[nodiscard]] bool produces() const { return produces_; }
    [[nodiscard]] bool has_seen_any() const { return seen_; }

    // A SYNC from the bus, or the producer's own once it has left.
    void receive(const Frame& frame);

private:
    void produce();

    Node& node_;
    PdoService& pdos_;
    CobId cob_id_{0x80};
    bool running_ = false;
    bool produces_ = false;
    bool seen_ = false;
    bool lost_ = false;
    int counter_ = 0;
    int counter_overflow_ = 0;
    Duration patience_{};
    Duration period_{};
    Timer watchdog_;
    Timer producer_;
};

}  // namespace canisle::canopen
