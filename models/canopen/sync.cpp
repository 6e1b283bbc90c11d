#include "models/canopen/sync.hpp"

#include <utility>

namespace canisle::canopen {

namespace {
// No frame is shorter, at any bit rate.
constexpr Duration shortest_period = 47us;
}  // namespace

SyncService::SyncService(Node& node, PdoService& pdos)
    : node_(node),
      pdos_(pdos),
      watchdog_(
          node.clock(),
          [this] {
              lost_ = true;
              node_.report({Incident::Kind::sync_lost}, true);
          },
          Phase::settled),
      producer_(node.clock(), [this] { produce(); }) {}

void SyncService::bind() {
    const Dictionary& od = node_.dictionary();
    if (Entry* identifier = od.find(0x1005)) {
        identifier->check([this](std::uint32_t raw) {
            const CobId wanted{raw & ~CobId::invalid_bit};
            if (!wanted.allows_rtr() && !node_.settings().sync.can_produce) return Abort::invalid_value;
            // Only a running producer is bound to its identifier.
            const bool is_free = wanted.id() != cob_id_.id() && (!produces_ || wanted.allows_rtr());
            return node_.check_cob_id(is_free ? CobId{} : cob_id_, wanted);
        });
    }
    if (Entry* overflow = od.find(0x1019)) {
        overflow->check([this](int wanted) {
            return period_ > 0ns ? Abort::wrong_state : refuse_if(wanted == 1 || wanted > 240);
        });
    }
    for (const int index : {0x1005, 0x1006, 0x1019}) {
        Entry* entry = od.find(index);
        if (entry == nullptr) continue;
        entry->on_write([this] {
            configure();
            node_.identifiers_changed();
        });
    }
}

void SyncService::configure() {
    const Dictionary& od = node_.dictionary();
    const SyncSettings& settings = node_.settings().sync;
    cob_id_ = {static_cast<std::uint32_t>(value_or(od.find(0x1005), 0x80)) & ~CobId::invalid_bit};
    period_ = microseconds{count_or_0(od.find(0x1006))};
    counter_overflow_ = static_cast<int>(value_or(od.find(0x1019), 0));
    produces_ = settings.can_produce && !cob_id_.allows_rtr() && period_ > 0ns;
    patience_ = produces_ ? 0ns : from_seconds(in_seconds(period_) * settings.lost_after_periods);
    watchdog_.stop();
    producer_.stop();
    if (running_) start();
    if (std::exchange(lost_, false)) node_.report({Incident::Kind::sync_lost}, false);
}

void SyncService::start() {
    running_ = true;
    if (!produces_ || producer_.running()) return;
    counter_ = 0;
    producer_.start(period_);
}

void SyncService::stop() {
    running_ = seen_ = false;
    watchdog_.stop();
    producer_.stop();
}

void SyncService::produce() {
    producer_.start(std::max(period_, shortest_period));
    Frame frame = cob_id_.frame(counter_overflow_ > 1 ? 1 : 0);
    if (counter_overflow_ > 1) {
        counter_ = counter_ % counter_overflow_ + 1;
        frame.data[0] = static_cast<std::uint8_t>(counter_);
    }
    node_.send(frame);
}

void SyncService::receive(const Frame& frame) {
    if (!running_) return;
    seen_ = true;
    if (patience_ > 0ns) watchdog_.start(patience_);
    if (std::exchange(lost_, false)) node_.report({Incident::Kind::sync_lost}, false);
    node_.sync_received();
    pdos_.sync(counter_overflow_ > 1 ? frame.data[0] : 0);
}

}  // namespace canisle::canopen
