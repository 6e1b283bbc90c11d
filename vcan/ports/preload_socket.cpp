#include "vcan/ports/preload_socket.hpp"

#include <linux/can/raw.h>
#include <linux/net_tstamp.h>
#include <sys/socket.h>

#include <cerrno>

#include "vcan/protocols/linux_frames.hpp"

namespace canisle::vcan {

namespace {

using preload::Trailer;
using About = preload::Question::About;

constexpr std::size_t most_unwritten = std::size_t{160} << 10;  // 4096 frames
constexpr std::size_t records_at_once = 64;
constexpr int most_reads = 8192;

}  // namespace

PreloadSocket::PreloadSocket(Hub& hub, std::shared_ptr<PreloadInterface> interface, Descriptor socket,
                             const preload::SocketName& name)
    : Port(hub), interface_(std::move(interface)), identity_(name.identity), socket_(std::move(socket)) {
    watch_.emplace(
        hub.loop(), socket_.get(), [this] { drain(); }, [this] { blocked_ = false; });
    if (name.kind != preload::Kind::bcm) return;
    jobs_.emplace(
        hub.scheduler().clock(),
        [this](const Frame& frame) {
            if (!interface_->up) hub_.losses().count(Loss::frame_while_down);
            return interface_->up && offer(frame);
        },
        [this](const BcmMessage& message) { queue(message.bytes(), 0); });
}

PreloadSocket::~PreloadSocket() { interface_->tags_without_loopback.erase(tag()); }

preload::Answer PreloadSocket::answer(const preload::Question& question, std::string_view payload,
                                      std::string& reply) {
    const auto number = static_cast<int>(question.number);
    const bool lacks_option = jobs_ && question.level == SOL_CAN_RAW;
    switch (question.about) {
        case About::bind:
            if (jobs_ && binding_ != unbound) return {EISCONN};
            binding_ = number;
            hub_.note_opened();
            return {};
        case About::binding: return {0, std::max(binding_, 0)};
        case About::set_option:
            return {lacks_option ? EOPNOTSUPP : set_option(question.level, number, payload)};
        case About::get_option:
            if (lacks_option) return {EOPNOTSUPP};
            reply = options_.get(question.level, number);
            return {0, reply != SocketOptions{}.get(question.level, number) ? 1 : 0};
        case About::bcm_command: return {obey(payload)};
        default: return {EINVAL};
    }
}

int PreloadSocket::set_option(int level, int name, std::string_view value) {
    if (const int error = options_.set(level, name, value)) return error;
    const auto extra = [this](int option, Trailer::Extra flag, std::uint32_t bits = UINT32_MAX) {
        return (options_.number(SOL_SOCKET, option) & bits) != 0 ? std::uint32_t{flag} : 0;
    };
    extras_ = extra(SO_TIMESTAMP, Trailer::timestamp) | extra(SO_TIMESTAMPNS, Trailer::timestamp_ns) |
              extra(SO_TIMESTAMPING, Trailer::timestamping, SOF_TIMESTAMPING_SOFTWARE) |
              extra(SO_RXQ_OVFL, Trailer::drop_count);
    interface_->tags_without_loopback.erase(tag());
    if (options_.number(SOL_CAN_RAW, CAN_RAW_LOOPBACK) == 0) interface_->tags_without_loopback.insert(tag());
    return 0;
}

int PreloadSocket::obey(std::string_view bcm_command) {
    if (!jobs_ || binding_ == unbound) return ENOTCONN;
    const std::optional<BcmMessage> message = BcmMessage::from_bytes(bcm_command);
    const int error = message ? jobs_->command(*message) : EINVAL;
    write_records();  // a status must be there to read when the command returns
    return error;
}

void PreloadSocket::drain() {
    for (int reads = 0; reads < most_reads && wants_more() && !ended_; ++reads) {
        can_frame frame{};
        const ssize_t size = recv(socket_.get(), &frame, sizeof(frame), MSG_TRUNC);

        // A peer that closed with frames unread resets the connection, but what it sent is still there.
        if (size < 0 && errno == ECONNRESET) continue;
        if (size <= 0) {
            ended_ = size == 0 || (errno != EAGAIN && errno != EINTR);
            return;
        }
        hub_.note_opened();
        const std::optional<Frame> taken = size == sizeof(frame) ? from_linux(frame) : std::nullopt;
        if (taken && interface_->up) {
            submit(*taken);
        } else {
            hub_.losses().count(taken ? Loss::frame_while_down : Loss::bad_message);
        }
    }
}

void PreloadSocket::deliver(const FrameEvent& event) {
    const bool is_local = hub_.master().is_own(event);
    if (!is_listening() || (is_local && interface_->tags_without_loopback.contains(event.tag))) return;
    jobs_ ? jobs_->receive(event.frame) : pass(to_linux(event.frame), is_local ? MSG_DONTROUTE : 0);
}

void PreloadSocket::confirm(const Frame& own) {
    if (!is_listening()) return;
    if (jobs_) return jobs_->receive(own);
    if (options_.number(SOL_CAN_RAW, CAN_RAW_LOOPBACK) != 0 &&
        options_.number(SOL_CAN_RAW, CAN_RAW_RECV_OWN_MSGS) != 0)
        pass(to_linux(own), MSG_DONTROUTE | MSG_CONFIRM);
}

void PreloadSocket::report(const can_frame& error) {
    if (is_listening() && !jobs_) pass(error, 0);
}

void PreloadSocket::pass(const can_frame& frame, std::uint32_t message_flags) {
    if (options_.accepts(frame.can_id))
        queue({reinterpret_cast<const char*>(&frame), sizeof(frame)}, message_flags);
}

void PreloadSocket::queue(std::string_view payload, std::uint32_t message_flags) {
    if (records_.size() >= most_unwritten) {
        ++drops_;
        return hub_.losses().count(Loss::unread_frame);
    }
    const Trailer trailer{hub_.unix_time_of(hub_.scheduler().now()).count(), message_flags, extras_, drops_};
    records_.append(payload).append(reinterpret_cast<const char*>(&trailer), sizeof(trailer));
    record_sizes_.push_back(static_cast<std::uint32_t>(payload.size() + sizeof(trailer)));
    if (record_sizes_.size() % records_at_once == 0) write_records();
}

void PreloadSocket::write_records() {
    std::size_t written = 0;
    for (blocked_ = false; !record_sizes_.empty(); record_sizes_.pop_front()) {
        const bool failed =
            send(socket_.get(), records_.data() + written, record_sizes_.front(), MSG_NOSIGNAL) < 0;
        blocked_ = failed && errno != EPIPE && errno != ECONNRESET;
        if (blocked_) break;
        written += record_sizes_.front();
    }
    records_.erase(0, written);
}

void PreloadSocket::flush() {
    if (ended_) {
        close();
        jobs_.reset();
        watch_.reset();
        return socket_.close();
    }
    if (!blocked_) write_records();
    watch_->want_write(blocked_);
    watch_->want_read(wants_more());
}

}  // namespace canisle::vcan
