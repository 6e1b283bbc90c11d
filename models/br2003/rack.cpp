#include "models/br2003/rack.hpp"

#include <fmt/core.h>

namespace canisle::br2003 {

bool is_ex270(const Island& island) { return island.head().model().name == "EX270"; }

bool has_memory(const Island& island) { return is_ex270(island) || island.options().flag("me770"); }

Rack::Rack(Island& island)
    : spare_deciwatts_(static_cast<int>(std::lround(island.options().quantity("supply_power") * 10)) -
                       (has_memory(island) && !is_ex270(island) ? 1 : 0)) {
    bool gap = false;
    for (const auto& slot : island.head().modules()) {
        if (!slot) {
            gap = true;
            continue;
        }
        if (gap && size() < first_behind_gap_ - 1) {
            first_behind_gap_ = size() + 1;
            island.warn(
                "the empty slot before this module cuts the I/O bus, so the controller finds nothing from "
                "here on",
                slot.get());
        }
        for (Station& station : build_module(*slot)) stations_.push_back(std::move(station));
    }
    check_rules(island);
    survey();
    if (time_to_overload() != never) {
        island.warn(fmt::format(
            "the modules draw more than the {} that the {} supplies, so it will send the alarm 2020/4300",
            to_text(watts(island.options().quantity("supply_power"))), island.head().model().name));
    }
}

void Rack::check_rules(const Island& island) const {
    const std::string& controller = island.head().model().name;
    const int last = is_ex270(island) ? 4 : most_addresses;
    const int last_analog = is_ex270(island) ? 2 : analog_addresses;
    bool digital_seen = false;
    for (int address = 1; address <= size(); ++address) {
        const Station& station = built(address);
        const Slot& slot = *station.slot;
        const std::string& name = slot.model().name;
        if (address > last)
            slot.fail(fmt::format("this {} needs the module address {}, but an {} has only {}", name, address,
                                  controller, last));
        if (!station.port && digital_seen) {
            slot.fail(fmt::format(
                "the {} has an analog part, so it must come before the first digital module", name));
        }
        if (!station.port && address > last_analog) {
            slot.fail(fmt::format(
                "the analog part of this {} is at module address {}, but an {} allows only 1 to {}", name,
                address, controller, last_analog));
        }
        digital_seen = digital_seen || (station.port && (address == 1 || built(address - 1).slot != &slot));
        const auto& slots = island.head().modules();
        const auto same =
            std::count_if(slots.begin(), slots.begin() + slot.position(),
                          [&](const auto& other) { return other && other->model().name == name; });
        if (const int most = most_of_type(slot, is_ex270(island)); same > most) {
            slot.fail(fmt::format("an {} takes at most {} {}", controller, most, name));
        }
    }
}

void Rack::survey() {
    for (int address = 1; address <= size(); ++address) {
        const Station& station = built(address);
        found_[address - 1] = is_connected(address);
        for (int position = 1; position <= positions && !station.port; ++position) {
            const auto& unit = station.units[position - 1];
            units_found_[unit_index(address, position)] = unit && !unit->slot().removed();
        }
    }
}

bool Rack::is_connected(int address) const {
    return address < first_behind_gap_ &&
           std::none_of(stations_.begin(), stations_.begin() + address,
                        [](const Station& station) { return station.slot->removed(); });
}

const Station* Rack::station(int address) const {
    return address >= 1 && address <= size() && found_[address - 1] ? &built(address) : nullptr;
}

const Station* Rack::carrier(int address) const {
    return port(address) == nullptr ? station(address) : nullptr;
}

DigitalPort* Rack::port(int address) const {
    return station(address) != nullptr ? built(address).port.get() : nullptr;
}

ScrewIn* Rack::unit(int address, int position) const {
    const bool found = carrier(address) != nullptr && position >= 1 && position <= positions &&
                       units_found_[unit_index(address, position)];
    return found ? built(address).units[position - 1].get() : nullptr;
}

Duration Rack::io_cycle() const {
    Duration modules{};
    bool analog = false;
    for (int address = 1; address <= size(); ++address) {
        if (const DigitalPort* digital = port(address)) modules += digital->has_outputs() ? 190us : 155us;
        if (carrier(address) != nullptr) modules += 840us;
        analog = analog || carrier(address) != nullptr;
    }
    return modules + (analog ? 1800us : 660us);
}

Duration Rack::time_to_overload() const {
    int spare = spare_deciwatts_;
    for (int address = 1; address <= size(); ++address)
        spare -= station(address) != nullptr ? built(address).deciwatts : 0;
    Duration time{};
    for (int index = 0; index < analog_addresses * positions && spare >= 0; ++index) {
        const ScrewIn* checked = unit(index / positions + 1, index % positions + 1);
        if (checked == nullptr) continue;
        spare -= checked->layout().deciwatts;
        time += 1s;
    }
    return spare < 0 ? time : never;
}

}  // namespace canisle::br2003
