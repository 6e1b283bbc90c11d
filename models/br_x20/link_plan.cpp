// Automatic, user-defined and combined configuration.
#include <algorithm>

#include "models/br_x20/link.hpp"

namespace canisle::br_x20 {

using canopen::value_or;

namespace {

constexpr int dummy_id = 0xFFFF;
constexpr int block_if_missing = 1;
constexpr int block_if_wrong = 2;

ConfigurationEntry entry_for(const Register& known) {
    const U32 type = known.direction == Direction::input ? 0 : 1;
    return {type << 24 | static_cast<U32>(known.size << 16 | known.number) |
                (known.use == Register::Use::analog ? ConfigurationEntry::analog_bit : 0) |
                (known.use == Register::Use::hidden ? ConfigurationEntry::hidden_bit : 0),
            known.initial};
}

}  // namespace

std::int64_t Link::setting(int position, ModuleSetting sub) const {
    return value_or(device_.dictionary().find(0x3100 + position, sub), 0);
}

int Link::reactions(int position) const {
    const bool is_demanded = setting(position, demanded_id) != 0 || setting(position, demanded_vendor) != 0;
    return static_cast<int>(setting(position, error_reaction) |
                            (is_demanded ? device_.dictionary().at(0x3001, 4).value() : 0));
}

void Link::plan() {
    image_.clear();
    extent_ = slots_;
    blocks_operational_ = false;
    bool behind_gap = false;
    for (Station& station : stations_) {
        plan_station(station, behind_gap);
        lay_out(station);
        const Station::Plan& plan = station.plan;
        if (!plan.expected) continue;
        extent_ = std::max(extent_, station.position + 1);
        const int cause = !plan.may_start || !is_there(station) ? block_if_missing
                          : plan.verdict != Station::running    ? block_if_wrong
                                                                : 0;
        blocks_operational_ = blocks_operational_ || (reactions(station.position) & cause) != 0;
    }
    image_.finish();
}

void Link::plan_station(Station& station, bool& behind_gap) {
    const canopen::Dictionary& od = device_.dictionary();
    const int position = station.position;
    const std::int64_t mode = setting(position, configuration_mode);
    const bool is_listed =
        mode == Station::from_controller || mode == Station::from_controller_with_emergencies;
    Station::Plan& plan = station.plan = {};
    plan.found = is_there(station) && (is_listed || !behind_gap);
    if (mode == Station::inactive || setting(position, demanded_id) == dummy_id) return;

    // A listed module has its place in the image even while it is missing, so it leaves no gap.
    if (!is_listed && !is_there(station) && od.at(0x3000, 0x0F).raw() == 0) behind_gap = true;
    if (mode == Station::from_module && od.at(0x3000, 0x0B).raw() != 0) return;
    plan.may_start = is_listed || plan.found;
    plan.expected = plan.may_start;
    for (const ModuleSetting sub :
         {configuration_mode, demanded_id, demanded_vendor, demanded_serial, error_reaction})
        plan.expected = plan.expected || setting(position, sub) != 0;
    if (!plan.may_start) return;
    plan.reports_channels = mode != Station::from_controller || od.at(0x3000, 0x12).raw() != 0;
    collect_entries(station, !is_listed, mode != Station::from_module);
    if (station.module) plan.verdict = judge(station);
}

void Link::collect_entries(Station& station, bool from_module, bool from_controller) const {
    Station::Plan& plan = station.plan;
    if (from_module) {
        for (const Register& known : station.module->registers()) {
            if (known.use != Register::Use::acyclic) plan.entries.push_back(entry_for(known));
        }
    }
    const canopen::Dictionary& od = device_.dictionary();
    for (int sub = 1; from_controller && sub <= setting(station.position, entry_count); ++sub) {
        const ConfigurationEntry entry{
            static_cast<U32>(value_or(od.find(0x3800 + station.position, sub), 0)),
            static_cast<U32>(value_or(od.find(0x3900 + station.position, sub), 0))};
        if (entry.size() == 0) continue;
        const bool is_unknown = station.module && !station.module->has(entry.number());
        if (plan.bad_entry == 0 && (is_unknown || !entry.is_well_formed())) plan.bad_entry = sub;
        if (!entry.is_well_formed()) continue;
        const auto same =
            std::find_if(plan.entries.begin(), plan.entries.end(), [&](const ConfigurationEntry& other) {
                return from_module && entry.is_cyclic() && other.is_cyclic() &&
                       other.number() == entry.number() && other.direction() == entry.direction();
            });
        if (same == plan.entries.end()) {
            plan.entries.push_back(entry);
        } else {
            *same = entry;
        }
    }
}

Station::Status Link::judge(const Station& station) const {
    const Module& module = *station.module;
    const auto differs = [&](ModuleSetting sub, std::int64_t actual) {
        const std::int64_t demanded = setting(station.position, sub);
        return demanded != 0 && demanded != actual;
    };
    if (differs(demanded_id, module.hardware_id()) || differs(demanded_vendor, module.vendor_id()) ||
        differs(demanded_serial, module.serial_number()))
        return Station::wrong_module;
    const std::int64_t model = setting(station.position, function_model);
    if (model > 2 && model != 254) return Station::wrong_model;
    return station.plan.bad_entry != 0 ? Station::wrong_register : Station::running;
}

void Link::lay_out(Station& station) {
    for (const ConfigurationEntry& entry : station.plan.entries) {
        if (!entry.is_cyclic()) continue;
        Station::Cyclic cyclic{entry, entry.value & byte_mask(entry.size())};
        if ((entry.word & ConfigurationEntry::hidden_bit) == 0) {
            const Register* known =
                station.module ? station.module->find(entry.number(), entry.direction()) : nullptr;
            cyclic.place = image_.allot(station.position, entry.direction(),
                                        (entry.word & ConfigurationEntry::analog_bit) != 0, entry.size(),
                                        known != nullptr ? known->terminals : std::vector<Signal*>{});
        }
        (entry.direction() == Direction::input ? station.plan.inputs : station.plan.outputs)
            .push_back(cyclic);
    }
}

}  // namespace canisle::br_x20
