// The C library's socket calls. Each passes straight through unless the descriptor is ours.
#include <fcntl.h>
#include <linux/can.h>
#include <linux/netlink.h>
#include <sys/uio.h>
#include <unistd.h>

#include <cstdarg>
#include <ctime>

#include "vcan/preload/library.hpp"

using namespace canisle::preload;

namespace {

ssize_t send_message(const Socket& socket, const msghdr& message, int flags) {
    return socket.is_can() ? send_can(socket, message, flags)
                           : send_netlink(socket.descriptor, message, flags);
}

ssize_t receive_message(const Socket& socket, msghdr& message, int flags) {
    return socket.is_can() ? receive_can(socket, message, flags)
                           : receive_netlink(socket.descriptor, message, flags);
}

ssize_t send_parts(const Socket& socket, const iovec* parts, int count) {
    if (count < 0) return fail(EINVAL);
    return send_message(
        socket, {nullptr, 0, const_cast<iovec*>(parts), static_cast<std::size_t>(count), nullptr, 0, 0}, 0);
}

ssize_t receive_parts(const Socket& socket, const iovec* parts, int count) {
    if (count < 0) return fail(EINVAL);
    msghdr message{nullptr, 0, const_cast<iovec*>(parts), static_cast<std::size_t>(count), nullptr, 0, 0};
    return receive_message(socket, message, 0);
}

ssize_t send_bytes(const Socket& socket, const void* data, size_t size, int flags = 0,
                   const sockaddr* address = nullptr, socklen_t address_size = 0) {
    iovec part{const_cast<void*>(data), size};
    return send_message(socket, {const_cast<sockaddr*>(address), address_size, &part, 1, nullptr, 0, 0},
                        flags);
}

ssize_t receive_bytes(const Socket& socket, void* data, size_t size, int flags = 0,
                      sockaddr* address = nullptr, socklen_t* address_size = nullptr) {
    iovec part{data, size};
    const bool wants_address = address != nullptr && address_size != nullptr;
    msghdr message{
        wants_address ? address : nullptr, wants_address ? *address_size : 0, &part, 1, nullptr, 0, 0};
    const ssize_t result = receive_message(socket, message, flags);
    if (result >= 0 && wants_address) *address_size = message.msg_namelen;
    return result;
}

std::int64_t nanoseconds_in(const timespec& time) {
    return std::int64_t{time.tv_sec} * 1'000'000'000 + time.tv_nsec;
}

std::int64_t monotonic_nanoseconds() {
    timespec now{};
    clock_gettime(CLOCK_MONOTONIC, &now);
    return nanoseconds_in(now);
}

int after_fcntl(int command, int result) {
    return command == F_DUPFD || command == F_DUPFD_CLOEXEC ? suspect(result) : result;
}

// Signal handlers call these, and there it is too late for dlsym().
[[gnu::constructor]] void look_up_early() {
    REAL(read);
    REAL(write);
    REAL(send);
    REAL(getsockname);
    REAL(getsockopt);
}

}  // namespace

// Returns `ours`, which may use `socket`, if the descriptor is ours.
#define IF_OURS(descriptor, ours) \
    if (const Socket socket = identify(descriptor); socket.kind != Kind::other) return ours

