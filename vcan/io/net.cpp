#include "vcan/io/net.hpp"

#include <fmt/core.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/stat.h>
#include <sys/un.h>

#include <cerrno>
#include <cstring>

#include "sim/input/error.hpp"

namespace canisle::vcan {

namespace {

constexpr int accepts_at_once = 64;
constexpr Duration redial_pause = 200ms;
constexpr Duration dial_limit = 5s;

Descriptor stream_socket(int family) {
    return Descriptor{socket(family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)};
}

template <class Kind>
Kind as(const Address& address) {
    Kind copy{};
    std::memcpy(&copy, &address.storage, sizeof(copy));
    return copy;
}

// What a killed run leaves behind.
bool is_stale_socket(const sockaddr_un& address) {
    struct stat status = {};
    if (lstat(address.sun_path, &status) != 0 || !S_ISSOCK(status.st_mode)) return false;
    const Descriptor probe = stream_socket(AF_UNIX);
    return connect(probe.get(), reinterpret_cast<const sockaddr*>(&address), sizeof(address)) != 0 &&
           errno == ECONNREFUSED;
}

}  // namespace

bool Address::is_local() const {
    if (storage.ss_family == AF_INET) return ntohl(as<sockaddr_in>(*this).sin_addr.s_addr) >> 24 == 127;
    const in6_addr address = as<sockaddr_in6>(*this).sin6_addr;
    return IN6_IS_ADDR_LOOPBACK(&address);
}

std::vector<Address> resolve(const Url& url) {
    addrinfo hints{};
    hints.ai_socktype = SOCK_STREAM;
    hints.ai_flags = AI_NUMERICSERV;
    addrinfo* found = nullptr;
    if (const int error = getaddrinfo(url.host.c_str(), std::to_string(url.port).c_str(), &hints, &found))
        throw EnvironmentError(
            fmt::format("cannot find the host of {}: {}", url.text(), gai_strerror(error)));
    std::vector<Address> addresses;
    for (const int family : {AF_INET, AF_INET6}) {
        for (const addrinfo* entry = found; entry != nullptr; entry = entry->ai_next) {
            if (entry->ai_family != family) continue;
            Address& address = addresses.emplace_back();
            std::memcpy(&address.storage, entry->ai_addr, entry->ai_addrlen);
            address.size = entry->ai_addrlen;
        }
    }
    freeaddrinfo(found);
    if (addresses.empty()) throw EnvironmentError(fmt::format("the host of {} has no address", url.text()));
    return addresses;
}

void fail_to(const std::string& what) {
    throw EnvironmentError(fmt::format("cannot {}: {}", what, std::strerror(errno)));
}

void set_option(int socket, int level, int name, int value) {
    setsockopt(socket, level, name, &value, sizeof(value));
}

OwnedPath::~OwnedPath() {
    if (!path_.empty()) unlink(path_.c_str());
}

Listener::Listener(Loop& loop, Url url, Accepted accepted)
    : url_(std::move(url)), accepted_(std::move(accepted)) {
    socket_ = url_.scheme == "unix" ? bind_unix() : bind_tcp();
    start(loop);
}

Listener::Listener(Loop& loop, Descriptor socket, Accepted accepted)
    : accepted_(std::move(accepted)), socket_(std::move(socket)) {
    start(loop);
}

Descriptor Listener::bind_tcp() {
    Address address = resolve(url_).front();
    Descriptor socket = stream_socket(address.storage.ss_family);
    if (!socket) fail_to("listen on " + url_.text());
    set_option(socket.get(), SOL_SOCKET, SO_REUSEADDR, 1);
    set_option(socket.get(), IPPROTO_TCP, TCP_NODELAY, 1);  // accepted sockets inherit it
    if (bind(socket.get(), address.get(), address.size) != 0) {
        const char* const advice =
            errno == EADDRINUSE ? "the port is in use; end the program that has it, choose another, or give "
                                  "port 0 to get a free one"
            : errno == EACCES   ? "ports below 1024 need root; choose a higher one"
            : errno == EADDRNOTAVAIL ? "that is no address of this machine; leave the host out for 127.0.0.1"
                                     : std::strerror(errno);
        throw EnvironmentError(fmt::format("cannot listen on {}: {}", url_.text(), advice));
    }
    getsockname(socket.get(), address.get(), &address.size);
    url_.port = ntohs(address.storage.ss_family == AF_INET ? as<sockaddr_in>(address).sin_port
                                                           : as<sockaddr_in6>(address).sin6_port);
    return socket;
}

Descriptor Listener::bind_unix() {
    sockaddr_un address{AF_UNIX, {}};
    if (url_.path.size() >= sizeof(address.sun_path)) {
        throw EnvironmentError(fmt::format(
            "cannot listen on {}: a socket's path has at most {} bytes; choose a shorter or a relative one",
            url_.text(), sizeof(address.sun_path) - 1));
    }
    url_.path.copy(address.sun_path, url_.path.size());
    if (is_stale_socket(address)) unlink(address.sun_path);
    Descriptor socket = stream_socket(AF_UNIX);
    fchmod(socket.get(), S_IRUSR | S_IWUSR);
    if (bind(socket.get(), reinterpret_cast<const sockaddr*>(&address), sizeof(address)) != 0) {
        if (errno != EADDRINUSE) fail_to("listen on " + url_.text());
        throw EnvironmentError(fmt::format(
            "cannot listen on {}: a file or another program's socket is there; choose another path",
            url_.text()));
    }
    path_.take(url_.path);
    return socket;
}

void Listener::start(Loop& loop) {
    if (listen(socket_.get(), SOMAXCONN) != 0) fail_to("listen on " + url_.text());
    watch_.emplace(loop, socket_.get(), [this] { accept_waiting(); });
    retry_.emplace(loop, [this] { watch_->want_read(true); });
}

void Listener::accept_waiting() {
    for (int i = 0; i < accepts_at_once; ++i) {
        Descriptor connection{accept4(socket_.get(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC)};
        if (connection) {
            accepted_(std::move(connection));
        } else if (errno == EAGAIN) {
            return;
        } else if (errno != ECONNABORTED && errno != EINTR) {
            // Out of descriptors, the socket stays readable, and watching it would spin.
            watch_->want_read(false);
            return retry_->start(100ms);
        }
    }
}

Dialler::Dialler(Loop& loop, const Url& url, std::function<void(Descriptor)> connected,
                 std::function<void(const std::string&)> failed)
    : loop_(loop),
      addresses_(resolve(url)),
      connected_(std::move(connected)),
      failed_(std::move(failed)),
      next_attempt_(loop, [this] { socket_ ? conclude(ETIMEDOUT) : attempt(); }) {}

void Dialler::dial(Duration delay) {
    failures_ = 0;
    next_attempt_.start(delay);
}

void Dialler::attempt() {
    const Address& address = addresses_[failures_ % addresses_.size()];
    socket_ = stream_socket(address.storage.ss_family);
    if (!socket_) return conclude(errno);
    set_option(socket_.get(), IPPROTO_TCP, TCP_NODELAY, 1);

    // A bridge that loses power says no goodbye.
    set_option(socket_.get(), SOL_SOCKET, SO_KEEPALIVE, 1);
    set_option(socket_.get(), IPPROTO_TCP, TCP_KEEPIDLE, 5);
    set_option(socket_.get(), IPPROTO_TCP, TCP_KEEPINTVL, 1);

    if (connect(socket_.get(), address.get(), address.size) != 0 && errno != EINPROGRESS)
        return conclude(errno);
    watch_.emplace(loop_, socket_.get(), nullptr, [this] {
        int error = 0;
        socklen_t size = sizeof(error);
        getsockopt(socket_.get(), SOL_SOCKET, SO_ERROR, &error, &size);
        conclude(error);
    });
    watch_->want_write(true);
    next_attempt_.start(dial_limit);
}

void Dialler::conclude(int error) {
    watch_.reset();
    next_attempt_.stop();
    if (error == 0) return connected_(std::move(socket_));
    socket_.close();
    if (++failures_ == addresses_.size()) failed_(std::strerror(error));
    next_attempt_.start(failures_ % addresses_.size() == 0 ? redial_pause : 0ms);
}

}  // namespace canisle::vcan
