#include "vcan/io/stream.hpp"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>

#include <array>
#include <cerrno>

#include "vcan/io/net.hpp"

namespace canisle::vcan {

namespace {
constexpr std::size_t read_size = 4096;  // small, so that a flood holds nobody up for long
constexpr std::size_t write_size = 16384;
}  // namespace

Stream::Stream(Loop& loop, Descriptor descriptor, std::function<void(std::string_view)> received)
    : descriptor_(std::move(descriptor)),
      received_(std::move(received)),
      watch_(
          loop, descriptor_.get(), [this] { read(); },
          [this] {
              blocked_ = false;
              flush();
          }) {
    socklen_t size = sizeof(family_);
    getsockopt(descriptor_.get(), SOL_SOCKET, SO_DOMAIN, &family_, &size);
}

bool Stream::read() {
    if (ended_) return false;
    std::array<char, read_size> buffer;
    const ssize_t size = ::read(descriptor_.get(), buffer.data(), buffer.size());
    if (size > 0) {
        acknowledge();
        received_({buffer.data(), static_cast<std::size_t>(size)});
    } else if (size == 0 || (errno != EAGAIN && errno != EINTR)) {
        ended_ = true;
        watch_.want_read(false);
    }
    return size > 0;
}

bool Stream::hung_up() const {
    pollfd state{descriptor_.get()};
    return peer_is_deaf_ || (poll(&state, 1, 0) == 1 && (state.revents & (POLLHUP | POLLERR)) != 0);
}

void Stream::acknowledge() {
    if (family_ == AF_INET || family_ == AF_INET6)
        set_option(descriptor_.get(), IPPROTO_TCP, TCP_QUICKACK, 1);
}

void Stream::write(std::string_view bytes) {
    if (peer_is_deaf_) return;
    const std::size_t before = output_.size();
    output_ += bytes;
    if (output_.size() / write_size == before / write_size) return;
    blocked_ = false;
    flush();
}

void Stream::flush() {
    if (blocked_) return;
    if (!output_.empty()) {
        const ssize_t size = family_ != 0
                                 ? send(descriptor_.get(), output_.data(), output_.size(), MSG_NOSIGNAL)
                                 : ::write(descriptor_.get(), output_.data(), output_.size());
        peer_is_deaf_ = size < 0 && errno != EAGAIN && errno != EINTR;
        output_.erase(0,
                      peer_is_deaf_ ? output_.size() : static_cast<std::size_t>(std::max<ssize_t>(size, 0)));
    }
    blocked_ = !output_.empty();
    watch_.want_write(blocked_);
}

}  // namespace canisle::vcan
