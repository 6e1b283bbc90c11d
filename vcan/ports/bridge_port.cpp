#include "vcan/ports/bridge_port.hpp"

#include <linux/can/bcm.h>

#include "vcan/protocols/linux_frames.hpp"

namespace canisle::vcan {

namespace {

using State = Codec::State;

constexpr std::size_t most_unwritten = std::size_t{256} << 10;
constexpr int most_reads_to_drain = 256;

// python-can compares a whole read with the handshake's last reply, so no frame may follow closely.
constexpr Duration time_to_settle = 250ms;

// A web page can make a browser send to a local port, with a body of its choice.
bool is_http(std::string_view bytes) {
    for (const std::string_view start : {"GET /", "POST /", "HEAD /", "OPTIONS /"}) {
        if (bytes.starts_with(start)) return true;
    }
    return false;
}

}  // namespace

BridgePort::BridgePort(Hub& hub, Descriptor descriptor, std::unique_ptr<Codec> codec, std::string name)
    : Port(hub), codec_(std::move(codec)), name_(std::move(name)), settled_(hub.loop(), [this] {
          codec_->settle();
          follow_state();
      }) {
    stream_.emplace(hub.loop(), std::move(descriptor), [this](std::string_view bytes) { take(bytes); });
    jobs_.emplace(
        hub.scheduler().clock(), [this](const Frame& frame) { return offer(frame); },
        [this](const BcmMessage& message) {
            if (message.opcode == RX_CHANGED) write_frame(*from_linux(message.frames.front()));
        });
    stream_->write(codec_->greeting());
    follow_state();
}

void BridgePort::take(std::string_view bytes) {
    if (broken_) return;
    effects_.clear();
    if (!std::exchange(has_spoken_, true) && is_http(bytes)) {
        effects_.warning = "spoke HTTP";
        effects_.fatal = true;
    } else {
        codec_->decode(bytes, effects_);
    }
    if (effects_.fresh_start) started_afresh();
    if (codec_->state() != State::settling) follow_state();
    write(effects_.reply);
    if (codec_->state() == State::settling) settled_.start(time_to_settle);
    for (const Frame& frame : effects_.frames) submit(frame);
    for (const BcmMessage& job : effects_.jobs) effects_.refused += jobs_->command(job) != 0 ? 1 : 0;
    hub_.losses().count(Loss::bad_message, effects_.refused);
    if (!effects_.warning.empty()) hub_.warn(name_ + " " + effects_.warning);
    broken_ = effects_.fatal;
    if (broken_) hub_.losses().count(Loss::dropped_client);
    stream_->want_input(wants_more());

    // A client may open the bus, send and close it again within one read.
    has_opened_ = has_opened_ || !effects_.frames.empty();
    if (has_opened_) hub_.note_opened();
}

void BridgePort::follow_state() {
    if (codec_->state() == State::closed || closed()) return;
    has_opened_ = true;
    hub_.note_opened();
    stream_->write(held_);
    held_.clear();
}

void BridgePort::deliver(const FrameEvent& event) {
    if (codec_->state() == State::filtered) {
        jobs_->receive(event.frame);
    } else if (codec_->state() != State::closed) {
        write_frame(event.frame);
    }
}

void BridgePort::write_frame(const Frame& frame) {
    encoded_.clear();
    if (!codec_->encode(frame, hub_.scheduler().now(), encoded_))
        return hub_.losses().count(Loss::uncarried_frame);
    frame_size_ = encoded_.size();
    if (codec_->state() == State::settling && held_.size() < most_unwritten) {
        held_ += encoded_;
    } else if (codec_->state() == State::settling || !write(encoded_)) {
        hub_.losses().count(Loss::unread_frame);
    }
}

bool BridgePort::write(std::string_view bytes) {
    if (stream_->unwritten() >= most_unwritten) return false;
    stream_->write(bytes);
    return true;
}

void BridgePort::report(const can_frame& error) {
    encoded_.clear();
    codec_->encode_error(error, encoded_);
    if (codec_->state() == State::open && !encoded_.empty() && !write(encoded_))
        hub_.losses().count(Loss::unread_frame);
}

void BridgePort::flush() {
    stream_->flush();
    if (stream_->ended() || broken_) return hang_up();
    stream_->want_input(wants_more());
}

void BridgePort::drain() {
    // Whoever drives both this client and the control socket has finished the handshake by now.
    if (codec_->state() == State::settling) {
        codec_->settle();
        follow_state();
    }
    stream_->acknowledge();
    for (int reads = 0; reads < most_reads_to_drain && wants_more() && stream_->read();) ++reads;
}

// The stream holds bytes, so this is an estimate.
std::size_t BridgePort::unwritten() const {
    return (stream_->unwritten() + held_.size() + frame_size_ - 1) / frame_size_;
}

void BridgePort::discard_output() {
    hub_.losses().count(Loss::unread_frame, unwritten());
    stream_->discard_output();
    held_.clear();
}

void BridgePort::hang_up() {
    discard_output();
    close();
    settled_.stop();
    jobs_.reset();
    stream_.reset();
    hung_up();
}

}  // namespace canisle::vcan
