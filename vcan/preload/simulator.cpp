#include <net/if.h>
#include <sys/un.h>
#include <unistd.h>

#include <cstdlib>
#include <cstring>

#include "vcan/preload/library.hpp"

namespace canisle::preload {

namespace {

// Copies, since a master may clear its environment.
constinit char name_copy[IFNAMSIZ] = {};
constinit sockaddr_un simulator = {};
constinit std::atomic<bool> configured{false};

// Another library's constructor may call us before ours has run.
[[gnu::constructor]] void configure() {
    if (configured) return;
    const char* const name = std::getenv(interface_variable);
    const char* const address = std::getenv(address_variable);
    if (name != nullptr && address != nullptr) {
        std::strncpy(name_copy, name, sizeof(name_copy) - 1);
        simulator.sun_family = AF_UNIX;
        std::strncpy(simulator.sun_path + 1, address, sizeof(simulator.sun_path) - 2);
    }
    configured = true;
}

template <class Call>
auto despite_signals(Call call) {
    auto result = call();
    while (result < 0 && errno == EINTR) result = call();
    return result;
}

}  // namespace

const char* interface_name() {
    configure();
    return name_copy[0] == '\0' ? nullptr : name_copy;
}

bool is_our_name(const char* name) {
    return name != nullptr && interface_name() != nullptr && std::strncmp(name, name_copy, IFNAMSIZ) == 0;
}

int connect_to_simulator(int socket) {
    const auto size =
        static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + 1 + std::strlen(simulator.sun_path + 1));
    return despite_signals(
        [&] { return REAL(connect)(socket, reinterpret_cast<const sockaddr*>(&simulator), size); });
}

int ask(const Question& question, const void* payload, std::size_t size, Buffer* reply) {
    // Some masters judge a call by errno alone, so success must leave it as it was.
    const int saved_errno = errno;
    const int line = REAL(socket)(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0);
    if (line < 0) return -1;

    Answer answer;
    iovec out[] = {{const_cast<Question*>(&question), sizeof(question)}, {const_cast<void*>(payload), size}};
    iovec in[] = {{&answer, sizeof(answer)},
                  {reply != nullptr ? reply->data : nullptr, reply != nullptr ? reply->size : 0}};
    const msghdr request{nullptr, 0, out, 2, nullptr, 0, 0};
    msghdr response{nullptr, 0, in, 2, nullptr, 0, 0};
    ssize_t received = -1;
    if (connect_to_simulator(line) == 0 &&
        despite_signals([&] { return REAL(sendmsg)(line, &request, MSG_NOSIGNAL); }) >= 0) {
        received = despite_signals([&] { return REAL(recvmsg)(line, &response, MSG_TRUNC); });
    }
    close(line);
    if (received < static_cast<ssize_t>(sizeof(answer))) return fail(ENODEV);
    if (answer.error != 0) return fail(answer.error);
    if (reply != nullptr) reply->size = static_cast<std::size_t>(received) - sizeof(answer);
    errno = saved_errno;
    return answer.number;
}

Link ask_for_link() {
    Link link;
    Buffer reply{&link, sizeof(link)};
    if (ask({Question::About::link}, nullptr, 0, &reply) < 0) link.up = 0;
    return link;
}

}  // namespace canisle::preload
