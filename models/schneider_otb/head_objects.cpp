// The head's communication and island objects, and its stored parameters.
#include <algorithm>

#include "models/canopen/standard_objects.hpp"
#include "models/schneider_otb/head.hpp"

namespace canisle::schneider_otb {

using namespace canopen;

namespace {

using U16 = std::uint16_t;
using U32 = std::uint32_t;

constexpr int pdo_count = 8;

// In the island's memory, beside the parameters.
const char* const counter_section = "counters";
const char* const saves_record = "saves";

bool is_reserved_type(int type) { return type > 240 && type < 254; }

}  // namespace

void Head::choose_settings() {
    const Options& options = island().options();
    Settings& all = settings();
    all.nmt = {options.duration("boot_time"),
               options.duration("reset_time"),
               options.duration("reset_time"),
               {.dwell = options.duration("search_time")}};
    all.identifiers.refuse_restricted = false;
    all.error_control.life_guarding_leaves_stopped = true;

    all.sdo.block = options.flag("sdo_block");
    all.sdo.reply_time = all.error_control.guard_reply_time = options.duration("reply_time");
    // The manual's own example writes four bytes to the inhibit time of a PDO that is in use.
    all.sdo.surplus = SdoSettings::Surplus::zero_or_sign;
    all.pdo.inhibit_while_valid = !options.flag("strict_pdo_setup");
    all.pdo.mapping_while_valid = options.flag("remap_valid_pdo");

    all.pdo.tpdo_trigger = [](int type) {
        return is_reserved_type(type) ? TpdoTrigger::refused : standard_tpdo_trigger(type);
    };
    all.pdo.tpdo_latency = [time = options.duration("sync_reply_time")](int, bool on_sync) {
        return on_sync ? time : 0ns;
    };
    all.sync.can_produce = false;
    all.sync.lost_after_periods = static_cast<double>(options.integer("sync_tolerance")) / 100;
    all.emcy.finish_frame = [this](Frame& frame, const Emergency&) { finish_emergency(frame); };
    all.store = {{{1, area::all}, {2, area::communication}, {4, area::application}},
                 options.duration("store_time"),
                 true};

    announces_unit_faults_ = options.text("fault_emcy") != "none";
    announces_channel_faults_ = options.text("fault_emcy") == "channels";

    island().chip().set_queue_depth(options.integer("transmit_queue"));
    island().chip().set_automatic_recovery(options.flag("bus_off_recovery"));
}

void Head::declare_communication_objects() {
    Dictionary& od = dictionary();
    const Options& options = island().options();
    add_device_type(od, 0);
    od.at(0x1001).mappable();
    status_register_ = &od.variable<U32>(0x1002, "Manufacturer status register").mappable();
    add_error_history(od, 10);
    add_sync(od);
    od.at(0x1006).range(0, 10'000'000).check([](U32 period) {
        return period != 0 && period < 10'000 ? Abort::value_too_low : refuse_if(period % 1000 != 0);
    });
    add_names(od, "OTB1C0DM9LP", {}, options.text("software_version"));
    add_guarding(od);
    add_store_commands(od, {1, 2, 4});
    add_emcy(od);
    add_heartbeat(od, 1);
    add_identity(od, {0x0500005A, 0xFEFB, static_cast<U32>(options.integer("revision"))});
    for (Entry* code : rack_.array<U16>(Per::expansion, 0x1027, "Module list").elements())
        code->set_default(rack_.type(code->address().sub).code);
    add_sdo_server(od);
    for (int number = 1; number <= pdo_count; ++number) {
        add_rpdo(od, number, {});
        add_tpdo(od, number, {.highest_sub = 5});
    }
}

void Head::declare_island_objects() {
    Dictionary& od = dictionary();
    od.variable<U16>(0x2001, "Local inputs used by special functions").on_read([this] {
        unsigned pins = 0;
        for (const auto& function : functions_) pins |= function->inputs_in_use();
        return pins;
    });
    od.variable<U16>(0x2002, "Local outputs used by special functions").on_read([this] {
        return discrete_.taken_outputs();
    });
    for (Entry* diagnostic :
         rack_.array<U16>(Per::unit, 0x3000, "Module specific diagnostic").mappable().elements())
        units_[diagnostic->address().sub - 1].diagnostic = diagnostic;
    od.variable<U16>(0x3200, "Parameters status").on_read([this] { return std::max(sets_[0], sets_[1]); });
    od.variable<U16>(0x3201, "Configuration stack number").on_read([this] { return saves(); });
    od.variable<U32>(0x3202, "Restore last saved parameters", 1)
        .writable()
        .on_read([this] { return clock().now() < restoring_until_ ? 0 : 1; })
        .on_write([this](U32 signature) { return restore_saved(signature); });
    od.variable<U16>(0x3300, "Extension bus reset").writable().range(0, 1).on_write([this](bool stop) {
        if (stop) {
            discrete_.mute_functions(~0U);
            return stop_bus();
        }
        if (bus_runs_) return;
        // The modules get even inconsistent parameters, so that 3000h tells what is wrong.
        analog_.send_parameters();
        if (analog_.parameters_are_consistent()) run_bus();
    });
}

void Head::read_mapping_option() {
    if (!island().options().given("default_mapping")) return;
    for (const auto& member : island().options().value("default_mapping").members()) {
        const std::uint64_t index = parse_hex(member.key()).value_or(0);
        const bool receives = (index & ~7U) == 0x1600;
        if (!receives && (index & ~7U) != 0x1A00)
            member.fail("the mappings are 1600 to 1607 and 1A00 to 1A07");
        Mapping& mapping = mapping_option_[static_cast<U16>(index)];
        int bits = 0;
        for (const Json& item : member.items()) {
            const auto word = static_cast<U32>(item.as_integer(0, UINT32_MAX));
            const Entry* entry = dictionary().find(word >> 16, static_cast<int>(word >> 8 & 0xFF));
            if (entry == nullptr || !entry->is_mappable() || mapping_word(*entry) != word ||
                (receives && !entry->is_writable()))
                item.fail("this island has no such entry to map here");
            bits += entry->bits();
            if (bits > 64) item.fail("a PDO holds at most 8 bytes");
            mapping.push_back(word);
        }
    }
}

// The manual says only that the default mappings depend on the rack; these are CiA 401's.
void Head::follow_rack() {
    Dictionary& od = dictionary();
    rack_.scan();
    settings().store.rack = rack_.signature();
    od.at(0x1000).set_default(
        io_device_type(true, true, rack_.found(Per::analog_input) > 0, rack_.found(Per::analog_output) > 0));
    const auto lay_out = [&](U16 first_record, U16 digital, U16 analog, auto predefined_id) {
        const auto mappings =
            default_mappings(mapping_of_array(od, digital), mapping_of_array(od, analog), pdo_count);
        for (int pdo = 0; pdo < pdo_count; ++pdo) {
            const U16 index = first_record + 0x200 + pdo;
            const Mapping& mapping = mapping_option_.contains(index) ? mapping_option_[index] : mappings[pdo];
            set_default_mapping(od, index, mapping);
            od.at(first_record + pdo, 1).set_default(predefined_id(pdo + 1, pdo == 0 || !mapping.empty()));
        }
    };
    lay_out(0x1400, 0x6200, 0x6411, predefined_rpdo_id);
    lay_out(0x1800, 0x6000, 0x6401, predefined_tpdo_id);
}

void Head::load_parameters(Reset kind) {
    if (kind == Reset::power_on) follow_rack();
    load_set(area::communication, false);
    if (kind != Reset::communication) load_set(area::application, false);
}

void Head::load_set(IndexRange range, bool parameters_only) {
    sets_[range.contains(0x2000) ? 1 : 0] = store().load(range, parameters_only) ? saved : defaults;
}

Abort Head::restore_saved(U32 signature) {
    if (signature != ParameterStore::load_signature) return Abort::cannot_store;
    if (clock().now() < restoring_until_) return Abort::none;
    restoring_until_ = clock().now() + settings().store.write_time;
    load_set(area::communication, true);
    load_set(area::application, true);
    reconfigure(area::all);
    return Abort::none;
}

std::int64_t Head::saves() const {
    const Memory::Records* records = island().memory().load(counter_section);
    if (records == nullptr || !records->contains(saves_record)) return 0;
    return static_cast<U16>(parse_integer(records->at(saves_record)).value_or(0));
}

void Head::parameters_stored(IndexRange range) {
    if (range.contains(0x1000)) sets_[0] = saved;
    if (range.contains(0x2000)) sets_[1] = saved;
    island().memory().store(counter_section,
                            {{saves_record, std::to_string(std::min<std::int64_t>(saves() + 1, 0xFFFF))}});
}

void Head::parameters_erased(IndexRange /*range*/) { island().memory().erase(counter_section); }

}  // namespace canisle::schneider_otb
