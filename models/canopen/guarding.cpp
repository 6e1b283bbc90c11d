#include "models/canopen/guarding.hpp"

#include <utility>

namespace canisle::canopen {

Guarding::Guarding(Node& node)
    : node_(node),
      life_(
          node.clock(),
          [this] {
              expired_ = true;
              node_.report(incident(), true);
          },
          Phase::settled) {}

void Guarding::bind() {
    const Dictionary& od = node_.dictionary();
    heartbeat_time_ = od.find(0x1017);
    supported_ = od.find(0x100C) != nullptr || heartbeat_time_ == nullptr;
    if (Entry* identifier = od.find(0x100E))
        identifier->check([](std::uint32_t wanted) { return refuse_if(!CobId{wanted}.fits_11_bits()); });
    for (const int index : {0x100C, 0x100D, 0x100E, 0x1017}) {
        Entry* entry = od.find(index);
        if (entry == nullptr) continue;
        entry->on_write([this] {
            configure();
            node_.identifiers_changed();
        });
    }
}

bool Guarding::is_replaced() const {
    return node_.settings().error_control.heartbeat != ErrorControlSettings::Producer::never &&
           value_or(heartbeat_time_, 0) != 0;
}

Incident Guarding::incident() const {
    return {.kind = Incident::Kind::life_guarding, .expected = static_cast<int>(life_time_ / 1ms)};
}

void Guarding::configure() {
    const Dictionary& od = node_.dictionary();
    const auto raw = static_cast<std::uint32_t>(value_or(od.find(0x100E), 0x700 + node_.node_id()));
    cob_id_ = supported_ ? CobId{raw & Frame::last_standard_id} : CobId{};
    const Duration before = life_time_;
    life_time_ = milliseconds{static_cast<std::uint16_t>(value_or(od.find(0x100C), 0))} *
                 static_cast<std::uint8_t>(value_or(od.find(0x100D), 0));
    if (is_replaced()) life_time_ = {};
    if (life_time_ > 0ns) {
        if (life_.running() && life_time_ != before) life_.start(life_time_);
        return;
    }
    life_.stop();
    if (std::exchange(expired_, false)) node_.report(incident(), false);
}

void Guarding::stop() {
    life_.stop();
    expired_ = has_replied_ = false;
}

void Guarding::request_received() {
    if (is_replaced()) return;
    if (!std::exchange(has_replied_, true)) {
        last_toggle_ = 0;
    } else if (!node_.island().faults().stuck_toggle) {
        last_toggle_ ^= 0x80;
    }
    Frame reply = cob_id_.frame(1);
    reply.data[0] = last_toggle_ | state_code(node_.state());
    node_.send(reply, node_.settings().error_control.guard_reply_time);
    if (life_time_ > 0ns) life_.start(life_time_);
    if (std::exchange(expired_, false)) node_.report(incident(), false);
}

}  // namespace canisle::canopen
