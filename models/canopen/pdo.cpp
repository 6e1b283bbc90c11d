#include "models/canopen/pdo.hpp"

#include <algorithm>
#include <utility>

namespace canisle::canopen {

namespace {

constexpr int most_pdos = 512;
constexpr std::uint16_t first_rpdo = 0x1400;
constexpr std::uint16_t first_tpdo = 0x1800;
constexpr std::uint16_t mapping_offset = 0x200;

enum Sub : std::uint8_t { identifier = 1, transmission_type, inhibit_time, event_timer = 5, sync_start };

std::uint16_t record_index(int number, PdoMapping::Direction direction) {
    return (direction == PdoMapping::Direction::receive ? first_rpdo : first_tpdo) + number - 1;
}

}  // namespace

TpdoTrigger standard_tpdo_trigger(int type) {
    if (type == 0) return TpdoTrigger::sync_after_event;
    if (type <= 240) return TpdoTrigger::every_nth_sync;
    if (type == 252) return TpdoTrigger::rtr_sampled_at_sync;
    if (type == 253) return TpdoTrigger::rtr;
    return type >= 254 ? TpdoTrigger::event : TpdoTrigger::refused;
}

RpdoTrigger standard_rpdo_trigger(int type) {
    if (type <= 240) return RpdoTrigger::next_sync;
    return type >= 254 ? RpdoTrigger::at_once : RpdoTrigger::refused;
}

Pdo::Pdo(Node& node, int number, PdoMapping::Direction direction)
    : node_(node),
      number_(number),
      mapping_(node, record_index(number, direction) + mapping_offset, direction),
      record_(*node.dictionary().object(record_index(number, direction))) {
    mapping_.guard([this] { return is_valid_in_dictionary(); }, [this] { follow_write(); });
    record_.on_write([this](int) { follow_write(); });
    parameter(identifier)->check([this](std::uint32_t wanted) {
        return node_.check_cob_id({static_cast<std::uint32_t>(parameter(identifier)->raw())}, {wanted});
    });
}

bool Pdo::is_valid_in_dictionary() const { return (parameter(identifier)->raw() & CobId::invalid_bit) == 0; }

void Pdo::configure() {
    const Entry& entry = *parameter(identifier);
    cob_id_ = entry.exists() ? CobId{static_cast<std::uint32_t>(entry.raw())} : CobId{};
    type_ = static_cast<int>(value_or(parameter(transmission_type), 255));
    refresh();
}

void Pdo::follow_write() {
    if (node_.settings().pdo.changes_wait_for_reset) {
        refresh();
    } else {
        configure();
    }
    node_.identifiers_changed();
}

Rpdo::Rpdo(Node& node, int number)
    : Pdo(node, number, PdoMapping::Direction::receive), overdue_(node.clock(), [this] {
          late_ = true;
          node_.report(lateness(), true);
      }) {
    if (Entry* type = parameter(transmission_type)) {
        type->check([this](int wanted) {
            return refuse_if(node_.settings().pdo.rpdo_trigger(wanted) == RpdoTrigger::refused);
        });
    }
}

void Rpdo::refresh() {
    mapping_.resolve();
    const PdoSettings& settings = node_.settings().pdo;
    trigger_ = settings.rpdo_trigger(type_);
    if (trigger_ == RpdoTrigger::refused) trigger_ = RpdoTrigger::at_once;
    deadline_ = milliseconds{settings.rpdo_deadlines ? count_or_0(parameter(event_timer)) : 0};
    stop();
    if (const auto incident = std::exchange(wrong_length_, {})) node_.report(*incident, false);
    if (std::exchange(late_, false)) node_.report(lateness(), false);
}

void Rpdo::stop() {
    waiting_.reset();
    syncs_ = 0;
    overdue_.stop();
}

Incident Rpdo::lateness() const {
    return {Incident::Kind::rpdo_late, number_, static_cast<int>(cob_id_.id()),
            static_cast<int>(deadline_.count())};
}

bool Rpdo::length_is_usable(const Frame& frame) {
    const int expected = mapping_.length();
    const bool is_short = frame.length < expected;
    const bool is_right = frame.length == expected || expected == 0;
    const auto kind = is_short ? Incident::Kind::rpdo_short : Incident::Kind::rpdo_long;
    if (wrong_length_ && (is_right || wrong_length_->kind != kind))
        node_.report(*std::exchange(wrong_length_, {}), false);
    if (is_right) return true;
    wrong_length_ = {kind, number_, static_cast<int>(cob_id_.id()), expected, frame.length};
    node_.report(Incident{*wrong_length_}, true);
    return is_short ? node_.settings().pdo.applies_short_rpdo : node_.settings().pdo.applies_long_rpdo;
}

void Rpdo::receive(const Frame& frame) {
    node_.rpdo_received(number_, frame);
    if (!length_is_usable(frame) || node_.state() != NodeState::operational) return;
    if (deadline_ > 0ms) overdue_.start(deadline_);
    if (std::exchange(late_, false)) node_.report(lateness(), false);
    if (trigger_ == RpdoTrigger::at_once) return apply(frame);
    waiting_ = frame;
}

void Rpdo::sync() {
    if (trigger_ == RpdoTrigger::every_nth_sync && ++syncs_ < type_) return;
    syncs_ = 0;
    if (waiting_) apply(*std::exchange(waiting_, {}));
}

void Rpdo::apply(const Frame& frame) {
    mapping_.apply(frame);
    node_.rpdo_applied(number_);
}

Tpdo::Tpdo(Node& node, int number)
    : Pdo(node, number, PdoMapping::Direction::transmit), timer_(node.clock(), [this] { timer_expired(); }) {
    if (Entry* type = parameter(transmission_type)) {
        type->check([this](int wanted) {
            return refuse_if(node_.settings().pdo.tpdo_trigger(wanted) == TpdoTrigger::refused);
        });
    }
    for (const int sub : {inhibit_time, sync_start}) {
        Entry* entry = parameter(sub);
        if (entry == nullptr) continue;
        entry->check([this, entry](std::int64_t wanted) {
            return refuse_if(wanted != entry->value() && is_valid_in_dictionary() &&
                             !node_.settings().pdo.inhibit_while_valid);
        });
    }
}

void Tpdo::refresh() {
    mapping_.resolve();
    const PdoSettings& settings = node_.settings().pdo;
    trigger_ = settings.tpdo_trigger(type_);
    if (trigger_ == TpdoTrigger::refused) trigger_ = TpdoTrigger::off;
    const int mapped = mapping_.length();
    length_ = static_cast<std::uint8_t>(mapped == 0 ? 0 : std::max(mapped, settings.least_tpdo_length));
    const bool is_timed = trigger_ == TpdoTrigger::event || trigger_ == TpdoTrigger::timer_only;
    inhibit_ = is_timed ? count_or_0(parameter(inhibit_time)) * settings.inhibit_unit : 0ns;
    period_ = milliseconds{is_timed ? count_or_0(parameter(event_timer)) : 0};
    sync_latency_ = settings.tpdo_latency ? settings.tpdo_latency(number_, true) : 0ns;
    event_latency_ = settings.tpdo_latency ? settings.tpdo_latency(number_, false) : 0ns;
    if (running_) start(has_event_);
}

bool Tpdo::is_synchronous() const {
    return trigger_ == TpdoTrigger::sync_after_event || trigger_ == TpdoTrigger::every_nth_sync ||
           trigger_ == TpdoTrigger::rtr_sampled_at_sync;
}

bool Tpdo::carries_only_analog_inputs() const {
    return std::all_of(mapping_.fields().begin(), mapping_.fields().end(),
                       [](const PdoMapping::Field& field) {
                           return IndexRange{0x6400, 0x6404}.contains(field.address.index);
                       });
}

void Tpdo::start(bool with_event) {
    running_ = true;
    syncs_ = 0;
    first_sync_ = static_cast<int>(value_or(parameter(sync_start), 0));
    sampled_.reset();
    has_event_ = with_event && in_use();
    timer_.start(in_use() && period_ > 0ns ? period_ : never);
    flush();
}

void Tpdo::stop() {
    running_ = has_event_ = false;
    inhibited_until_ = {};
    timer_.stop();
}

void Tpdo::flush() {
    if (!has_event_ || trigger_ != TpdoTrigger::event) return;
    if (node_.clock().now() >= inhibited_until_) return transmit(false);
    if (timer_.due() != inhibited_until_) timer_.start_at(inhibited_until_);
}

void Tpdo::timer_expired() {
    if (node_.clock().now() < inhibited_until_) return timer_.start_at(inhibited_until_);
    transmit(false);
}

void Tpdo::sync(int counter) {
    if (trigger_ == TpdoTrigger::rtr_sampled_at_sync) {
        sampled_ = mapping_.sample();
    } else if (trigger_ == TpdoTrigger::sync_after_event) {
        if (has_event_) transmit(true);
    } else if (first_sync_ != 0 && counter != 0) {
        if (counter != first_sync_) return;
        first_sync_ = 0;
        transmit(true);
    } else if (++syncs_ >= type_) {
        syncs_ = 0;
        transmit(true);
    }
}

void Tpdo::remote_request() {
    if (trigger_ == TpdoTrigger::rtr_sampled_at_sync) {
        if (sampled_) send(*sampled_, false);
    } else if (trigger_ == TpdoTrigger::event) {
        note_event();
        flush();
    } else {
        send(mapping_.sample(), false);
    }
}

void Tpdo::transmit(bool on_sync) {
    has_event_ = false;
    if (!on_sync) {
        inhibited_until_ = node_.clock().now() + inhibit_;
        timer_.start(period_ > 0ns ? period_ : never);
    }
    send(mapping_.sample(), on_sync);
}

void Tpdo::send(std::uint64_t data, bool on_sync) {
    Frame frame = cob_id_.frame(length_);
    frame.put_little_endian(0, 8, data);
    node_.send(frame, on_sync ? sync_latency_ : event_latency_);
}

PdoService::PdoService(Node& node) : node_(node), flush_(node.clock(), [this] { flush(); }) {}

void PdoService::bind() {
    for (const auto& [index, object] : node_.dictionary().objects()) {
        if (object.find(identifier) == nullptr) continue;
        if (index >= first_rpdo && index < first_rpdo + most_pdos)
            rpdos_.emplace_back(node_, index - first_rpdo + 1);
        if (index >= first_tpdo && index < first_tpdo + most_pdos)
            tpdos_.emplace_back(node_, index - first_tpdo + 1);
    }
}

void PdoService::configure() {
    for (Rpdo& rpdo : rpdos_) rpdo.configure();
    for (Tpdo& tpdo : tpdos_) tpdo.configure();
}

void PdoService::sort_out() {
    const auto sort = [](auto& all, auto& used, auto& synchronous) {
        used.clear();
        synchronous.clear();
        for (auto& pdo : all) {
            if (pdo.in_use()) used.push_back(&pdo);
            if (pdo.in_use() && pdo.is_synchronous()) synchronous.push_back(&pdo);
        }
    };
    sort(rpdos_, used_rpdos_, synchronous_rpdos_);
    sort(tpdos_, used_tpdos_, synchronous_tpdos_);
}

bool PdoService::analog_events_disabled() const { return value_or(node_.dictionary().find(0x6423), 1) == 0; }

void PdoService::start() {
    using OnStart = PdoSettings::OnStart;
    running_ = true;
    const OnStart rule = node_.settings().pdo.on_start;
    const bool quiet_analog = rule == OnStart::not_analog_while_disabled && analog_events_disabled();
    for (Tpdo& tpdo : tpdos_) {
        if (running_)
            tpdo.start(rule != OnStart::none && !(quiet_analog && tpdo.carries_only_analog_inputs()));
    }
}

void PdoService::stop() {
    running_ = false;
    flush_.stop();
    for (Rpdo& rpdo : rpdos_) rpdo.stop();
    for (Tpdo& tpdo : tpdos_) tpdo.stop();
}

// The loops below count positions and look at running_, because any hook may stop or reconfigure the PDOs.
void PdoService::receive(const Frame& frame) {
    if (frame.remote) {
        for (std::size_t i = 0; running_ && i < used_tpdos_.size(); ++i) {
            Tpdo& tpdo = *used_tpdos_[i];
            if (tpdo.cob_id().matches(frame) && tpdo.answers_rtr()) tpdo.remote_request();
        }
        return;
    }
    for (std::size_t i = 0; running_ && i < used_rpdos_.size(); ++i) {
        if (used_rpdos_[i]->cob_id().matches(frame)) used_rpdos_[i]->receive(frame);
    }
}

void PdoService::sync(int counter) {
    for (std::size_t i = 0; running_ && i < synchronous_tpdos_.size(); ++i)
        synchronous_tpdos_[i]->sync(counter);
    for (std::size_t i = 0; running_ && i < synchronous_rpdos_.size(); ++i) synchronous_rpdos_[i]->sync();
}

void PdoService::signal_event(const Entry& entry) {
    if (!running_) return;
    for (Tpdo* tpdo : used_tpdos_) {
        if (!tpdo->mapping().carries(entry)) continue;
        tpdo->note_event();
        if (tpdo->trigger() == TpdoTrigger::event && !flush_.running()) flush_.start(0ns);
    }
}

void PdoService::flush() {
    flush_.stop();
    for (std::size_t i = 0; running_ && i < used_tpdos_.size(); ++i) used_tpdos_[i]->flush();
}

Tpdo* PdoService::tpdo(int number) {
    for (Tpdo& tpdo : tpdos_) {
        if (tpdo.number() == number) return &tpdo;
    }
    return nullptr;
}

}  // namespace canisle::canopen
