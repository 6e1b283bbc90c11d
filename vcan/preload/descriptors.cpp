// A table marks the descriptors that may be ours, and the kernel is asked about those on every use. So a
// stale mark does no harm, and no way of closing a descriptor needs watching.
#include <dirent.h>
#include <linux/netlink.h>
#include <sys/un.h>

#include <cstdlib>
#include <cstring>

#include "vcan/preload/library.hpp"

namespace canisle::preload {

namespace {

// Higher descriptors are always suspects, and share memos.
constexpr int table_size = 16384;
constinit std::atomic<bool> suspects[table_size] = {};
constinit Memo memos[table_size] = {};

Socket examine(int descriptor) {
    sockaddr_un address{};
    socklen_t size = sizeof(address);
    if (REAL(getsockname)(descriptor, reinterpret_cast<sockaddr*>(&address), &size) != 0) return {descriptor};
    if (address.sun_family == AF_NETLINK) {
        int protocol = -1;
        size = sizeof(protocol);
        REAL(getsockopt)(descriptor, SOL_SOCKET, SO_PROTOCOL, &protocol, &size);
        return {descriptor, protocol == NETLINK_ROUTE ? Kind::netlink : Kind::other};
    }
    SocketName name;
    if (address.sun_family != AF_UNIX || size != offsetof(sockaddr_un, sun_path) + sizeof(name) ||
        std::memcmp(address.sun_path, name.mark, sizeof(name.mark)) != 0) {
        return {descriptor};
    }
    std::memcpy(&name, address.sun_path, sizeof(name));
    return {descriptor, name.kind, name.identity};
}

[[gnu::constructor]] void suspect_inherited_descriptors() {
    const int saved_errno = errno;
    if (DIR* const listing = opendir("/proc/self/fd")) {
        while (const dirent* entry = readdir(listing)) suspect(std::atoi(entry->d_name));
        closedir(listing);
    }
    errno = saved_errno;
}

}  // namespace

Socket identify(int descriptor) {
    const bool is_listed = descriptor < table_size;
    if (descriptor < 0 || (is_listed && !suspects[descriptor]) || interface_name() == nullptr)
        return {descriptor};
    const int saved_errno = errno;
    Socket socket = examine(descriptor);
    if (socket.kind == Kind::other && is_listed) {
        // Another thread may just have made a CAN socket with this number, so look again behind the change.
        suspects[descriptor] = false;
        socket = examine(descriptor);
        if (socket.kind != Kind::other) suspects[descriptor] = true;
    }
    errno = saved_errno;
    return socket;
}

Memo& memo_of(int descriptor) { return memos[descriptor % table_size]; }

int suspect(int descriptor) {
    if (descriptor >= 0 && descriptor < table_size) suspects[descriptor] = true;
    return descriptor;
}

void suspect_passed_descriptors(msghdr& message) {
    if (message.msg_control == nullptr) return;
    for (cmsghdr* header = CMSG_FIRSTHDR(&message); header != nullptr;
         header = CMSG_NXTHDR(&message, header)) {
        if (header->cmsg_level != SOL_SOCKET || header->cmsg_type != SCM_RIGHTS) continue;
        for (std::size_t at = 0; CMSG_LEN(at + sizeof(int)) <= header->cmsg_len; at += sizeof(int)) {
            int descriptor = -1;
            std::memcpy(&descriptor, CMSG_DATA(header) + at, sizeof(descriptor));
            suspect(descriptor);
        }
    }
}

}  // namespace canisle::preload
