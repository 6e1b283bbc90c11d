#include "models/canopen/device.hpp"

#include <algorithm>
#include <utility>

namespace canisle::canopen {

namespace {

using Kind = Incident::Kind;

constexpr std::uint32_t nmt_id = 0x000;
constexpr std::uint8_t communication_error = 0x10;

// How long a reset waits for a reply that nobody acknowledges.
constexpr Duration reply_patience = 100ms;

}  // namespace

Device::Device(Island& island)
    : Node(island),
      sync_(*this, pdos_),
      pdos_(*this),
      emcy_(*this),
      guarding_(*this),
      heartbeat_(*this),
      store_(*this),
      boot_(clock(), [this] { end_boot_time(); }),
      late_reset_(clock(), [this] { reset(*wanted_reset_); }) {}

void Device::bind_services() {
    sdo_servers_.emplace_back(*this, 0);
    for (const auto& [index, object] : dictionary().objects()) {
        if (index > 0x1200 && index < 0x1280) sdo_servers_.emplace_back(*this, index - 0x1200);
    }
    pdos_.bind();
    sync_.bind();
    emcy_.bind();
    guarding_.bind();
    heartbeat_.bind();
    store_.bind();
    store_.load_defaults(area::all);
    configure_services();
}

void Device::configure_services() {
    for (SdoServer& server : sdo_servers_) server.configure();
    emcy_.configure();
    pdos_.configure();
    sync_.configure();
    guarding_.configure();
    heartbeat_.configure();
    identifiers_changed();
}

void Device::reconfigure(IndexRange range) {
    if (range.first <= area::communication.last) configure_services();
    parameters_loaded(range);
}

void Device::identifiers_changed() {
    pdos_.sort_out();
    if (is_searching()) return;
    std::vector<std::uint32_t> ids{nmt_id};
    bool any_extended = false;
    const auto listen = [&](CobId cob_id) {
        if (!cob_id.valid()) return;
        ids.push_back(cob_id.id());
        any_extended |= cob_id.extended();
    };
    listen(sync_.cob_id());
    listen(guarding_.cob_id());
    for (const SdoServer& server : sdo_servers_) listen(server.request_id());
    for (const Rpdo& rpdo : pdos_.rpdos()) listen(rpdo.cob_id());
    for (const Tpdo& tpdo : pdos_.tpdos()) {
        if (tpdo.in_use() && tpdo.answers_rtr()) listen(tpdo.cob_id());
    }
    for (const Heartbeat::Consumer& consumer : heartbeat_.consumers()) {
        if (consumer.watched != 0) ids.push_back(Heartbeat::base_id + consumer.watched);
    }
    if (any_extended) return island().chip().accept_all();
    island().chip().accept_only(std::move(ids));
}

void Device::stop_services() {
    boot_.stop();
    late_reset_.stop();
    wanted_reset_.reset();
    if (search_) search_->stop();
    for (SdoServer& server : sdo_servers_) server.stop();
    pdos_.stop();
    sync_.stop();
    guarding_.stop();
    heartbeat_.stop();
    emcy_.stop();
    incidents_.clear();
    drop_unsent();
}

void Device::power_off() {
    stop_services();
    island().set_state(NodeState::off);
    switched_off();
    store_.load(area::all, true);
    configure_services();
}

void Device::reset(Reset kind) {
    if (!island().powered()) return;
    // A lesser reset must not cut short a boot that has loaded nothing yet.
    if (state() == NodeState::booting) kind = std::min(kind, reset_kind_);
    stop_services();
    island().chip().stop();
    island().set_state(NodeState::booting);
    reset_kind_ = kind;
    if (kind == Reset::power_on) found_rate_.reset();
    resetting(kind);
    finish_booting_in(boot_time(kind));
    status_changed();
}

void Device::reset_after_reply(Reset kind) {
    wanted_reset_ = kind;
    late_reset_.start(busy_time_left() + settings().sdo.reply_time + reply_patience);
}

Duration Device::boot_time(Reset kind) const {
    const NmtSettings& nmt = settings().nmt;
    if (kind == Reset::power_on) return nmt.boot_time;
    return kind == Reset::communication ? nmt.communication_reset_time : nmt.node_reset_time;
}

void Device::finish_booting_in(Duration time) {
    if (state() != NodeState::booting || is_searching()) return;
    boot_delayed_by_ = island().faults().boot_delay;
    boot_.start(after(time, boot_delayed_by_));
}

// A "boot_delay" may have begun meanwhile.
void Device::end_boot_time() {
    const Duration delay = island().faults().boot_delay;
    if (delay > boot_delayed_by_) return boot_.start(delay - std::exchange(boot_delayed_by_, delay));
    find_bit_rate();
}

void Device::find_bit_rate() {
    if (const std::optional<int> fixed = bit_rate()) found_rate_ = fixed;
    if (found_rate_) return come_up();
    if (!search_) {
        BitRateSearch::Method method = settings().nmt.search;
        if (method.rates.empty()) method.rates = island().head().model().controller.searchable;
        search_.emplace(island().chip(), clock(), std::move(method), [this](int rate) {
            found_rate_ = rate;
            come_up();
        });
    }
    search_->start();
    status_changed();
}

void Device::load_parameters(Reset kind) {
    if (kind != Reset::keeping_values)
        store_.load(kind == Reset::communication ? area::communication : area::all);
}

std::optional<Frame> Device::boot_up_message() const {
    return Frame::of(Heartbeat::base_id + node_id(), {0});
}

bool Device::starts_itself() const { return (value_or(dictionary().find(0x1F80), 0) & 0x0D) == 0x08; }

void Device::come_up() {
    const Reset kind = reset_kind_;
    load_parameters(kind);
    reconfigure(kind == Reset::communication ? area::communication : area::all);
    island().chip().start(*found_rate_);
    if (const std::optional<Frame> message = boot_up_message()) send(*message);
    island().set_state(NodeState::preop);
    sync_.start();
    heartbeat_.state_changed();
    state_changed(NodeState::booting, Cause::reset);
    booted(kind);
    status_changed();
    if (starts_itself()) enter(NodeState::operational, Cause::reset);
}

void Device::enter(NodeState state, Cause cause) {
    const NodeState before = this->state();
    if (before < NodeState::preop || state == before || !may_enter(state)) return;
    if (before == NodeState::operational) pdos_.stop();
    island().set_state(state);
    if (state == NodeState::stopped) {
        sync_.stop();
        for (SdoServer& server : sdo_servers_) {
            if (settings().sdo.in_stopped) continue;
            server.stop();
            // The reply that it is working on still goes out, but none that a fault has made late.
            withdraw(server.response_id(), clock().now() + settings().sdo.reply_time + busy_time_left());
        }
    } else {
        sync_.start();
    }
    heartbeat_.state_changed();
    emcy_.send_waiting();
    state_changed(before, cause);
    if (state == NodeState::operational && this->state() == state) pdos_.start();
    status_changed();
}

void Device::force_state(NodeState state) {
    if (state == NodeState::booting) return reset(Reset::node);
    if (state != NodeState::off) enter(state, Cause::command);
}

void Device::nmt_command(std::uint8_t command) {
    switch (command) {
        case 0x01: return enter(NodeState::operational, Cause::command);
        case 0x02: return enter(NodeState::stopped, Cause::command);
        case 0x80: return enter(NodeState::preop, Cause::command);
        case 0x81: return reset(Reset::node);
        case 0x82: return reset(Reset::communication);
        default: return;
    }
}

void Device::frame_received(const Frame& frame) {
    if (state() < NodeState::preop) {
        if (search_) search_->frame_received();
        return;
    }
    if (is_deaf()) return;
    if (frame.remote) {
        if (guarding_.cob_id().matches(frame)) guarding_.request_received();
        return pdos_.receive(frame);
    }
    if (frame.id == nmt_id && !frame.extended) {
        if (frame.length == 2 && (frame.data[1] == 0 || frame.data[1] == node_id()))
            nmt_command(frame.data[0]);
        return;
    }
    if (sync_.cob_id().matches(frame)) return sync_.receive(frame);
    pdos_.receive(frame);
    if ((frame.id & ~0x7FU) == Heartbeat::base_id && !frame.extended) heartbeat_.receive(frame);
    serve_sdo(frame);
}

void Device::serve_sdo(const Frame& frame) {
    if (state() < NodeState::preop || (state() == NodeState::stopped && !settings().sdo.in_stopped)) return;
    for (SdoServer& server : sdo_servers_) {
        if (!server.request_id().matches(frame) || !server.enabled()) continue;
        const auto is_in_the_way = [&](const SdoServer& other) {
            return &other != &server && other.amid_transfer();
        };
        return server.receive(frame,
                              settings().sdo.lock_out != Abort::none &&
                                  std::any_of(sdo_servers_.begin(), sdo_servers_.end(), is_in_the_way));
    }
}

void Device::frame_sent(const Frame& frame) {
    if (sync_.produces() && sync_.cob_id().matches(frame)) sync_.receive(frame);
    emcy_.send_waiting();
    for (SdoServer& server : sdo_servers_) server.frame_sent(frame);
    end_overrun();
    if (wanted_reset_ && has_sent_all()) late_reset_.start(0ns);
}

void Device::noise_heard() {
    if (search_) search_->noise_heard();
}

void Device::can_status_changed(CanStatus /*before*/) {
    const auto follow = [this](Kind kind, bool active) {
        if (active != has_incident(kind)) report({kind}, active);
    };
    // Errors come from the mildest up, and go from the worst down.
    const CanStatus status = island().chip().status();
    if (status.warning) follow(Kind::bus_warning, true);
    if (status.state != CanState::active) follow(Kind::bus_passive, true);
    follow(Kind::bus_off, status.state == CanState::bus_off);
    if (status.state == CanState::active) follow(Kind::bus_passive, false);
    if (!status.warning) follow(Kind::bus_warning, false);
}

bool Device::has_incident(Kind kind) const {
    return std::any_of(incidents_.begin(), incidents_.end(),
                       [kind](const Incident& incident) { return incident.kind == kind; });
}

void Device::report(const Incident& incident, bool active) {
    if (state() < NodeState::preop) return;
    std::erase_if(incidents_, [&](const Incident& other) { return other.key() == incident.key(); });
    if (active) {
        incidents_.push_back(incident);
        incident_began(incident);
    } else {
        incident_ended(incident);
    }
    status_changed();
}

std::optional<Emergency> Device::emergency_for(const Incident& incident) const {
    switch (incident.kind) {
        case Kind::life_guarding:
        case Kind::heartbeat: return Emergency{0x8130, communication_error};
        case Kind::sync_lost: return Emergency{0x8100, communication_error};
        case Kind::bus_passive: return Emergency{0x8120, communication_error};
        case Kind::bus_off: return Emergency{0x8140, communication_error};
        case Kind::transmit_overrun: return Emergency{0x8110, communication_error};
        case Kind::rpdo_short: return Emergency{0x8210, communication_error};
        case Kind::rpdo_long: return Emergency{0x8220, communication_error};
        case Kind::rpdo_late: return Emergency{0x8250, communication_error};
        default: return std::nullopt;
    }
}

void Device::incident_began(const Incident& incident) {
    if (const std::optional<Emergency> error = emergency_for(incident)) emcy_.raise(incident.key(), *error);
    const Kind kind = incident.kind;
    if (kind == Kind::life_guarding || kind == Kind::heartbeat || kind == Kind::bus_off ||
        (kind == Kind::sync_lost && settings().sync.loss_is_failure)) {
        communication_failed(incident);
        apply_error_behaviour(1);
    }
    if (kind == Kind::life_guarding && state() == NodeState::stopped &&
        settings().error_control.life_guarding_leaves_stopped)
        enter(NodeState::preop, Cause::error);
}

void Device::incident_ended(const Incident& incident) { emcy_.clear(incident.key()); }

void Device::apply_error_behaviour(int sub) {
    follow_error_behaviour(static_cast<int>(value_or(dictionary().find(0x1029, sub), 0)));
}

void Device::follow_error_behaviour(int value) {
    if (value == 0 && state() == NodeState::operational) enter(NodeState::preop, Cause::error);
    if (value == 2) enter(NodeState::stopped, Cause::error);
}

void Device::publish(Entry& entry, std::int64_t value) {
    const std::uint64_t before = entry.raw();
    entry.set(value);
    if (entry.raw() != before) signal_event(entry);
}

}  // namespace canisle::canopen
