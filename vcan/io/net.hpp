// Getting connections: by listening and by dialling. Every descriptor is non-blocking and closes on exec.
#pragma once

#include <sys/socket.h>

#include <optional>
#include <string>
#include <vector>

#include "vcan/io/descriptor.hpp"
#include "vcan/io/loop.hpp"
#include "vcan/io/url.hpp"

namespace canisle::vcan {

struct Address {
    sockaddr_storage storage{};
    socklen_t size = sizeof(storage);

    [[nodiscard]] sockaddr* get() { return reinterpret_cast<sockaddr*>(&storage); }
    [[nodiscard]] const sockaddr* get() const { return reinterpret_cast<const sockaddr*>(&storage); }
    [[nodiscard]] bool is_local() const;
};

// IPv4 first. Throws EnvironmentError.
std::vector<Address> resolve(const Url& url);

// "cannot WHAT: " and the text of errno, as an EnvironmentError.
[[noreturn]] void fail_to(const std::string& what);

void set_option(int socket, int level, int name, int value);

// A name in the file system that is removed with this object.
class OwnedPath {
public:
    OwnedPath() = default;
    OwnedPath(const OwnedPath&) = delete;
    OwnedPath& operator=(const OwnedPath&) = delete;
    ~OwnedPath();

    void take(std::string path) { path_ = std::move(path); }

private:
    std::string path_;
};

class Listener {
public:
    using Accepted = std::function<void(Descriptor)>;

    // Throws EnvironmentError, saying what to do.
    Listener(Loop& loop, Url url, Accepted accepted);

    // For a socket that is bound already.
    Listener(Loop& loop, Descriptor socket, Accepted accepted);

    // With the real port.
    [[nodiscard]] const Url& url() const { return url_; }

    void accept_waiting();

private:
    Descriptor bind_tcp();
    Descriptor bind_unix();
    void start(Loop& loop);

    Url url_;
    Accepted accepted_;
    OwnedPath path_;
    Descriptor socket_;
    std::optional<Watch> watch_;
    std::optional<Alarm> retry_;
};

// Tries until it has a connection.
class Dialler {
public:
    // `failed` hears the reason for the first failure of each dial().
    Dialler(Loop& loop, const Url& url, std::function<void(Descriptor)> connected,
            std::function<void(const std::string&)> failed);

    void dial(Duration delay);

private:
    void attempt();
    void conclude(int error);

    Loop& loop_;
    std::vector<Address> addresses_;
    std::function<void(Descriptor)> connected_;
    std::function<void(const std::string&)> failed_;
    std::size_t failures_ = 0;
    Descriptor socket_;
    std::optional<Watch> watch_;
    Alarm next_attempt_;
};

}  // namespace canisle::vcan
