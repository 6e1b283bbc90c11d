#include "models/canopen/node.hpp"

#include <algorithm>
#include <utility>

namespace canisle::canopen {

namespace {
// A master that floods a slow node must not fill the simulator's memory.
constexpr std::size_t most_delayed_frames = 256;
}  // namespace

Node::Node(Island& island)
    : island_(island),
      node_id_(island.node()),
      delay_over_(island.firmware_clock(), [this] { send_due(); }) {}

void Node::send(const Frame& frame, Duration delay) {
    if (delay > 0ns && delayed_.size() < most_delayed_frames) {
        const Time due = after(clock().now(), delay);
        const auto place = std::partition_point(delayed_.begin(), delayed_.end(),
                                                [due](const auto& waiting) { return waiting.first <= due; });
        delayed_.insert(place, {due, frame});
        if (due < delay_over_.due()) delay_over_.start_at(due);
    } else if (delay > 0ns || !island_.send(frame)) {
        if (island_.chip().mode() == Chip::Mode::normal && !std::exchange(overrun_, true))
            report({Incident::Kind::transmit_overrun}, true);
    }
}

void Node::send_due() {
    while (!delayed_.empty() && delayed_.front().first <= clock().now()) {
        const Frame frame = delayed_.front().second;
        delayed_.erase(delayed_.begin());
        send(frame);
    }
    if (!delayed_.empty()) delay_over_.start_at(delayed_.front().first);
}

void Node::end_overrun() {
    if (!overrun_ || !has_sent_all()) return;
    overrun_ = false;
    report({Incident::Kind::transmit_overrun}, false);
}

void Node::drop_unsent() {
    delayed_.clear();
    delay_over_.stop();
    overrun_ = deaf_ = false;
    busy_until_ = {};
}

void Node::withdraw(CobId cob_id, Time later_than) {
    std::erase_if(delayed_, [&](const auto& waiting) {
        return waiting.first > later_than && cob_id.matches(waiting.second);
    });
}

void Node::stay_busy(Duration time, bool deaf) {
    busy_until_ = after(clock().now(), time);
    deaf_ = deaf;
}

Abort Node::check_cob_id(CobId before, CobId wanted) const {
    const IdentifierSettings& rules = settings_.identifiers;
    if (!wanted.fits_11_bits() && !(rules.extended && wanted.extended())) return Abort::invalid_value;
    const bool is_same = before.id() == wanted.id() && before.extended() == wanted.extended();
    if (!wanted.valid() || (is_same && before.valid())) return Abort::none;
    return refuse_if((before.valid() && !rules.change_while_valid) ||
                     (wanted.restricted() && rules.refuse_restricted));
}

}  // namespace canisle::canopen
