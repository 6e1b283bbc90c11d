// The station's part of the "Index table", and its departures from CiA 301.
#include <algorithm>

#include "models/lenze_ip20/gateway.hpp"

namespace canisle::lenze_ip20 {
namespace {

using namespace canopen;
using U8 = std::uint8_t;
using U16 = std::uint16_t;
using U32 = std::uint32_t;

// "Identifier of the process data objects", by Protocol. The index table misprints three of them.
constexpr std::array<std::array<U32, 10>, 2> rpdo_bases{
    {{0x300, 0x280, 0x200, 0x340, 0x400, 0x440, 0x480, 0x500, 0x540, 0x680},
     {0x200, 0x300, 0x400, 0x500, 0x780, 0x240, 0x340, 0x440, 0x540, 0x7C0}}};
constexpr std::array<std::array<U32, 10>, 2> tpdo_bases{
    {{0x2FF, 0x27F, 0x180, 0x380, 0x1C0, 0x2C0, 0x3C0, 0x4C0, 0x6C0, 0x7C0},
     {0x180, 0x280, 0x380, 0x480, 0x680, 0x1C0, 0x2C0, 0x3C0, 0x4C0, 0x6C0}}};

U32 vendor_abort_code(Abort code) {
    if (code == Abort::no_object) return 0x06060000;
    return code == Abort::no_sub_index ? 0x06050000 : 0x06030000;
}

TpdoTrigger tpdo_trigger(int type) {
    if (type == 0) return TpdoTrigger::off;
    if (type <= 240) return TpdoTrigger::every_nth_sync;
    if (type == 254) return TpdoTrigger::timer_only;
    return type == 255 ? TpdoTrigger::event : TpdoTrigger::refused;
}

RpdoTrigger rpdo_trigger(int type) {
    return type == 254 ? RpdoTrigger::refused : standard_rpdo_trigger(type);
}

bool is_mapping(U16 index) { return (index & 0xFF00) == 0x1600 || (index & 0xFF00) == 0x1A00; }

// It reads 0, and acts on a 1.
void add_command(Dictionary& od, U16 index, std::string name, std::function<void()> action) {
    od.variable<U8>(index, std::move(name))
        .writable()
        .range(0, 1)
        .on_read([] { return 0; })
        .on_write([action = std::move(action)](int value) {
            if (value == 1) action();
        });
}

}  // namespace

void Gateway::choose_settings() {
    const Options& options = island().options();
    Settings& rules = settings();
    rules.nmt.boot_time = options.duration("boot_time");
    rules.nmt.node_reset_time = rules.nmt.communication_reset_time = options.duration("reset_time");
    rules.identifiers = {.refuse_restricted = false, .change_while_valid = true};

    rules.sdo.block = false;
    // The manual gives no data types, and its examples write every object with four bytes.
    rules.sdo.surplus = SdoSettings::Surplus::zero_or_sign;
    rules.sdo.extends_short_writes = true;
    rules.sdo.reply_time = rules.error_control.guard_reply_time = options.duration("reply_time");
    rules.sdo.abort_code = vendor_abort_code;

    rules.pdo.tpdo_trigger = tpdo_trigger;
    rules.pdo.rpdo_trigger = rpdo_trigger;
    rules.pdo.on_start = PdoSettings::OnStart::all;
    rules.pdo.inhibit_unit = 1ms;
    rules.pdo.has_valid_bit = false;
    rules.pdo.inhibit_while_valid = rules.pdo.mapping_while_valid = rules.pdo.mapping_while_counted = true;
    rules.pdo.changes_wait_for_reset = true;
    rules.pdo.partial_entries = true;

    rules.error_control.heartbeat = ErrorControlSettings::Producer::never;
    rules.sync.lost_after_periods = 1;
    rules.sync.loss_is_failure = true;
    rules.emcy.clearance = EmcySettings::Clearance::last_only;
    rules.store.groups = {{1, area::all}};
    rules.store.write_time = options.duration("store_time");
}

void Gateway::declare_communication_objects() {
    Dictionary& od = dictionary();
    const Options& options = island().options();
    const StationType& station = rack_.station();
    const auto number = [&](const char* name) { return static_cast<U32>(options.integer(name)); };

    add_device_type(od, 0);
    add_error_history(od, static_cast<int>(number("error_history")));
    od.array<U32>(0x1004, "Number of supported PDOs", 2, station.pdos() * 0x10001);
    add_sync(od);
    od.at(0x1005).check([](U32 raw) {
        const U32 id = raw & ~(CobId::no_rtr_bit | CobId::invalid_bit);
        return refuse_if(id < 128 || id > 2047);
    });
    add_names(od, options.text("device_name"), options.text("hardware_version"),
              options.text("software_version"));
    od.variable<U8>(0x100B, "Node ID").plus_node_id();
    add_guarding(od);
    od.variable<U32>(0x100E, "Node Guarding identifier", 0x700).plus_node_id();
    add_store_commands(od, {1});
    od.variable<U32>(0x1014, "COB-ID emergency", 0x80).plus_node_id();
    add_heartbeat(od, station.is_compact() ? 1 : 5);
    add_identity(od, {number("vendor_id"), number("product_code"), number("revision")});
    if (!station.is_compact()) add_module_list(od, std::vector<U16>(32));
    add_error_behaviour(od, station.is_compact() ? 2 : 1, 3);

    add_sdo_server(od);
    Object& second = od.record(0x1201, "SDO server parameter 2", 2).exists_if([this] {
        return protocol_ == Protocol::system_bus;
    });
    second.add<U32>(1, "COB-ID client to server").plus_node_id();
    second.add<U32>(2, "COB-ID server to client").plus_node_id();
}

void Gateway::declare_pdos() {
    Dictionary& od = dictionary();
    const U32 flags = island().options().flag("pdo_valid_bit") ? CobId::invalid_bit | CobId::no_rtr_bit : 0;
    for (int number = 1; number <= rack_.station().pdos(); ++number) {
        add_rpdo(od, number, {});
        add_tpdo(od, number, {.highest_sub = 5});
        for (const int index : {0x1400 + number - 1, 0x1800 + number - 1}) {
            Entry& identifier = od.at(index, 1);
            if (flags == 0) identifier.range(385, 2047);
            identifier.check([flags](U32 raw) {
                return refuse_if((raw & CobId::invalid_bit) == 0 && (raw & ~flags) < 385);
            });
            od.at(index + 0x200).check([this](int count) {
                wanted_mapping_count_ = count;
                return Abort::none;
            });
        }
    }
}

void Gateway::declare_vendor_objects() {
    Dictionary& od = dictionary();
    od.variable<U8>(0x2001, "CAN baud rate").on_read([this] {
        return std::find(bit_rates.begin(), bit_rates.end(), switch_.bit_rate()) - bit_rates.begin();
    });
    add_command(od, 0x2003, "Save", [this] {
        stay_busy(settings().store.write_time, false);
        store().save(area::all);
        parameters_stored(area::all);
    });
    od.variable<U8>(0x2004, "Mode setting").writable().stored().range(0, 2);
    add_command(od, 0x2100, "Default setting", [this] { restore_factory_setting(); });
    add_command(od, 0x2358, "CAN reset node", [this] { reset_after_reply(Reset::keeping_values); });
    od.variable<U8>(0x2359, "CAN state").on_read([this] {
        const CanState chip = island().chip().status().state;
        if (chip != CanState::active) return chip == CanState::passive ? 2 : 3;
        return state() == NodeState::operational ? 0 : 1;
    });
    od.variable<U8>(0x2360, "Property function forcing").writable().range(0, 1);
    od.variable<U8>(0x2361, "CAN mode");

    Object& times = od.array<U16>(0x2400, "Timer value", rack_.station().pdos());
    times.writable().stored().on_write([this](int sub) { rpdo_watchdogs_[sub - 1].stop(); });
    for (const Entry* entry : times.elements()) {
        rpdo_times_.push_back(entry);
        rpdo_watchdogs_.emplace_back(
            clock(), [this, entry] { rpdo_overdue(entry->address().sub); }, Phase::settled);
    }

    if (!rack_.station().is_compact()) return;
    od.variable<U16>(0x2410, "Time-out short circuit monitoring", 2).writable().stored();
    od.variable<U32>(0x2500, "Dummy object for PDO mapping").writable().mappable().on_read([] { return 0; });
}

// The station answers for all the manual's sub-indices, but a configuration tool should offer only those that
// the rack uses.
void Gateway::fit_data_sheet_to_rack() {
    for (const auto& [index, declared] : dictionary().objects()) {
        if (declared.code() != ObjectCode::array || (index != 0x1027 && index < 0x4000)) continue;
        Object& array = *dictionary().object(index);
        const Entry& count = array[0];
        if (array.exists())
            array.exists_if([this, &count] { return !writes_data_sheet_ || count.value() > 0; });
        for (Entry* entry : array.elements())
            entry->exists_if([this, &count, sub = entry->address().sub] {
                return !writes_data_sheet_ || sub <= count.value();
            });
    }
}

std::optional<std::string> Gateway::data_sheet(bool configured) const {
    writes_data_sheet_ = true;
    std::optional<std::string> text = Device::data_sheet(configured);
    writes_data_sheet_ = false;
    return text;
}

// Only the defaults change here.
void Gateway::set_protocol(Protocol protocol) {
    protocol_ = protocol;
    Dictionary& od = dictionary();
    const bool is_system_bus = protocol == Protocol::system_bus;
    const auto table = static_cast<std::size_t>(protocol);
    for (int i = 0; i < rack_.station().pdos(); ++i) {
        od.at(0x1400 + i, 1).set_default(rpdo_bases[table][i]);
        od.at(0x1800 + i, 1).set_default(tpdo_bases[table][i]);
    }
    od.at(0x1201, 1).set_default(is_system_bus ? 0x640 : CobId::invalid_bit);
    od.at(0x1201, 2).set_default(is_system_bus ? 0x5C0 : CobId::invalid_bit);
    od.at(0x2361).set_default(is_system_bus ? 0 : 1);
    if (Entry* analog_events = od.find(0x6423)) analog_events->set_default(is_system_bus ? 255 : 0);

    const std::string& length = island().options().text("tpdo_length");
    settings().pdo.least_tpdo_length =
        length == "eight" || (length == "by_protocol" && is_system_bus) ? 8 : 0;
}

void Gateway::scan_rack() {
    Dictionary& od = dictionary();
    found_ = rack_.reachable();
    lost_.reset();
    loss_noticed_.stop();
    image_.lay_out(found_);
    settings().store.rack = rack_.fingerprint(found_);

    const Usage usage = rack_.usage(found_);
    od.at(0x1000).set_default(island().options().given("device_type")
                                  ? island().options().integer("device_type")
                                  : io_device_type(usage.digital_in + usage.input_counters > 0,
                                                   usage.digital_out > 0, usage.analog_in > 0,
                                                   usage.analog_out > 0));
    if (rack_.station().is_compact()) return;
    od.at(0x1027).set_default(static_cast<std::int64_t>(found_));
    for (std::size_t i = 0; i < rack_.places().size(); ++i)
        od.at(0x1027, static_cast<int>(i) + 1)
            .set_default(i < found_ ? Rack::identifier(rack_.places()[i]) : 0);
}

Abort Gateway::check_download(const Entry& entry) {
    const U16 index = entry.address().index;
    // The dummy is writable for RPDOs alone.
    if (index == 0x2500) return Abort::read_only;
    if (index != 0x6200 && index != 0x6411) return Abort::none;
    const NodeState forcing =
        dictionary().at(0x2360).value() == 0 ? NodeState::operational : NodeState::preop;
    return refuse_if(state() != forcing, Abort::wrong_state);
}

void Gateway::download_ended(Entry& entry, Abort result) {
    if (result != Abort::none) {
        if (is_mapping(entry.address().index)) report_mapping_error(entry);
        return;
    }
    keep_entered_value(entry);
    if (entry.address().index == 0x1017) {
        if (entry.value() == 0) set_heartbeat(false);
        if (state() == NodeState::operational && island().options().flag("heartbeat_at_once"))
            set_heartbeat(true);
    }
    image_.follow_pdos();
}

}  // namespace canisle::lenze_ip20