#pragma GCC visibility push(default)
extern "C" {

int socket(int domain, int type, int protocol) noexcept {
    const int flags = type & (SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (domain == PF_CAN && interface_name() != nullptr) {
        if (type - flags == SOCK_RAW && protocol == CAN_RAW) return open_can_socket(Kind::raw, flags);
        if (type - flags == SOCK_DGRAM && protocol == CAN_BCM) return open_can_socket(Kind::bcm, flags);
    }
    const int descriptor = REAL(socket)(domain, type, protocol);
    return domain == AF_NETLINK && protocol == NETLINK_ROUTE ? suspect(descriptor) : descriptor;
}

int bind(int descriptor, const sockaddr* address, socklen_t size) noexcept {
    const Socket socket = identify(descriptor);
    if (!socket.is_can()) return REAL(bind)(descriptor, address, size);
    return socket.kind == Kind::raw ? bind_can_socket(socket, address, size) : fail(EOPNOTSUPP);
}

int connect(int descriptor, const sockaddr* address, socklen_t size) {
    const Socket socket = identify(descriptor);
    if (!socket.is_can()) return REAL(connect)(descriptor, address, size);
    return socket.kind == Kind::bcm ? bind_can_socket(socket, address, size) : fail(EOPNOTSUPP);
}

int getsockname(int descriptor, sockaddr* address, socklen_t* size) noexcept {
    const Socket socket = identify(descriptor);
    return socket.is_can() ? name_can_socket(socket, address, size)
                           : REAL(getsockname)(descriptor, address, size);
}

int getpeername(int descriptor, sockaddr* address, socklen_t* size) noexcept {
    return identify(descriptor).is_can() ? fail(EOPNOTSUPP) : REAL(getpeername)(descriptor, address, size);
}

int setsockopt(int descriptor, int level, int name, const void* value, socklen_t size) noexcept {
    const Socket socket = identify(descriptor);
    return socket.is_can() ? set_can_option(socket, level, name, value, size)
                           : REAL(setsockopt)(descriptor, level, name, value, size);
}

int getsockopt(int descriptor, int level, int name, void* value, socklen_t* size) noexcept {
    const Socket socket = identify(descriptor);
    return socket.is_can() ? get_can_option(socket, level, name, value, size)
                           : REAL(getsockopt)(descriptor, level, name, value, size);
}

ssize_t write(int descriptor, const void* data, size_t size) {
    IF_OURS(descriptor, send_bytes(socket, data, size));
    return REAL(write)(descriptor, data, size);
}

ssize_t writev(int descriptor, const iovec* parts, int count) {
    IF_OURS(descriptor, send_parts(socket, parts, count));
    return REAL(writev)(descriptor, parts, count);
}

ssize_t send(int descriptor, const void* data, size_t size, int flags) {
    IF_OURS(descriptor, send_bytes(socket, data, size, flags));
    return REAL(send)(descriptor, data, size, flags);
}

ssize_t sendto(int descriptor, const void* data, size_t size, int flags, const sockaddr* address,
               socklen_t address_size) {
    IF_OURS(descriptor, send_bytes(socket, data, size, flags, address, address_size));
    return REAL(sendto)(descriptor, data, size, flags, address, address_size);
}

ssize_t sendmsg(int descriptor, const msghdr* message, int flags) {
    IF_OURS(descriptor, send_message(socket, *message, flags));
    return REAL(sendmsg)(descriptor, message, flags);
}

int sendmmsg(int descriptor, mmsghdr* messages, unsigned count, int flags) {
    const Socket socket = identify(descriptor);
    if (socket.kind == Kind::other) return REAL(sendmmsg)(descriptor, messages, count, flags);
    for (unsigned done = 0; done < count; ++done) {
        const ssize_t size = send_message(socket, messages[done].msg_hdr, flags);
        if (size < 0) return done == 0 ? -1 : static_cast<int>(done);
        messages[done].msg_len = static_cast<unsigned>(size);
    }
    return static_cast<int>(count);
}

ssize_t read(int descriptor, void* data, size_t size) {
    IF_OURS(descriptor, size == 0 ? 0 : receive_bytes(socket, data, size));
    return REAL(read)(descriptor, data, size);
}

ssize_t readv(int descriptor, const iovec* parts, int count) {
    IF_OURS(descriptor, receive_parts(socket, parts, count));
    return REAL(readv)(descriptor, parts, count);
}

ssize_t recv(int descriptor, void* data, size_t size, int flags) {
    IF_OURS(descriptor, receive_bytes(socket, data, size, flags));
    return REAL(recv)(descriptor, data, size, flags);
}

ssize_t recvfrom(int descriptor, void* data, size_t size, int flags, sockaddr* address,
                 socklen_t* address_size) {
    IF_OURS(descriptor, receive_bytes(socket, data, size, flags, address, address_size));
    return REAL(recvfrom)(descriptor, data, size, flags, address, address_size);
}

ssize_t recvmsg(int descriptor, msghdr* message, int flags) {
    IF_OURS(descriptor, receive_message(socket, *message, flags));
    const ssize_t size = REAL(recvmsg)(descriptor, message, flags);
    if (size >= 0) suspect_passed_descriptors(*message);
    return size;
}

// As in the kernel, the time-out is looked at only behind each message.
int recvmmsg(int descriptor, mmsghdr* messages, unsigned count, int flags, timespec* timeout) {
    const Socket socket = identify(descriptor);
    if (socket.kind == Kind::other) return REAL(recvmmsg)(descriptor, messages, count, flags, timeout);
    const std::int64_t began = monotonic_nanoseconds();
    unsigned done = 0;
    while (done < count) {
        const ssize_t size = receive_message(socket, messages[done].msg_hdr, flags & ~MSG_WAITFORONE);
        if (size < 0) return done == 0 ? -1 : static_cast<int>(done);
        messages[done++].msg_len = static_cast<unsigned>(size);
        if ((flags & MSG_WAITFORONE) != 0) flags |= MSG_DONTWAIT;
        if (timeout != nullptr && monotonic_nanoseconds() - began >= nanoseconds_in(*timeout)) break;
    }
    return static_cast<int>(done);
}

// What programs built with _FORTIFY_SOURCE call. An overflow is left to the C library, which reports it.

ssize_t __read_chk(int descriptor, void* data, size_t size, size_t room) {
    if (size <= room) IF_OURS(descriptor, receive_bytes(socket, data, size));
    return REAL(__read_chk)(descriptor, data, size, room);
}

ssize_t __recv_chk(int descriptor, void* data, size_t size, size_t room, int flags) {
    if (size <= room) IF_OURS(descriptor, receive_bytes(socket, data, size, flags));
    return REAL(__recv_chk)(descriptor, data, size, room, flags);
}

ssize_t __recvfrom_chk(int descriptor, void* data, size_t size, size_t room, int flags, sockaddr* address,
                       socklen_t* address_size) {
    if (size <= room) IF_OURS(descriptor, receive_bytes(socket, data, size, flags, address, address_size));
    return REAL(__recvfrom_chk)(descriptor, data, size, room, flags, address, address_size);
}

int dup(int descriptor) noexcept { return suspect(REAL(dup)(descriptor)); }
int dup2(int descriptor, int copy) noexcept { return suspect(REAL(dup2)(descriptor, copy)); }
int dup3(int descriptor, int copy, int flags) noexcept {
    return suspect(REAL(dup3)(descriptor, copy, flags));
}

int fcntl(int descriptor, int command, ...) {
    va_list arguments;
    va_start(arguments, command);
    void* const argument = va_arg(arguments, void*);
    va_end(arguments);
    return after_fcntl(command, REAL(fcntl)(descriptor, command, argument));
}

int fcntl64(int descriptor, int command, ...) {
    va_list arguments;
    va_start(arguments, command);
    void* const argument = va_arg(arguments, void*);
    va_end(arguments);
    return after_fcntl(command, REAL(fcntl64)(descriptor, command, argument));
}

}  // extern "C"
#pragma GCC visibility pop
