// The station's life: boot, NMT states and watchdogs.
#include "models/lenze_ip20/gateway.hpp"

#include <fmt/core.h>

namespace canisle::lenze_ip20 {

using Stage = CodingSwitch::Stage;

Gateway::Gateway(Island& island, const StationType& station)
    : Device(island),
      rack_(island, station),
      image_(*this, rack_, [this](std::size_t place) { report_module(place); }),
      switch_(island, station.is_eco,
              [this] {
                  set_node_id(switch_.node());
                  if (switch_.stage() == Stage::accepted && !memory_failed_) finish_booting_in(0ns);
                  status_changed();
              }),
      protocol_(switch_.protocol()),
      alarms_(rack_.places().size()),
      short_circuit_(clock(), [this] { apply_error_behaviour(2); }),
      loss_noticed_(clock(), [this] { report_lost_module(); }),
      queue_depth_(island.chip().queue_depth()),
      silent_while_passive_(island.options().flag("silent_while_passive")),
      passive_time_(island.options().duration("passive_time")),
      passive_too_long_(clock(), [this] { restart_passive_chip(); }) {
    if (island.node() < 1 || island.node() > 63)
        island.warn(
            fmt::format("addresses run from 1 to 63, so with the coding switch at {} the station stays mute",
                        island.node()));
    choose_settings();
    declare_communication_objects();
    declare_pdos();
    declare_vendor_objects();
    fit_data_sheet_to_rack();
    set_protocol(protocol_);
    scan_rack();
    bind_services();
}

Duration Gateway::boot_time(Reset kind) const {
    return switch_.stage() == Stage::accepted && !memory_failed_ ? Device::boot_time(kind) : never;
}

// On the system bus, a reset has "no effects" on the parameters.
canopen::Reset Gateway::plain_reset() const {
    return protocol_ == Protocol::system_bus ? Reset::keeping_values : Reset::node;
}

void Gateway::resetting(Reset kind) {
    stop_watchdogs();
    short_circuit_.stop();
    passive_too_long_.stop();
    island().chip().set_queue_depth(queue_depth_);
    set_heartbeat(false);
    std::fill(alarms_.begin(), alarms_.end(), 0);
    if (kind != Reset::communication) image_.stop();
    if (kind != Reset::power_on) return;
    memory_failed_ = memory_is_broken_;
    switch_.power_on();
    set_node_id(switch_.node());
}

void Gateway::switched_off() {
    stop_watchdogs();
    short_circuit_.stop();
    loss_noticed_.stop();
    passive_too_long_.stop();
    switch_.power_off();
    image_.stop();
    image_.cut(0);
    lost_.reset();
}

void Gateway::parameters_loaded(IndexRange range) {
    if (range.contains(0x6000)) image_.load();
}

void Gateway::booted(Reset kind) {
    booted_at_ = clock().now();
    if (kind != Reset::communication) image_.start(found_);
    report_boot(kind);
}

void Gateway::nmt_command(std::uint8_t command) {
    if ((command == 0x81 || command == 0x82) && protocol_ == Protocol::system_bus)
        return reset(Reset::keeping_values);
    // With 1029h at "no state changed", a start is the only way to acknowledge a timeout.
    if (command == 0x01) clear_timeouts();
    Device::nmt_command(command);
}

void Gateway::state_changed(NodeState /*before*/, canopen::Cause /*cause*/) {
    stop_watchdogs();
    image_.follow_pdos();
    if (state() == NodeState::stopped) image_.fall_back();
    if (state() != NodeState::operational) return;
    clear_timeouts();
    set_heartbeat(true);
    // A short circuit that is still there counts anew.
    if (rack_.station().is_compact()) report_module(0);
}

void Gateway::follow_error_behaviour(int value) {
    // The emergency has to leave first.
    if (value == 3) return reset_after_reply(plain_reset());
    Device::follow_error_behaviour(value);
}

void Gateway::rpdo_received(int number, const Frame& /*frame*/) {
    const milliseconds patience{rpdo_times_[number - 1]->value()};
    rpdo_watchdogs_[number - 1].start(patience > 0ms ? patience : never);
    report_overdue_rpdo(number, false);
}

void Gateway::rpdo_overdue(int number) {
    report_overdue_rpdo(number, true);
    image_.fall_back();
    apply_error_behaviour(1);
}

void Gateway::stop_watchdogs() {
    for (Timer& watchdog : rpdo_watchdogs_) watchdog.stop();
}

// "Heartbeat": the producer starts on the change to Operational. Until then, guarding goes on.
void Gateway::set_heartbeat(bool wanted) {
    using Producer = canopen::ErrorControlSettings::Producer;
    Entry& period = dictionary().at(0x1017);
    const bool runs = wanted && protocol_ == Protocol::canopen && period.value() != 0;
    settings().error_control.heartbeat = runs ? Producer::once_operational : Producer::never;
    // The services follow the new rule by their write hooks.
    if (runs) period.write(period.value());
}

// "Operating state of system bus": in Warning the station can no longer transmit. The chip still repeats what
// it holds, which is how it gets active again after a cable break.
void Gateway::can_status_changed(CanStatus before) {
    Chip& chip = island().chip();
    const bool is_silent = silent_while_passive_ && chip.status().state == CanState::passive;
    const bool was_silent = chip.queue_depth() == 0;
    chip.set_queue_depth(is_silent ? 0 : queue_depth_);
    if (is_silent && !was_silent) lost_before_passive_ = chip.frames_lost();
    Device::can_status_changed(before);
    watch_passive_chip();
    if (!was_silent || is_silent) return;

    emcy().send_waiting();
    if (state() != NodeState::operational || chip.frames_lost() == lost_before_passive_) return;
    for (int number = 1; number <= rack_.station().pdos(); ++number) pdos().tpdo(number)->note_event();
    pdos().flush();
}

void Gateway::frame_sent(const Frame& frame) {
    Device::frame_sent(frame);
    watch_passive_chip();
}

void Gateway::watch_passive_chip() {
    passive_too_long_.start(island().chip().queue_depth() == 0 ? passive_time_ : never);
}

// Only frames that get through lower the transmit error counter, so a silent chip would stay passive for
// ever.
void Gateway::restart_passive_chip() {
    Chip& chip = island().chip();
    if (chip.queued() > 0 || chip.tec() < 128) return;
    const CanStatus before = chip.status();
    chip.start(chip.bit_rate());
    can_status_changed(before);
}

// The manual gives latencies but no cycle, so its fixed processing time stands for one.
Time Gateway::next_io_cycle() const {
    if (state() < NodeState::preop) return never;
    const Time now = clock().now();
    return now + processing_time - (now - booted_at_) % processing_time;
}

// By "Fault messages", plugging the module in again is not enough: the gateway has to restart.
void Gateway::module_presence_changed(Slot& /*slot*/) {
    const std::size_t reachable = rack_.reachable();
    if (!island().powered() || reachable >= lost_.value_or(found_)) return;
    image_.cut(reachable);
    lost_ = reachable;
    loss_noticed_.start(processing_time);
}

std::vector<Identifier> Gateway::identifiers() const {
    std::vector<Identifier> list = Device::identifiers();
    for (Identifier& use : list) {
        // Lenze's own masters always send eight bytes.
        if (use.kind == Identifier::Kind::process_data && !use.sends && use.length < 8) use.length = -1;
    }
    return list;
}

std::vector<std::string> Gateway::hints() const {
    if (island().powered() && memory_failed_) return {"its memory test has failed"};
    if (island().powered() && switch_.stage() != Stage::accepted)
        return {"its coding switch has not given it an address from 1 to 63"};
    std::vector<std::string> list = Device::hints();
    if (state() == NodeState::booting && !rack_.station().is_compact())
        list.emplace_back("a gateway needs about 10 s after power-on");
    if (state() < NodeState::preop) return list;

    if (island().chip().queue_depth() == 0)
        list.emplace_back("it is error passive, and so sends nothing new");
    if (protocol_ == Protocol::system_bus)
        list.emplace_back(
            "it speaks the system bus protocol, in which PDO1 is on 300h and 2FFh plus the node id");
    const auto check_pdos = [&](const auto& pdos, int first_index, const char* name) {
        for (const canopen::Pdo& pdo : pdos) {
            const int index = first_index + pdo.number() - 1;
            if (dictionary().at(index, 1).raw() != pdo.cob_id().raw ||
                dictionary().at(index, 2).value() != pdo.type())
                list.push_back(fmt::format(
                    "the new identifier or type of {}{} waits for a reset, such as by 2358:00 = 1", name,
                    pdo.number()));
        }
    };
    check_pdos(pdos().rpdos(), 0x1400, "RPDO");
    check_pdos(pdos().tpdos(), 0x1800, "TPDO");
    for (const canopen::Tpdo& tpdo : pdos().tpdos()) {
        if (tpdo.in_use() && tpdo.trigger() == canopen::TpdoTrigger::timer_only && !tpdo.has_event_timer())
            list.push_back(
                fmt::format("TPDO{} has type 254, which here sends only by the event time, and that is 0",
                            tpdo.number()));
    }
    if (image_.has_waiting_parameters())
        list.emplace_back("new module parameters wait for a reset, such as by 2358:00 = 1");
    for (const ProcessImage::Unit& unit : image_.units()) {
        if (unit.refuses_parameters)
            list.push_back(
                fmt::format("the module in slot {} refuses its parameters", unit.place.slot.position()));
    }
    if (lost_.value_or(found_) < rack_.places().size())
        list.push_back(
            fmt::format("its backplane ends behind slot {}, until the rack is whole and the gateway restarts",
                        lost_.value_or(found_)));
    if (dictionary().at(0x1017).value() != 0) {
        if (protocol_ == Protocol::system_bus)
            list.emplace_back("the system bus protocol has no heartbeat producer");
        if (protocol_ == Protocol::canopen &&
            settings().error_control.heartbeat == canopen::ErrorControlSettings::Producer::never)
            list.emplace_back("its heartbeat begins only when it enters Operational");
    }
    return list;
}

}  // namespace canisle::lenze_ip20
