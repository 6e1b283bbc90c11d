// The preload library's own parts. It runs inside the master, in any thread, after fork and in signal
// handlers, so it takes no lock, keeps no buffer and uses nothing of the C++ run time. Functions that return
// a number fail as system calls do, with -1 and errno.
#pragma once

#include <dlfcn.h>
#include <sys/socket.h>

#include <atomic>
#include <cerrno>

#include "vcan/preload/wire.hpp"

// The C library's function of that name, or the next interposer's.
#define REAL(name) (::canisle::preload::next_in_line<&::name>(#name))

namespace canisle::preload {

template <auto Function>
auto next_in_line(const char* name) {
    static constinit std::atomic<void*> found{nullptr};
    if (found == nullptr) {
        const int saved_errno = errno;
        found = dlsym(RTLD_NEXT, name);
        errno = saved_errno;
    }
    return reinterpret_cast<decltype(Function)>(found.load());
}

inline int fail(int error) {
    errno = error;
    return -1;
}

// simulator.cpp: reaching the simulator.

// Null if the library was loaded without a simulator; it then does nothing.
const char* interface_name();
bool is_our_name(const char* name);

int connect_to_simulator(int socket);

struct Buffer {
    void* data = nullptr;
    std::size_t size = 0;
};

// Returns the answer's number. `reply`'s size becomes that of the answer's payload, even if it did not fit.
int ask(const Question& question, const void* payload = nullptr, std::size_t size = 0,
        Buffer* reply = nullptr);
Link ask_for_link();

// descriptors.cpp: which descriptors are ours. Others cost one look at a table.

struct Socket {
    int descriptor = -1;
    Kind kind = Kind::other;
    std::uint64_t identity = 0;

    [[nodiscard]] bool is_can() const { return kind == Kind::raw || kind == Kind::bcm; }
};

// What this process remembers of a descriptor. It is only ever a hint.
struct Memo {
    std::atomic<std::uint64_t> bound_identity;
    std::atomic<std::int64_t> last_timestamp;
};

Socket identify(int descriptor);
Memo& memo_of(int descriptor);

// The descriptor may be ours. Returns it.
int suspect(int descriptor);
void suspect_passed_descriptors(msghdr& message);

// can_socket.cpp: the calls on a CAN socket.

int open_can_socket(Kind kind, int type_flags);
int bind_can_socket(const Socket& socket, const sockaddr* address, socklen_t size);
int name_can_socket(const Socket& socket, sockaddr* address, socklen_t* size);
int set_can_option(const Socket& socket, int level, int name, const void* value, socklen_t size);
int get_can_option(const Socket& socket, int level, int name, void* value, socklen_t* size);
ssize_t send_can(const Socket& socket, const msghdr& message, int flags);
ssize_t receive_can(const Socket& socket, msghdr& message, int flags);

// netlink.cpp: our interface as rtnetlink shows it.

ssize_t send_netlink(int socket, const msghdr& message, int flags);
ssize_t receive_netlink(int socket, msghdr& message, int flags);

// interface.cpp

unsigned interface_flags(const Link& link);
inline constexpr int queue_length = 10;

// messages.cpp: the parts of a msghdr.

// Copies what fits, and returns the whole size.
std::size_t gather(const msghdr& message, void* out, std::size_t room);

// Sets MSG_TRUNC if it must, and returns what recvmsg() would.
ssize_t scatter(const void* data, std::size_t size, msghdr& message, int flags);

// Copies what fits, and sets `room` to the whole size.
void give_address(const void* address, socklen_t size, void* out, socklen_t* room);

}  // namespace canisle::preload
