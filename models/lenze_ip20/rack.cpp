#include "models/lenze_ip20/rack.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace canisle::lenze_ip20 {
namespace {

using Kind = ModuleType::Kind;

// PDO1 and PDO2 are taken, whether they carry anything or not.
int pdos_for(int digital_bytes, int analog_words) {
    return std::max(1, (digital_bytes + 7) / 8) + std::max(1, (analog_words + 3) / 4);
}

}  // namespace

void Usage::add(const ModuleType& type) {
    if (type.kind == Kind::digital) {
        digital_in += type.input_bytes();
        digital_out += type.output_bytes();
    } else if (type.packs_as_analog()) {
        analog_in += type.input_bytes() / 2;
        analog_out += type.output_bytes() / 2;
    }
    if (type.kind == Kind::input_counter) ++input_counters;
    if (type.kind == Kind::ssi) ++ssi;
    if (type.parameter_words() > 0) ++parameter_sets;
    parameter_words += type.parameter_words();
}

int Usage::shared_pdos() const {
    return std::max(pdos_for(digital_in, analog_in), pdos_for(digital_out, analog_out));
}

Rack::Rack(Island& island, const StationType& station) : station_(station) {
    if (station.is_compact()) {
        places_.push_back({island.head(), station.own_io, {}});
        total_.add(station.own_io);
        return;
    }
    int milliamperes = 0;
    for (const auto& slot : island.head().modules()) {
        if (!slot) continue;
        const ModuleType& type = module_type(slot->model().name);
        places_.push_back({*slot, type, total_});
        total_.add(type);
        milliamperes += type.milliamperes;
        check_limits(*slot);
    }
    if (reachable() < places_.size())
        island.warn("an empty slot cuts the backplane, so the gateway sees no module from here on",
                    &places_[reachable()].slot);
    if (milliamperes > station.milliamperes)
        island.warn(fmt::format("the modules draw {} mA from the backplane, but the {} supplies {} mA",
                                milliamperes, station.name, station.milliamperes));
}

void Rack::check_limits(const Slot& newest) const {
    const auto limit = [&](std::int64_t count, int most, const char* what) {
        if (count > most) newest.fail(fmt::format("the {} takes at most {} {}", station_.name, most, what));
    };
    const auto modules = [this](Kind kind) {
        return std::count_if(places_.begin(), places_.end(),
                             [kind](const Place& place) { return place.type.kind == kind; });
    };
    if (station_.is_eco) {
        if (places_.back().type.counts())
            newest.fail(fmt::format("the {} takes only digital and analog modules; the {} needs an EPM-T110",
                                    station_.name, newest.model().name));
        limit(total_.digital_in, 8, "bytes of digital inputs");
        limit(total_.digital_out, 8, "bytes of digital outputs");
    }
    limit(modules(Kind::analog), 9, "analog modules");
    limit(modules(Kind::counter), 4, "EPM-T410");
    limit(total_.input_counters + total_.ssi, 8, "of EPM-T411 and EPM-T430 together");
    limit(std::max(total_.analog_in, total_.analog_out), 36, "words of analog and EPM-T410 data each way");
    limit(total_.parameter_sets, 16, "modules with parameters");
    limit(total_.shared_pdos() + total_.input_counters + total_.ssi, station_.pdos(),
          "PDOs each way, and this module needs one more");
}

std::size_t Rack::reachable() const {
    if (station_.is_compact()) return 1;
    std::size_t count = 0;
    while (count < places_.size() && !places_[count].slot.removed() &&
           places_[count].slot.position() == static_cast<int>(count) + 1)
        ++count;
    return count;
}

std::string Rack::fingerprint(std::size_t count) const {
    if (station_.is_compact()) return std::string{station_.name};
    std::string text;
    for (std::size_t i = 0; i < count; ++i)
        text += fmt::format("{}{}", i == 0 ? "" : " ", places_[i].type.name);
    return text;
}

std::uint16_t Rack::identifier(const Place& place) {
    return place.slot.options().declares("identifier")
               ? static_cast<std::uint16_t>(place.slot.options().integer("identifier"))
               : 0;
}

}  // namespace canisle::lenze_ip20
