#include <algorithm>
#include <cstring>

#include "vcan/preload/library.hpp"

namespace canisle::preload {

std::size_t gather(const msghdr& message, void* out, std::size_t room) {
    std::size_t size = 0;
    for (std::size_t i = 0; i < message.msg_iovlen; ++i) {
        const iovec& part = message.msg_iov[i];
        if (size < room && part.iov_len > 0)
            std::memcpy(static_cast<char*>(out) + size, part.iov_base, std::min(part.iov_len, room - size));
        size += part.iov_len;
    }
    return size;
}

ssize_t scatter(const void* data, std::size_t size, msghdr& message, int flags) {
    std::size_t copied = 0;
    for (std::size_t i = 0; i < message.msg_iovlen; ++i) {
        const std::size_t count = std::min(message.msg_iov[i].iov_len, size - copied);
        if (count > 0)
            std::memcpy(message.msg_iov[i].iov_base, static_cast<const char*>(data) + copied, count);
        copied += count;
    }
    if (copied < size) message.msg_flags |= MSG_TRUNC;
    return static_cast<ssize_t>((flags & MSG_TRUNC) != 0 ? size : copied);
}

void give_address(const void* address, socklen_t size, void* out, socklen_t* room) {
    if (out == nullptr || room == nullptr) return;
    std::memcpy(out, address, std::min(size, *room));
    *room = size;
}

}  // namespace canisle::preload
