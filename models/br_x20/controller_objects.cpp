// The controller's communication objects, settings and statistics.
#include <algorithm>

#include "models/br_x20/controller.hpp"
#include "models/br_x20/emergencies.hpp"
#include "models/canopen/standard_objects.hpp"

namespace canisle::br_x20 {

using namespace canopen;

namespace {

constexpr int pdo_count = 32;
constexpr int mapping_entries = 64;
constexpr int default_cycle_us = 1000;
constexpr int advanced_mapping_on = 0x80;
constexpr int advanced_mapping_off = 0x81;
constexpr Abort no_sdo_connection{0x060A0023};

constexpr int cycle_counter = 0x10;
constexpr std::array<std::pair<int, const char*>, 14> statistics{{{0x11, "Cycles with the break flag"},
                                                                  {0x12, "Synchronous errors"},
                                                                  {0x13, "Synchronous timing errors"},
                                                                  {0x14, "Synchronous frame errors"},
                                                                  {0x15, "Synchronous CRC errors"},
                                                                  {0x16, "Synchronous collisions"},
                                                                  {0x17, "Asynchronous errors"},
                                                                  {0x18, "Asynchronous timing errors"},
                                                                  {0x19, "Asynchronous frame errors"},
                                                                  {0x1A, "Asynchronous CRC errors"},
                                                                  {0x1B, "Asynchronous collisions"},
                                                                  {0x1C, "Modules failed"},
                                                                  {0x1D, "Modules newly found"},
                                                                  {0x20, "Access violations"}}};

}  // namespace

void BusController::choose_settings() {
    const Options& options = island().options();
    Settings& all = settings();
    all.nmt = {options.duration("boot_time"),
               options.duration("reset_time"),
               options.duration("reset_time"),
               {.dwell = options.duration("search_time")}};
    all.identifiers.extended = options.flag("extended_identifiers");

    all.sdo.block = options.flag("sdo_block");
    all.sdo.reply_time = all.error_control.guard_reply_time = options.duration("reply_time");
    all.sdo.lock_out = no_sdo_connection;

    all.pdo.tpdo_trigger = [](int type) {
        return type == 0xFE ? TpdoTrigger::refused : standard_tpdo_trigger(type);
    };
    all.pdo.rpdo_trigger = [](int type) {
        if (type <= 1) return RpdoTrigger::next_sync;
        if (type <= 0xF0) return RpdoTrigger::every_nth_sync;
        return type == 0xFF ? RpdoTrigger::at_once : RpdoTrigger::refused;
    };
    all.pdo.rpdo_deadlines = false;
    all.pdo.inhibit_while_valid = all.pdo.mapping_while_valid = !options.flag("strict_pdo_setup");
    all.sync.can_produce = false;

    all.emcy.clearance = EmcySettings::Clearance::with_data_then_empty;
    all.emcy.queue_depth = 63;
    all.emcy.finish_frame = [this](Frame& frame, const Emergency& cause) { finish_emergency(frame, cause); };
    all.store.write_time = options.duration("store_time");
    island().chip().set_queue_depth(options.integer("transmit_queue"));
}

void BusController::declare_communication_objects() {
    Dictionary& od = dictionary();
    const Options& options = island().options();
    const auto option = [&](const char* name) { return static_cast<U32>(options.integer(name)); };
    add_device_type(od, io_device_type(true, true, true, true));
    od.at(0x1001).on_read([this] { return shown_register(emcy().error_register()); });
    add_error_history(od, 32);
    add_sync(od, false);
    add_names(od, island().head().model().name, options.text("hardware_version"), "V");
    add_guarding(od);
    add_store_commands(od, {1, 2, 3, 4});
    add_emcy(od, true);
    add_heartbeat(od, static_cast<int>(option("heartbeat_consumers")));
    add_identity(od, {option("vendor_id"), option("product_code"), 0, option("controller_serial_number")});
    od.array<U32>(0x1020, "Verify configuration", 2).writable().stored();

    Object& behaviour = od.array<U8>(0x1029, "Error behaviour", 0);
    behaviour[0].set_default(0x80);
    behaviour.add<U8>(1, "Communication error").writable().stored().check([](int value) {
        return refuse_if(value > 2);
    });
    behaviour.add<U8>(0x80, "Advanced mapping", advanced_mapping_off)
        .writable()
        .check([](int value) {
            return refuse_if(value != advanced_mapping_on && value != advanced_mapping_off);
        })
        .on_write([this](int value) { link_.image().offer_all(value == advanced_mapping_on); });

    add_sdo_server(od);
    add_sdo_server(od, 1);
    for (int number = 1; number <= pdo_count; ++number) {
        PdoLayout layout{.plus_node_id = number <= 4,
                         .mapping_entries = mapping_entries,
                         .highest_sub = 5,
                         .has_sub_4 = true};
        layout.cob_id = predefined_rpdo_id(number);
        add_rpdo(od, number, layout);
        layout.cob_id = predefined_tpdo_id(number);
        add_tpdo(od, number, layout);
    }
    od.variable<U32>(0x1F80, "NMT start-up").writable().stored();
    od.at(0x6423).on_write([this](bool enabled) {
        if (enabled) emcy().clear(analog_events_off);
    });
}

// The counts in sub-index 0 are the manual's, though it lists higher sub-indices.
void BusController::declare_settings() {
    Dictionary& od = dictionary();
    Object& bus = od.record(0x2041, "Bus controller settings", 4);
    bus.add<bool>(4, "Recover from bus-off", 1);
    bus.add<bool>(5, "Hold emergencies in Stopped");
    bus.writable().stored().on_write([this](int) { apply_bus_settings(); });

    const auto revealed = [&od] { return od.at(0x3000, 0x10).raw() != 0; };
    Object& cycle = od.record(0x3000, "Configuration of the I/O cycle", 15);
    cycle.add<U8>(0x01, "Mode").check([](int mode) { return refuse_if(mode != 0); });
    cycle.add<U8>(0x02, "Cycle time set", 6).range(0, 7);
    cycle.add<U32>(0x0A, "I/O bus start delay", 1'500'000).range(0, 35'000'000);
    cycle.add<bool>(0x0B, "Do not start unconfigured modules");
    cycle.add<bool>(0x0F, "Skip missing modules");
    cycle.add<bool>(0x12, "Module emergencies in mode 1").exists_if(revealed);
    cycle.stored();
    Entry& shortest = cycle.add<U16>(0x0C, "Minimum response time", default_cycle_us);
    Entry& longest = cycle.add<U16>(0x0D, "Maximum response time", default_cycle_us);
    Entry& mean = cycle.add<U16>(0x0E, "Mean response time", default_cycle_us);
    shortest.on_write([&shortest] { shortest.set(0xFFFF); });
    longest.on_write([&longest] { longest.set(0); });
    mean.on_write([this, &shortest, &longest, &mean] {
        shortest.set(0xFFFF);
        longest.set(0);
        mean.set(link_.cycle().length() / 1us);
    });
    cycle.add<bool>(0x10, "Reveal hidden entries");
    cycle.add<bool>(0x11, "Store the module configuration").exists_if(revealed).on_write([this](bool wanted) {
        if (!wanted) return;
        stay_busy(settings().store.write_time, false);
        store_modules();
    });
    cycle.writable();

    const Duration unit = island().options().duration("diagnosis_time_unit");
    Object& outputs = od.record(0x3001, "Configuration of output behaviour", 10);
    outputs.add<U32>(0x03, "Output diagnosis time")
        .writable()
        .on_read([this, unit] {
            return (std::max(0ns, rpdos_blocked_until_ - clock().now()) + unit - 1ns) / unit;
        })
        .on_write([this, unit](U32 time) { rpdos_blocked_until_ = after(clock().now(), unit * time); });
    outputs.add<U8>(0x04, "Error reaction").writable().stored();
    outputs.add<U8>(0x0A, "Clear the module error LED").with_access(Access::wo).on_write([this] {
        set_module_error(false);
    });
}

void BusController::apply_bus_settings() {
    const bool recovers = dictionary().at(0x2041, 4).raw() != 0;
    const bool holds = dictionary().at(0x2041, 5).raw() != 0;
    island().chip().set_automatic_recovery(recovers);
    settings().emcy.in_stopped = holds ? EmcySettings::Stopped::hold : EmcySettings::Stopped::send;
}

void BusController::declare_statistics() {
    Object& object = dictionary().record(0x3011, "Statistics", 32);
    object.add<U32>(0x01, "Sum of the counters")
        .on_read([&object] {
            std::int64_t sum = 0;
            for (const auto& [sub, name] : statistics) sum += object[sub].value();
            return sum;
        })
        .on_write([this, &object] {
            for (const auto& [sub, name] : statistics) object[sub].set(0);
            cycles_offset_ = -link_.cycles();
        });
    object.add<U32>(cycle_counter, "I/O bus cycles")
        .on_read([this] { return link_.cycles() + cycles_offset_; })
        .on_write([this](std::int64_t count) { cycles_offset_ = count - link_.cycles(); });
    for (const auto& [sub, name] : statistics) object.add<U32>(sub, name);
    object.writable();
    object.add<U8>(0x05, "CAN receive errors").on_read([this] {
        return std::min(island().chip().rec(), 255);
    });
    object.add<U8>(0x06, "CAN transmit errors").on_read([this] {
        return std::min(island().chip().tec(), 255);
    });
    object.add<U16>(0x30, "Index of the first bad entry");
    object.add<U8>(0x31, "Sub-index of the first bad entry");
    object.add<U32>(0x32, "Error code of the first bad entry");
    object.add<U32>(0x33, "Entries left");
}

void BusController::declare_rack_objects() {
    Dictionary& od = dictionary();
    Object& list = od.array<U16>(0x1027, "Module list", link_.slots()).ends_at_count();
    list[0].on_read([this] {
        int count = link_.slots();
        while (count > 0 && !link_.station(count - 1).plan.found) --count;
        return count;
    });
    list.on_read([this](int sub) {
        const Station& station = link_.station(sub - 1);
        return station.plan.found ? station.module->hardware_id() : 0;
    });
    od.variable<U8>(0x30A1, "Number of physical slots", link_.slots());

    Object& status = od.array<U32>(0x30B2, "Network status", 8).ends_at_count();
    status[0].on_read([this] { return (link_.extent() + 31) / 32; });
    status.on_read([this](int sub) {
        U32 bits = 0;
        for (int position = 32 * (sub - 1); position < std::min(32 * sub, most_modules); ++position) {
            if (link_.station(position).status == Station::running) bits |= 1U << position % 32;
        }
        return bits;
    });
}

}  // namespace canisle::br_x20
