#include "vcan/ports/hub.hpp"

#include <algorithm>

#include "vcan/pacer.hpp"
#include "vcan/protocols/linux_frames.hpp"

namespace canisle::vcan {

namespace {

struct Limits {
    std::size_t in_chip;
    std::size_t backlog;
};
constexpr Limits running_limits{8, 128};
constexpr Limits stepped_limits{256, 8192};
constexpr std::size_t longest_backlog = 16384;
constexpr std::size_t most_warnings = 20;
constexpr Duration last_call = 200ms;

}  // namespace

Port::Port(Hub& hub) : hub_(hub), tag_(hub.master().new_tag()) {}

void Port::submit(const Frame& frame) {
    if (backlog_.size() >= longest_backlog) return hub_.losses().count(Loss::excess_frame);
    backlog_.push_back(frame);
    feed();
}

bool Port::offer(const Frame& frame) {
    const bool has_room = wants_more();
    has_room ? submit(frame) : hub_.losses().count(Loss::excess_frame);
    return has_room;
}

bool Port::wants_more() const {
    return backlog_.size() < (hub_.settings_.stepped ? stepped_limits : running_limits).backlog;
}

void Port::feed() {
    const std::size_t window = (hub_.settings_.stepped ? stepped_limits : running_limits).in_chip;
    const Chip& chip = hub_.master().chip();
    while (!backlog_.empty() && in_chip_ < window && chip.queued() < chip.queue_depth()) {
        if (!hub_.master().send(backlog_.front(), tag_)) return;
        backlog_.pop_front();
        ++in_chip_;
    }
}

Hub::Hub(Loop& loop, MasterEnd& master, Settings settings)
    : loop_(loop), master_(master), settings_(std::move(settings)) {
    watches_.push_back(master.frames.subscribe([this](const FrameEvent& event) { pass_on(event); }));
    watches_.push_back(
        master.sent.subscribe([this](const Frame& frame, std::uint32_t tag) { note_sent(frame, tag); }));
    watches_.push_back(master.status_changed.subscribe([this](CanStatus before) { note_status(before); }));
}

void Hub::pass_on(const FrameEvent& event) {
    // Expectations and traces still see the frame, through the listener.
    if (master_.chip().status().state == CanState::bus_off) return;
    const std::uint32_t sender = master_.is_own(event) ? event.tag : MasterEnd::script_tag;
    for (const auto& port : ports_) {
        if (!port->closed_ && port->tag_ != sender) port->deliver(event);
    }
}

void Hub::note_sent(const Frame& frame, std::uint32_t tag) {
    for (const auto& port : ports_) {
        if (port->tag_ != tag) continue;
        if (port->in_chip_ > 0) --port->in_chip_;
        if (!port->closed_) port->confirm(frame);
        port->feed();
    }
}

void Hub::note_status(CanStatus before) {
    const Chip& chip = master_.chip();
    const can_frame error = error_frame(before, chip.status(), chip.tec(), chip.rec());
    for (const auto& port : ports_) {
        if (!port->closed_) port->report(error);
    }
}

void Hub::warn(const std::string& text) {
    if (warnings_.size() == most_warnings || std::count(warnings_.begin(), warnings_.end(), text) > 0) return;
    warnings_.push_back(text);
    settings_.say(text);
}

Duration Hub::unix_time_of(Time time) const {
    const Duration now = std::chrono::system_clock::now().time_since_epoch();
    if (settings_.pacer == nullptr) return now;
    return now - std::max<Duration>(0ns, WallClock::now() - settings_.pacer->wall_time_of(time));
}

void Hub::flush() {
    for (const auto& port : ports_) {
        // A reset of the chip confirms none of the frames that it held.
        if (master_.chip().queued() == 0) port->in_chip_ = 0;
        port->feed();
        if (!port->closed_) port->flush();
    }
    std::erase_if(ports_, [](const auto& port) { return port->closed_ && port->backlog_.empty(); });
}

void Hub::drain() {
    draining.notify();
    for (const auto& port : ports_) {
        if (!port->closed_) port->drain();
    }
}

void Hub::finish() {
    const auto has_output = [](const auto& port) { return !port->closed_ && port->unwritten() > 0; };
    const WallTime deadline = WallClock::now() + last_call;
    for (flush(); std::any_of(ports_.begin(), ports_.end(), has_output) && WallClock::now() < deadline;
         flush()) {
        loop_.wait(deadline);
        loop_.dispatch();
    }
    for (const auto& port : ports_) {
        losses_.count(Loss::unsent_frame, port->backlog_.size());
        if (!port->closed_) losses_.count(Loss::unread_frame, port->unwritten());
    }
}

}  // namespace canisle::vcan
