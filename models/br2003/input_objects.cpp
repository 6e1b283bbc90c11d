#include "models/br2003/input_objects.hpp"

namespace canisle::br2003 {

InputObjects::Sender::Sender(InputObjects& owner, CanObject of)
    : object(std::move(of)),
      // A change does not restart this timer: "The idle time is not reset".
      repeat(owner.clock_,
             [this, &owner] {
                 repeat.start(period);
                 owner.raise(*this, Urge::repeat);
             }),
      inhibit(owner.clock_, [&owner] { owner.wake_(); }) {}

InputObjects::InputObjects(Island& island, const Rack& rack, const Backplane& backplane,
                           const Parameters& parameters, std::function<void()> wake)
    : island_(island),
      clock_(island.firmware_clock()),
      rack_(rack),
      backplane_(backplane),
      parameters_(parameters),
      wake_(std::move(wake)) {}

void InputObjects::start(const ObjectPlan& plan) {
    for (const CanObject& object : plan.objects) {
        if (object.is_input() && object.id != 0) senders_.emplace_back(*this, object);
    }
    apply_parameters();
}

bool InputObjects::is_cyclic(const CanObject& object, int member) const {
    return cyclic_mode == (object.is_digital()
                               ? parameters_.get(P::digital_input_mode, member - 1)
                               : parameters_.get(P::analog_input_mode, unit_index(object.address, member)));
}

void InputObjects::apply_parameters() {
    for (Sender& sender : senders_) {
        const CanObject& object = sender.object;
        const Duration cycle =
            parameters_.time(object.is_digital() ? P::digital_input_cycle : P::analog_input_cycle);
        const Duration idle =
            parameters_.time(object.is_digital() ? P::digital_input_idle : P::analog_input_idle);
        Duration period = never;
        for (int member = object.first(); member <= object.last(); ++member) {
            const bool present = object.is_digital()
                                     ? rack_.port(member) != nullptr && rack_.port(member)->has_inputs()
                                     : rack_.unit(object.address, member) != nullptr;
            const Duration wanted = is_cyclic(object, member) ? cycle : idle;
            if (present && wanted > 0ns) period = std::min(period, wanted);
        }
        if (period != sender.period) sender.repeat.start(period);
        sender.period = period;
    }
    wake_();
}

void InputObjects::raise(Sender& sender, Urge urge) {
    if (sender.urge == Urge::none) sender.waiting_since = clock_.now();
    sender.urge = std::max(sender.urge, urge);
    wake_();
}

bool InputObjects::request(int address, int position) {
    for (Sender& sender : senders_) {
        const CanObject& object = sender.object;
        const int member = position == 0 ? address : position;
        const bool same_kind =
            position == 0 ? object.is_digital() : !object.is_digital() && object.address == address;
        if (!same_kind || member < object.first() || member > object.last()) continue;
        raise(sender, Urge::news);
        return true;
    }
    return false;
}

Frame InputObjects::frame_of(const CanObject& object) const {
    Frame frame{.id = object.id, .length = static_cast<std::uint8_t>(object.length)};
    for (int member = object.first(); member <= object.last(); ++member) {
        const std::size_t place = member - object.first();
        if (object.is_digital()) {
            frame.data[place] = backplane_.digital_input(member);
        } else if (const ScrewIn* unit = rack_.unit(object.address, member)) {
            for (std::size_t word = 0; word < unit->layout().inputs.size(); ++word) {
                frame.put_little_endian(2 * (place + word), 2,
                                        backplane_.analog_input(object.address, member, word));
            }
        }
    }
    return frame;
}

bool InputObjects::has_changed(const Sender& sender) const {
    const CanObject& object = sender.object;
    const Frame frame = frame_of(object);
    if (frame == sender.last) return false;
    for (int member = object.first(); member <= object.last(); ++member) {
        const std::size_t place = member - object.first();
        if (is_cyclic(object, member)) continue;
        if (object.is_digital()) {
            if (((frame.data[place] ^ sender.last.data[place]) &
                 parameters_.get(P::change_mask, member - 1)) != 0)
                return true;
            continue;
        }
        const ScrewIn* unit = rack_.unit(object.address, member);
        const std::int64_t hysteresis =
            std::max(1U, parameters_.get(P::hysteresis, unit_index(object.address, member)));
        for (std::size_t word = 0; unit != nullptr && word < unit->layout().inputs.size(); ++word) {
            const bool wide = word == 0 && unit->layout().wide;
            const auto value = [&](const Frame& in) -> std::int64_t {
                const std::uint64_t raw = in.little_endian(2 * (place + word), wide ? 4 : 2);
                return wide ? static_cast<std::int32_t>(raw) : static_cast<std::int16_t>(raw);
            };
            if (std::abs(value(frame) - value(sender.last)) >= hysteresis) return true;
            if (wide) ++word;
        }
    }
    return false;
}

void InputObjects::look_for_changes() {
    for (Sender& sender : senders_) {
        if (sender.urge != Urge::news && has_changed(sender)) raise(sender, Urge::news);
    }
}

Time InputObjects::free_at(const Sender& sender) const {
    if (sender.urge == Urge::none || sender.queued) return never;
    const Duration inhibit =
        parameters_.time(sender.object.is_digital() ? P::digital_input_inhibit : P::analog_input_inhibit);
    return sender.sent_at + std::max(inhibit, sender.object.least_inhibit);
}

bool InputObjects::has_due(bool digital, Duration handling) {
    bool due = false;
    for (Sender& sender : senders_) {
        const Time free = sender.object.is_digital() == digital ? free_at(sender) : never;
        if (free == never) continue;
        if (free <= clock_.now() + handling) {
            due = true;
        } else {
            sender.inhibit.start_at(free - handling);
        }
    }
    return due;
}

void InputObjects::send_due(bool digital) {
    Sender* chosen = nullptr;
    for (Sender& sender : senders_) {
        if (sender.object.is_digital() != digital || free_at(sender) > clock_.now()) continue;
        if (digital) {
            send(sender);
        } else if (chosen == nullptr || sender.urge > chosen->urge ||
                   (sender.urge == chosen->urge && sender.waiting_since < chosen->waiting_since)) {
            chosen = &sender;
        }
    }
    if (chosen != nullptr) send(*chosen);
}

void InputObjects::send(Sender& sender) {
    sender.last = frame_of(sender.object);
    sender.urge = Urge::none;
    sender.sent_at = clock_.now();
    sender.queued = island_.send(sender.last);
}

void InputObjects::frame_sent(const Frame& frame) {
    for (Sender& sender : senders_) {
        if (sender.object.id != frame.id) continue;
        sender.queued = false;
        if (sender.urge != Urge::none) wake_();
    }
}

}  // namespace canisle::br2003
