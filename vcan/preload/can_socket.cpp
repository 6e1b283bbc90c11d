#include <fcntl.h>
#include <linux/can.h>
#include <linux/can/raw.h>
#include <sys/un.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <ctime>
#include <initializer_list>

#include "vcan/preload/library.hpp"

namespace canisle::preload {

namespace {

using About = Question::About;

// On Linux, a send buffer this small fills before the interface's queue does, so that writing blocks instead
// of failing with ENOBUFS. Masters set it for that purpose.
constexpr int blocking_send_buffer = 16384;

// The family and the interface index.
constexpr socklen_t short_address = offsetof(sockaddr_can, can_addr);

struct OptionName {
    int level;
    int name;
};
constexpr OptionName kept_by_simulator[] = {
    {SOL_SOCKET, SO_TIMESTAMP},       {SOL_SOCKET, SO_TIMESTAMPNS},
    {SOL_SOCKET, SO_TIMESTAMPING},    {SOL_SOCKET, SO_RXQ_OVFL},
    {SOL_CAN_RAW, CAN_RAW_FILTER},    {SOL_CAN_RAW, CAN_RAW_ERR_FILTER},
    {SOL_CAN_RAW, CAN_RAW_LOOPBACK},  {SOL_CAN_RAW, CAN_RAW_RECV_OWN_MSGS},
    {SOL_CAN_RAW, CAN_RAW_FD_FRAMES}, {SOL_CAN_RAW, CAN_RAW_JOIN_FILTERS}};

bool is_kept_by_simulator(int level, int name) {
    for (const OptionName& option : kept_by_simulator) {
        if (option.level == level && option.name == name) return true;
    }
    return false;
}

std::uint64_t new_identity() {
    static constinit std::atomic<std::uint32_t> count{0};
    timespec now{};
    clock_gettime(CLOCK_MONOTONIC, &now);
    return static_cast<std::uint64_t>(getpid()) << 40 ^ static_cast<std::uint64_t>(now.tv_nsec) << 10 ^
           ++count;
}

int open_in_kernel(Kind kind, int type_flags) {
    return kind == Kind::raw ? REAL(socket)(PF_CAN, SOCK_RAW | type_flags, CAN_RAW)
                             : REAL(socket)(PF_CAN, SOCK_DGRAM | type_flags, CAN_BCM);
}

// The socket turns out to be for another interface, so one of the kernel's takes its place and its options.
int hand_over_to_kernel(const Socket& socket, const sockaddr* address, socklen_t size) {
    const int fresh = open_in_kernel(socket.kind, SOCK_CLOEXEC);
    if (fresh < 0) return fail(ENODEV);
    char value[largest_payload];
    for (const OptionName& option : kept_by_simulator) {
        Buffer reply{value, sizeof(value)};
        if (ask({About::get_option, option.level, socket.identity, option.name}, nullptr, 0, &reply) > 0)
            REAL(setsockopt)(fresh, option.level, option.name, value, static_cast<socklen_t>(reply.size));
    }
    for (const int name : {SO_RCVTIMEO, SO_SNDTIMEO, SO_RCVBUF, SO_SNDBUF}) {
        socklen_t length = sizeof(timeval);
        if (REAL(getsockopt)(socket.descriptor, SOL_SOCKET, name, value, &length) != 0) continue;
        if (length == sizeof(int)) {
            int doubled = 0;  // the kernel doubles a buffer's size when it is set
            std::memcpy(&doubled, value, sizeof(doubled));
            doubled /= 2;
            std::memcpy(value, &doubled, sizeof(doubled));
        }
        REAL(setsockopt)(fresh, SOL_SOCKET, name, value, length);
    }
    REAL(fcntl)(fresh, F_SETFL, REAL(fcntl)(socket.descriptor, F_GETFL));
    const bool closes_on_exec = (REAL(fcntl)(socket.descriptor, F_GETFD) & FD_CLOEXEC) != 0;
    int result =
        socket.kind == Kind::raw ? REAL(bind)(fresh, address, size) : REAL(connect)(fresh, address, size);
    if (result == 0 && REAL(dup3)(fresh, socket.descriptor, closes_on_exec ? O_CLOEXEC : 0) < 0) result = -1;
    const int error = errno;
    close(fresh);
    errno = error;
    return result;
}

// -1 if it is no CAN address.
int index_in(const void* address, socklen_t size) {
    sockaddr_can copy{};
    if (address == nullptr || size < short_address) return -1;
    std::memcpy(&copy, address, short_address);
    return copy.can_ifindex;
}

// 0 if the frame may go, else why not.
int check_destination(const Socket& socket, const msghdr& message) {
    if (message.msg_name != nullptr) {
        const int index = index_in(message.msg_name, message.msg_namelen);
        if (index != 0 || socket.kind == Kind::raw)
            return index == interface_index ? 0 : index < 0 ? EINVAL : ENXIO;
    }
    std::atomic<std::uint64_t>& known = memo_of(socket.descriptor).bound_identity;
    if (known == socket.identity || socket.kind == Kind::bcm) return 0;
    const int index = ask({About::binding, 0, socket.identity});
    if (index != interface_index) return index < 0 && errno == ENODEV ? ENODEV : ENXIO;
    known = socket.identity;
    return 0;
}

ssize_t send_frame(int descriptor, const can_frame& frame, int flags) {
    const int saved_errno = errno;
    flags = (flags & MSG_DONTWAIT) | MSG_NOSIGNAL;
    ssize_t sent = REAL(send)(descriptor, &frame, sizeof(frame), flags | MSG_DONTWAIT);
    if (sent < 0 && errno == EAGAIN) {
        int buffer = 0;
        socklen_t size = sizeof(buffer);
        REAL(getsockopt)(descriptor, SOL_SOCKET, SO_SNDBUF, &buffer, &size);
        if (buffer > blocking_send_buffer) return fail(ENOBUFS);
        errno = saved_errno;
        sent = REAL(send)(descriptor, &frame, sizeof(frame), flags);
    }
    return sent < 0 && (errno == EPIPE || errno == ECONNRESET) ? fail(ENETDOWN) : sent;
}

// Fills the control buffer as the kernel does.
class ControlWriter {
public:
    explicit ControlWriter(msghdr& message)
        : message_(message), room_(message.msg_control == nullptr ? 0 : message.msg_controllen) {
        message.msg_controllen = 0;
    }

