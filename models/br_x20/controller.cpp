// The controller's life: boot, NMT states and the outputs' error values.
#include "models/br_x20/controller.hpp"

#include <algorithm>

#include "models/br_x20/emergencies.hpp"

namespace canisle::br_x20 {

using namespace canopen;

BusController::BusController(Island& island)
    : Device(island),
      link_(*this, {[this] { module_appeared(); }, [this] { set_module_error(true); },
                    [this] { leave_operational(); }}),
      module_objects_(dictionary(), link_, [this](const Entry& entry) { written_.insert(entry.address()); }),
      switch_(island, {[this] { store().erase(area::all); },
                       [this] {
                           configure_modules();
                           store_modules();
                       },
                       [this] { status_changed(); }}),
      firmware_download_(clock(), [this] { status_changed(); }),
      txd_lit_(clock(), [this] { dim_txd(); }) {
    if (switch_.stage() != NodeSwitch::Stage::node) set_node_id(island.node() & 0x7F);
    choose_settings();
    declare_communication_objects();
    declare_settings();
    declare_statistics();
    declare_rack_objects();
    declare_save_commands();
    declare_program_objects();
    configure_modules();
    bind_services();
}

void BusController::load_manufacturer_area() {
    provide_stored_entries();
    store().load(area::manufacturer);
}

void BusController::configure_modules() {
    load_manufacturer_area();
    link_.plan();
    module_objects_.follow_plan();
}

void BusController::resetting(Reset kind) {
    firmware_download_.stop();
    if (kind == Reset::communication) return;
    link_.stop();
    written_.clear();
    module_error_ = false;
    rpdos_blocked_until_ = {};
    cycles_offset_ = 0;
    earliest_start_ = never;
    if (kind != Reset::power_on) return;
    const Duration firmware_start = settings().nmt.boot_time;
    switch_.power_on(firmware_start);
    if (switch_.stage() != NodeSwitch::Stage::node) return;
    set_node_id(switch_.position());
    earliest_start_ = clock().now() + firmware_start;
    show_firmware_version();
    load_manufacturer_area();
}

void BusController::switched_off() {
    firmware_download_.stop();
    txd_lit_.stop();
    switch_.power_off();
    link_.stop();
    configure_modules();
}

Duration BusController::start_delay() const { return microseconds{dictionary().at(0x3000, 0x0A).value()}; }

Duration BusController::boot_time(Reset kind) const {
    if (switch_.stage() != NodeSwitch::Stage::node) return never;
    return Device::boot_time(kind) + (kind == Reset::power_on ? start_delay() : 0ns);
}

// Each module that appears starts the delay anew.
void BusController::module_appeared() {
    if (state() == NodeState::booting && earliest_start_ != never)
        finish_booting_in(std::max(0ns, earliest_start_ - clock().now()) + start_delay());
}

void BusController::load_parameters(Reset kind) {
    if (kind != Reset::communication) configure_modules();
    link_.image().offer_all(false);
    Device::load_parameters(kind);
}

void BusController::parameters_loaded(IndexRange range) {
    if (!range.contains(0x6000)) return;
    link_.image().load();
    apply_bus_settings();
}

void BusController::booted(Reset kind) {
    earliest_start_ = never;
    if (kind != Reset::communication) link_.start();
    link_.report_anew();
}

bool BusController::starts_itself() const { return (dictionary().at(0x1F80).raw() & 0x08) != 0; }

bool BusController::may_enter(NodeState state) const {
    return state != NodeState::operational || !link_.blocks_operational();
}

void BusController::state_changed(NodeState /*before*/, Cause /*cause*/) {
    if (state() == NodeState::stopped) link_.fall_back();
    if (state() == NodeState::operational && link_.image().has_analog_inputs() &&
        pdos().analog_events_disabled())
        emcy().raise(analog_events_off, emergency(analog_events_off));
}

void BusController::leave_operational() {
    if (state() != NodeState::operational) return;
    link_.fall_back();
    enter(NodeState::preop, Cause::error);
}

void BusController::frame_received(const Frame& frame) {
    if (state() >= NodeState::preop && !frame.remote) {
        const auto carries = [&](const Rpdo& rpdo) { return rpdo.cob_id().matches(frame); };
        if (clock().now() < rpdos_blocked_until_ &&
            std::any_of(pdos().rpdos().begin(), pdos().rpdos().end(), carries))
            return;
        if (frame.length == 8 && state() != NodeState::stopped) prepare_for_request(frame);
    }
    Device::frame_received(frame);
}

// Declares the module objects that an SDO request names, be it as its address or in a mapping.
void BusController::prepare_for_request(const Frame& frame) {
    const auto serves = [&](U16 index) {
        return CobId{static_cast<U32>(dictionary().at(index, 1).raw())}.matches(frame);
    };
    if (!serves(0x1200) && !serves(0x1201)) return;
    const int command = frame.data[0] >> 5;
    const bool downloads = command == 1 || command == 6;
    const ObjectAddress address{static_cast<U16>(frame.little_endian(1, 2)), frame.data[3]};
    if (downloads || command == 2 || command == 5) module_objects_.provide(address);
    if (command == 1 && (address.index >> 8 == 0x16 || address.index >> 8 == 0x1A))
        module_objects_.provide({static_cast<U16>(frame.little_endian(6, 2)), frame.data[5]});

    const bool was_loading = firmware_download_.running();
    const bool is_loading =
        (downloads && address == ObjectAddress{0x1F50, 1}) || (was_loading && command == 0);
    firmware_download_.start(is_loading ? settings().sdo.timeout : never);
    if (is_loading != was_loading) status_changed();
}

}  // namespace canisle::br_x20
