// The emergencies and LEDs that tell of modules.
#include <bit>
#include <utility>

#include "models/br_x20/emergencies.hpp"
#include "models/br_x20/link.hpp"

namespace canisle::br_x20 {

void Link::set_error(int position, U8 kind, int channel, bool active) {
    const auto key = static_cast<U32>((position + 1) << 16 | kind << 8 | channel);
    if (active == device_.emcy().is_active(key)) return;
    device_.emcy().set(
        key, emergency(kind == error_kind::supply ? supply_error : module_error, kind, channel, position + 1),
        active);
    if (active) events_.module_error();
}

// New errors go first, so that "no error is left" never comes between two errors.
void Link::report(Station& station) {
    const bool runs = station.status == Station::running;
    const bool bad_supply = runs && !station.module->supply_good();
    const ChannelErrors errors =
        runs && station.plan.reports_channels ? station.module->errors() : ChannelErrors{};
    const bool is_wrong = station.status == Station::wrong_module;
    for (const bool active : {true, false}) {
        if (station.lost == active) set_error(station.position, error_kind::inactive, 0, active);
        if (is_wrong == active) set_error(station.position, error_kind::wrong_module, 0, active);
        if (bad_supply == active)
            set_error(station.position, error_kind::supply, supply_error_channel_, active);
        for (std::size_t kind = 0; kind < ChannelErrors::kinds; ++kind) {
            const Word now = errors.channels[kind];
            const Word before = station.reported.channels[kind];
            const int first = kind == ChannelErrors::output_group ? 0 : 1;
            for (Word changed = active ? now & ~before : before & ~now; changed != 0; changed &= changed - 1)
                set_error(station.position, error_kind::of_channel[kind], std::countr_zero(changed) + first,
                          active);
        }
    }
    station.reported = errors;
}

// An X67 controller's second pair of status LEDs.
void Link::show_built_in_status() const {
    const Island& island = device_.island();
    if (!island.powered() || !is_x67(island.head().model())) return;
    const Station& station = stations_[0];
    const bool runs = station.status == Station::running;
    const bool is_in_reset = !started_ || station.status == Station::booting;
    std::string_view error = "off";
    if (is_in_reset || (!runs && station.status != Station::idle)) {
        error = "on";
    } else if (!station.module->supply_good()) {
        error = "double_flash";
    } else if (station.module->errors().channels[ChannelErrors::output] != 0) {
        error = "single_flash";
    }
    island.led("io_run").set_text(runs ? "on" : is_in_reset ? "single_flash" : "blinking");
    island.led("io_err").set_text(error);
}

void Link::report_invalid_data() {
    std::array<std::uint64_t, groups> invalid{};
    for (const Station& station : stations_) {
        if (station.plan.expected && (station.lost || station.status == Station::wrong_module))
            invalid.at(station.position / modules_per_group) |=
                parts::bit_of(station.position % modules_per_group);
    }
    canopen::EmcyProducer& emcy = device_.emcy();
    for (int group = 0; group < groups; ++group) {
        const auto code = static_cast<U16>(first_invalid_data + group);
        const std::uint64_t modules = invalid.at(group);
        if (modules == 0) {
            emcy.clear(code);
        } else if (std::exchange(last_invalid_.at(group), modules) != modules || !emcy.is_active(code)) {
            canopen::Emergency error =
                emergency(code, static_cast<U16>(modules), static_cast<U16>(modules >> 16),
                          static_cast<U8>(modules >> 32));
            // A changed list is news of the error that is active already.
            error.transient = emcy.is_active(code);
            emcy.raise(error.transient ? 0 : code, error);
        }
    }
}

}  // namespace canisle::br_x20