    template <class Value>
    void add(int type, const Value& value) {
        const std::size_t used = message_.msg_controllen;
        if (used + CMSG_LEN(sizeof(value)) > room_) {
            message_.msg_flags |= MSG_CTRUNC;
            return;
        }
        char* const place = static_cast<char*>(message_.msg_control) + used;
        const cmsghdr header{CMSG_LEN(sizeof(value)), SOL_SOCKET, type};
        std::memcpy(place, &header, sizeof(header));
        std::memcpy(place + CMSG_LEN(0), &value, sizeof(value));
        message_.msg_controllen = std::min(room_, used + CMSG_SPACE(sizeof(value)));
    }

private:
    msghdr& message_;
    std::size_t room_;
};

void add_control_messages(const Trailer& trailer, msghdr& message) {
    constexpr std::int64_t second = 1'000'000'000;
    const timespec stamp{trailer.unix_nanoseconds / second, trailer.unix_nanoseconds % second};
    const timespec software_only[3] = {stamp, {}, {}};
    ControlWriter control{message};
    if ((trailer.extras & Trailer::timestamp) != 0)
        control.add(SO_TIMESTAMP, timeval{stamp.tv_sec, stamp.tv_nsec / 1000});
    if ((trailer.extras & Trailer::timestamp_ns) != 0) control.add(SO_TIMESTAMPNS, stamp);
    if ((trailer.extras & Trailer::timestamping) != 0) control.add(SO_TIMESTAMPING, software_only);
    if ((trailer.extras & Trailer::drop_count) != 0 && trailer.drops > 0)
        control.add(SO_RXQ_OVFL, trailer.drops);
}

}  // namespace

int open_can_socket(Kind kind, int type_flags) {
    const int descriptor = REAL(socket)(AF_UNIX, SOCK_SEQPACKET | (type_flags & SOCK_CLOEXEC), 0);
    if (descriptor < 0) return -1;
    SocketName name;
    name.kind = kind;
    name.identity = new_identity();
    sockaddr_un address{AF_UNIX, {}};
    std::memcpy(address.sun_path, &name, sizeof(name));
    const socklen_t size = offsetof(sockaddr_un, sun_path) + sizeof(name);
    if (REAL(bind)(descriptor, reinterpret_cast<const sockaddr*>(&address), size) != 0 ||
        connect_to_simulator(descriptor) != 0) {
        close(descriptor);
        return open_in_kernel(kind, type_flags);
    }
    if ((type_flags & SOCK_NONBLOCK) != 0) REAL(fcntl)(descriptor, F_SETFL, O_NONBLOCK);
    memo_of(descriptor).last_timestamp = 0;
    return suspect(descriptor);
}

int bind_can_socket(const Socket& socket, const sockaddr* address, socklen_t size) {
    const int index = index_in(address, size);
    if (index < 0) return fail(EINVAL);
    if (index != 0 && index != interface_index) return hand_over_to_kernel(socket, address, size);
    if (ask({About::bind, 0, socket.identity, index}) < 0) return -1;
    memo_of(socket.descriptor).bound_identity = index == 0 ? 0 : socket.identity;
    return 0;
}

int name_can_socket(const Socket& socket, sockaddr* address, socklen_t* size) {
    if (socket.kind == Kind::bcm) return fail(EOPNOTSUPP);
    sockaddr_can name{};
    name.can_family = AF_CAN;
    name.can_ifindex = std::max(0, ask({About::binding, 0, socket.identity}));
    give_address(&name, short_address, address, size);
    return 0;
}

int set_can_option(const Socket& socket, int level, int name, const void* value, socklen_t size) {
    if (!is_kept_by_simulator(level, name)) {
        if (level != SOL_SOCKET) return fail(level == SOL_CAN_RAW ? ENOPROTOOPT : EINVAL);
        return REAL(setsockopt)(socket.descriptor, level, name, value, size);
    }
    if (size > largest_payload) return fail(EINVAL);
    if (value == nullptr && size > 0) return fail(EFAULT);
    return ask({About::set_option, level, socket.identity, name}, value, size);
}

int get_can_option(const Socket& socket, int level, int name, void* value, socklen_t* size) {
    if (size == nullptr) return fail(EFAULT);
    if (level == SOL_SOCKET && (name == SO_DOMAIN || name == SO_TYPE || name == SO_PROTOCOL)) {
        const bool is_raw = socket.kind == Kind::raw;
        const int answer = name == SO_DOMAIN ? PF_CAN
                           : name == SO_TYPE ? (is_raw ? SOCK_RAW : SOCK_DGRAM)
                                             : 0;  // Linux does not record it
        give_address(&answer, std::min<socklen_t>(*size, sizeof(answer)), value, size);
        return 0;
    }
    if (!is_kept_by_simulator(level, name)) {
        if (level != SOL_SOCKET) return fail(level == SOL_CAN_RAW ? ENOPROTOOPT : EINVAL);
        return REAL(getsockopt)(socket.descriptor, level, name, value, size);
    }
    Buffer reply{value, *size};
    if (ask({About::get_option, level, socket.identity, name}, nullptr, 0, &reply) < 0) return -1;
    const bool filters_do_not_fit = level == SOL_CAN_RAW && name == CAN_RAW_FILTER && reply.size > *size;
    if (filters_do_not_fit || reply.size < *size) *size = static_cast<socklen_t>(reply.size);
    return filters_do_not_fit ? fail(ERANGE) : 0;
}

ssize_t send_can(const Socket& socket, const msghdr& message, int flags) {
    if (const int error = check_destination(socket, message)) return fail(error);
    if (socket.kind == Kind::bcm) {
        char command[largest_payload];
        const std::size_t size = gather(message, command, sizeof(command));
        if (size > sizeof(command)) return fail(EINVAL);
        return ask({About::bcm_command, 0, socket.identity}, command, size) < 0 ? -1
                                                                                : static_cast<ssize_t>(size);
    }
    can_frame frame{};
    if (gather(message, &frame, sizeof(frame)) != sizeof(frame) || frame.can_dlc > CAN_MAX_DLEN)
        return fail(EINVAL);
    return send_frame(socket.descriptor, frame, flags);
}

ssize_t receive_can(const Socket& socket, msghdr& message, int flags) {
    if ((flags & MSG_ERRQUEUE) != 0) return fail(EAGAIN);
    char record[largest_payload + sizeof(Trailer)];
    const ssize_t size =
        REAL(recv)(socket.descriptor, record, sizeof(record), flags & (MSG_DONTWAIT | MSG_PEEK));
    if (size < 0 && errno != ECONNRESET) return -1;
    Trailer trailer;
    if (size < static_cast<ssize_t>(sizeof(trailer))) return fail(ENETDOWN);
    const std::size_t payload_size = static_cast<std::size_t>(size) - sizeof(trailer);
    std::memcpy(&trailer, record + payload_size, sizeof(trailer));

    memo_of(socket.descriptor).last_timestamp = trailer.unix_nanoseconds;
    sockaddr_can source{};
    source.can_family = AF_CAN;
    source.can_ifindex = interface_index;
    give_address(&source, short_address, message.msg_name, &message.msg_namelen);
    message.msg_flags = static_cast<int>(trailer.message_flags);
    add_control_messages(trailer, message);
    return scatter(record, payload_size, message, flags);
}

}  // namespace canisle::preload
