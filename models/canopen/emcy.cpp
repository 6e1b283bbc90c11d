#include "models/canopen/emcy.hpp"

#include <algorithm>
#include <utility>

namespace canisle::canopen {

namespace {
constexpr std::uint8_t generic_error = 0x01;
}

EmcyProducer::EmcyProducer(Node& node)
    : node_(node), inhibit_over_(node.clock(), [this] { send_waiting(); }) {}

void EmcyProducer::bind() {
    Dictionary& od = node_.dictionary();
    register_ = od.find(0x1001);
    inhibit_time_ = od.find(0x1015);
    if (Entry* identifier = od.find(0x1014)) {
        identifier->check([this](std::uint32_t wanted) { return node_.check_cob_id(cob_id_, {wanted}); });
        identifier->on_write([this] { configure(); });
    }
    Entry* count = od.find(0x1003);
    if (count == nullptr) return;
    history_ = od.object(0x1003);
    count->stored(false).check([](std::int64_t wanted) { return refuse_if(wanted != 0); }).on_write([this] {
        for (Entry* entry : history_->elements()) entry->set(0);
    });
}

void EmcyProducer::configure() {
    cob_id_ = {static_cast<std::uint32_t>(value_or(node_.dictionary().find(0x1014), 0x80 + node_.node_id()))};
}

void EmcyProducer::stop() {
    active_.clear();
    waiting_.clear();
    inhibit_over_.stop();
    inhibited_until_ = {};
    update_register();
}

bool EmcyProducer::is_active(std::uint32_t key) const {
    return std::any_of(active_.begin(), active_.end(),
                       [key](const auto& error) { return error.first == key; });
}

std::uint8_t EmcyProducer::error_register() const {
    std::uint8_t bits = 0;
    for (const auto& [key, error] : active_) bits |= error.register_bits | generic_error;
    return bits;
}

bool EmcyProducer::update_register() {
    const std::uint8_t bits = error_register();
    if (std::exchange(shown_register_, bits) == bits) return false;
    if (register_ != nullptr) {
        register_->set(bits);
        node_.signal_event(*register_);
    }
    return true;
}

void EmcyProducer::raise(std::uint32_t key, const Emergency& error) {
    if (node_.state() < NodeState::preop || is_active(key)) return;
    if (!error.transient) active_.emplace_back(key, error);
    if (error.silent) {
        update_register();
        return;
    }
    record(error);
    if (update_register() || !node_.settings().emcy.only_when_register_changes)
        announce(error, error.code, shown_register_ | error.register_bits | generic_error, true);
}

void EmcyProducer::clear(std::uint32_t key) {
    using Clearance = EmcySettings::Clearance;
    const auto found =
        std::find_if(active_.begin(), active_.end(), [key](const auto& error) { return error.first == key; });
    if (found == active_.end()) return;
    const Emergency error = found->second;
    active_.erase(found);
    const EmcySettings& settings = node_.settings().emcy;
    if ((!update_register() && settings.only_when_register_changes) || error.silent) return;

    const Clearance style = settings.clearance;
    const bool with_data = style == Clearance::each_with_data || style == Clearance::with_data_then_empty;
    if (with_data || style == Clearance::each) announce(error, 0, shown_register_, with_data);
    if (active_.empty() && (style == Clearance::last_only || style == Clearance::with_data_then_empty))
        announce(error, 0, 0, false);
}

void EmcyProducer::record(const Emergency& error) {
    if (history_ == nullptr || history_->elements().empty()) return;
    std::int64_t word = std::int64_t{error.history_info} << 16 | error.code;
    for (Entry* entry : history_->elements()) {
        const std::int64_t older = entry->value();
        entry->set(std::exchange(word, older));
    }
    Entry& count = (*history_)[0];
    count.set(std::min(count.value() + 1, static_cast<std::int64_t>(history_->elements().size())));
}

void EmcyProducer::announce(const Emergency& cause, std::uint16_t code, std::uint8_t bits, bool with_data) {
    const EmcySettings& settings = node_.settings().emcy;
    const bool is_dropped =
        node_.state() == NodeState::stopped && settings.in_stopped == EmcySettings::Stopped::drop;
    if (!cob_id_.valid() || is_dropped) return;
    Frame frame = cob_id_.frame(8);
    frame.put_little_endian(0, 2, code);
    frame.data[2] = bits;
    if (with_data) std::copy(cause.data.begin(), cause.data.end(), frame.data.begin() + 3);
    if (settings.finish_frame) settings.finish_frame(frame, cause);
    // The oldest gives way, so that the last frame always tells how things stand.
    if (!waiting_.empty() && waiting_.size() >= settings.queue_depth) waiting_.pop_front();
    waiting_.push_back(frame);
    send_next();
}

void EmcyProducer::send_next() {
    if (node_.state() == NodeState::stopped &&
        node_.settings().emcy.in_stopped != EmcySettings::Stopped::send)
        return;
    const Chip& chip = node_.island().chip();
    while (!waiting_.empty() && chip.queued() < chip.queue_depth()) {
        const Time now = node_.clock().now();
        if (now < inhibited_until_) return inhibit_over_.start_at(inhibited_until_);
        inhibited_until_ = now + count_or_0(inhibit_time_) * 100us;
        const Frame frame = waiting_.front();
        waiting_.pop_front();
        node_.send(frame);
    }
}

}  // namespace canisle::canopen
