#include "models/canopen/heartbeat.hpp"

#include <utility>

#include "models/canopen/guarding.hpp"

namespace canisle::canopen {

namespace {

int watched_node(std::uint64_t word) {
    const auto node = static_cast<int>(word >> 16 & 0xFF);
    return (word & 0xFFFF) != 0 && node <= 127 ? node : 0;
}

}  // namespace

Heartbeat::Consumer::Consumer(Node& node, Entry& its_entry)
    : entry(its_entry),
      silence(
          node.clock(),
          [this, &node] {
              expired = true;
              node.report(incident(), true);
          },
          Phase::settled) {}

Incident Heartbeat::Consumer::incident() const {
    return {Incident::Kind::heartbeat, entry.address().sub, watched, static_cast<int>(patience.count())};
}

Heartbeat::Heartbeat(Node& node) : node_(node), next_beat_(node.clock(), [this] { beat(); }) {}

void Heartbeat::bind() {
    period_ = node_.dictionary().find(0x1017);
    if (period_ != nullptr) period_->on_write([this] { restart_producer(); });
    const Object* times = node_.dictionary().object(0x1016);
    if (times == nullptr) return;
    for (Entry* entry : times->elements()) {
        Consumer& consumer = consumers_.emplace_back(node_, *entry);
        entry->check([this, &consumer](std::uint32_t word) {
            for (const Consumer& other : consumers_) {
                if (&other != &consumer && other.watched != 0 && other.watched == watched_node(word))
                    return Abort::incompatible_parameter;
            }
            return Abort::none;
        });
        entry->on_write([this, &consumer] {
            configure(consumer);
            node_.identifiers_changed();
        });
    }
}

void Heartbeat::configure() {
    for (Consumer& consumer : consumers_) configure(consumer);
    restart_producer();
}

void Heartbeat::configure(Consumer& consumer) {
    consumer.silence.stop();
    if (std::exchange(consumer.expired, false)) node_.report(consumer.incident(), false);
    consumer.watched = watched_node(consumer.entry.raw());
    consumer.patience = milliseconds{consumer.entry.raw() & 0xFFFF};
}

void Heartbeat::stop() {
    next_beat_.stop();
    for (Consumer& consumer : consumers_) {
        consumer.silence.stop();
        consumer.expired = false;
    }
}

void Heartbeat::state_changed() {
    if (!next_beat_.running()) restart_producer();
}

void Heartbeat::restart_producer() {
    using Producer = ErrorControlSettings::Producer;
    const Producer rule = node_.settings().error_control.heartbeat;
    const bool may_beat =
        rule == Producer::always
            ? node_.state() >= NodeState::preop
            : rule != Producer::never && (next_beat_.running() || node_.state() == NodeState::operational);
    const milliseconds period{count_or_0(period_)};
    next_beat_.start(may_beat && period > 0ms ? period : never);
}

void Heartbeat::beat() {
    const milliseconds period{count_or_0(period_)};
    if (period == 0ms) return;
    next_beat_.start(period);
    node_.send(Frame::of(base_id + node_.node_id(), {state_code(node_.state())}));
}

void Heartbeat::receive(const Frame& frame) {
    if (frame.length == 0 || frame.data[0] == 0) return;
    for (Consumer& consumer : consumers_) {
        if (consumer.watched == 0 || frame.id != base_id + consumer.watched) continue;
        consumer.silence.start(consumer.patience);
        if (std::exchange(consumer.expired, false)) node_.report(consumer.incident(), false);
    }
}

}  // namespace canisle::canopen
