#include "models/br2003/output_objects.hpp"

#include <fmt/core.h>

#include <utility>

namespace canisle::br2003 {

OutputObjects::Watch::Watch(OutputObjects& owner, int at_address, int at_position)
    : address(at_address),
      position(at_position),
      idle(owner.island_.firmware_clock(), [this, &owner] { owner.expire(*this); }) {}

OutputObjects::OutputObjects(Island& island, const Rack& rack, Backplane& backplane,
                             const Parameters& parameters, Alarms& alarms,
                             std::function<void()> lapses_changed)
    : island_(island),
      rack_(rack),
      backplane_(backplane),
      parameters_(parameters),
      alarms_(alarms),
      lapses_changed_(std::move(lapses_changed)) {}

void OutputObjects::start(const ObjectPlan& plan) {
    for (const CanObject& object : plan.objects) {
        if (object.is_output() && object.id != 0) mailboxes_.push_back({object});
    }
    for (int address = 1; address <= most_addresses; ++address) watches_.emplace_back(*this, address, 0);
    for (int index = 0; index < analog_addresses * positions; ++index)
        watches_.emplace_back(*this, index / positions + 1, index % positions + 1);
}

void OutputObjects::stop() {
    mailboxes_.clear();
    watches_.clear();
}

// Assumed: an idle time of 0 switches the monitoring off.
Duration OutputObjects::idle_time(const Watch& watch) const {
    const Duration time =
        parameters_.time(watch.position == 0 ? P::digital_output_idle : P::analog_output_idle);
    return time == 0ns ? never : time;
}

void OutputObjects::apply_parameters() {
    for (Watch& watch : watches_) {
        if (!watch.lapsed) watch.idle.start_at(after(watch.refreshed_at, idle_time(watch)));
    }
}

bool OutputObjects::receive(const Frame& frame) {
    bool known = false;
    for (Mailbox& mailbox : mailboxes_) {
        const CanObject& object = mailbox.object;
        if (object.id != frame.id) continue;
        known = true;
        mailbox.frame = frame;
        const auto needed =
            object.is_digital()
                ? object.length
                : 2 * std::ssize(rack_.unit(object.address, object.position)->layout().outputs);
        if (frame.length < needed) {
            island_.report_mistake("frame-too-short",
                                   fmt::format("{} has {} bytes, but the {} need {}", to_text(frame),
                                               frame.length, describe(object), needed));
        }
    }
    return known;
}

bool OutputObjects::has_waiting(bool digital) const {
    return std::any_of(mailboxes_.begin(), mailboxes_.end(), [&](const Mailbox& mailbox) {
        return mailbox.frame && mailbox.object.is_digital() == digital;
    });
}

void OutputObjects::take(bool digital) {
    for (auto& [object, frame] : mailboxes_) {
        if (!frame || object.is_digital() != digital) continue;
        if (digital) {
            const int last = std::min(object.last(), object.first() + frame->length - 1);
            for (int address = object.first(); address <= last; ++address)
                take_digital(address, frame->data[address - object.first()]);
        } else {
            take_analog(object, *frame);
        }
        frame.reset();
    }
}

void OutputObjects::take_digital(int address, std::uint8_t levels) {
    const DigitalPort* port = rack_.port(address);
    if (port == nullptr) return;
    Watch& watch = watch_of(address, 0);
    const unsigned outputs = port->shares_pins()   ? parameters_.get(P::output_mask, address - 1)
                             : port->has_outputs() ? 0xFF
                                                   : 0;
    const bool conflicts = (levels & ~outputs) != 0;
    if (!std::exchange(watch.conflicts, conflicts) && conflicts) {
        alarms_.raise(error::no_such_output(address));
        island_.report_mistake(
            "no-such-output",
            fmt::format(
                "the output byte 0x{:02X} for address {} sets channels outside its output mask 0x{:02X}",
                levels, address, outputs));
    }
    if (conflicts || outputs == 0) return;
    if (port->least_period() > 0ns) check_rate(watch, *port, levels);
    backplane_.set_digital_output(address, levels);
    refresh(watch);
}

// Over a batch, and with one period to spare, so that the I/O cycle's jitter is not the master's mistake.
void OutputObjects::check_rate(Watch& watch, const DigitalPort& port, std::uint8_t levels) {
    constexpr int periods = 20;
    const Time now = island_.firmware_clock().now();
    const unsigned risen = levels & ~std::exchange(watch.levels, levels);
    for (int channel = 0; channel < port.channels(); ++channel) {
        Switchings& seen = watch.switchings[channel];
        if (!bit(risen, channel)) continue;
        if (seen.count == periods && now - seen.since < (periods - 1) * port.least_period()) {
            island_.report_mistake(
                "outputs-too-fast",
                fmt::format("{}.do{} is switched on more often than every {}, which it is not rated for",
                            rack_.built(watch.address).slot->path(), port.first_channel() + channel,
                            to_text(port.least_period())));
        }
        if (seen.count % periods == 0) seen = {now, 0};
        ++seen.count;
    }
}

void OutputObjects::take_analog(const CanObject& object, const Frame& frame) {
    const std::size_t words = rack_.unit(object.address, object.position)->layout().outputs.size();
    for (std::size_t word = 0; word < words && 2 * word + 2 <= frame.length; ++word) {
        backplane_.set_analog_output(object.address, object.position, word,
                                     static_cast<Word16>(frame.little_endian(2 * word, 2)));
    }
    if (frame.length >= 2) refresh(watch_of(object.address, object.position));
}

void OutputObjects::refresh(Watch& watch) {
    watch.refreshed_at = island_.firmware_clock().now();
    watch.idle.start(idle_time(watch));
    if (std::exchange(watch.lapsed, false)) lapses_changed_();
}

void OutputObjects::expire(Watch& watch) {
    const bool digital = watch.position == 0;
    watch.lapsed = true;
    if (digital) backplane_.set_digital_output(watch.address, 0);
    for (std::size_t word = 0;
         !digital && word < rack_.unit(watch.address, watch.position)->layout().outputs.size(); ++word) {
        backplane_.set_analog_output(watch.address, watch.position, word, 0);
    }
    alarms_.raise(digital ? error::digital_idle(watch.address)
                          : error::analog_idle(watch.address, watch.position));
    const CanObject outputs{digital ? CanObject::Kind::digital_out : CanObject::Kind::analog_out,
                            watch.address, watch.position};
    island_.report_mistake(
        "outputs-too-rare",
        fmt::format("the {} were not refreshed within their idle time of {}, so they dropped to 0",
                    describe(outputs), to_text(idle_time(watch))));
    lapses_changed_();
}

bool OutputObjects::has_lapsed() const {
    return std::any_of(watches_.begin(), watches_.end(), [](const Watch& watch) { return watch.lapsed; });
}

}  // namespace canisle::br2003
