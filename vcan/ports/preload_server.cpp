// Takes the preload library's connections, and answers its questions; see preload/wire.hpp.
#include <fmt/core.h>
#include <linux/can/netlink.h>
#include <sys/un.h>

#include <algorithm>
#include <cstring>
#include <list>

#include "vcan/io/net.hpp"
#include "vcan/ports/attachments.hpp"
#include "vcan/ports/preload_socket.hpp"

namespace canisle::vcan {

namespace {

using namespace preload;
using About = Question::About;

constexpr std::size_t most_sockets = 128;
constexpr std::size_t most_callers = 128;

// The kernel picks the name. An abstract one leaves no file behind, however we end.
Descriptor bind_abstract(std::string& name) {
    Descriptor socket{::socket(AF_UNIX, SOCK_SEQPACKET | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)};
    sockaddr_un address{AF_UNIX, {}};
    auto* const generic = reinterpret_cast<sockaddr*>(&address);
    socklen_t size = sizeof(address);
    if (!socket || bind(socket.get(), generic, sizeof(sa_family_t)) != 0 ||
        getsockname(socket.get(), generic, &size) != 0)
        fail_to("open a socket for --preload");
    name = address.sun_path + 1;
    return socket;
}

// Abstract sockets have no permissions. A master that root started may have dropped its privileges.
bool is_trusted(const Descriptor& socket) {
    ucred peer{};
    socklen_t size = sizeof(peer);
    return getsockopt(socket.get(), SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 &&
           (peer.uid == geteuid() || peer.uid == 0 || geteuid() == 0);
}

std::optional<SocketName> name_of_peer(const Descriptor& socket) {
    sockaddr_un address{};
    socklen_t size = sizeof(address);
    SocketName name;
    if (getpeername(socket.get(), reinterpret_cast<sockaddr*>(&address), &size) != 0 ||
        size != offsetof(sockaddr_un, sun_path) + sizeof(name)) {
        return std::nullopt;
    }
    std::memcpy(&name, address.sun_path, sizeof(name));
    return name;
}

class PreloadServer final : public Attachment {
public:
    PreloadServer(Hub& hub, std::string& address)
        : hub_(hub),
          listener_(hub.loop(), bind_abstract(address),
                    [this](Descriptor socket) { admit(std::move(socket)); }),
          draining_(hub.draining.subscribe([this] { listener_.accept_waiting(); })) {}

private:
    struct Caller {
        Descriptor line;
        std::optional<Watch> watch;
    };

    void admit(Descriptor socket) {
        if (!is_trusted(socket)) return hub_.losses().count(Loss::refused_client);
        if (const std::optional<SocketName> name = name_of_peer(socket)) {
            if (hub_.all<PreloadSocket>().size() < most_sockets)
                return hub_.add(std::make_unique<PreloadSocket>(hub_, interface_, std::move(socket), *name));
            hub_.warn(
                fmt::format("the master has more than {} CAN sockets open; further ones fail", most_sockets));
            return hub_.losses().count(Loss::refused_client);
        }
        if (hear(socket)) return;
        if (callers_.size() == most_callers) {
            hub_.losses().count(Loss::refused_client);
            callers_.pop_front();
        }
        const auto caller = callers_.emplace(callers_.end());
        caller->line = std::move(socket);
        caller->watch.emplace(hub_.loop(), caller->line.get(), [this, caller] {
            if (hear(caller->line)) callers_.erase(caller);
        });
    }

    // False if the question has not come yet.
    bool hear(const Descriptor& line) {
        std::array<char, sizeof(Question) + largest_payload> message;
        const ssize_t size = recv(line.get(), message.data(), message.size(), 0);
        if (size < static_cast<ssize_t>(sizeof(Question))) return size >= 0 || errno != EAGAIN;
        Question question;
        std::memcpy(&question, message.data(), sizeof(question));
        std::string reply;
        const Answer result =
            answer(question, {message.data() + sizeof(question), message.data() + size}, reply);
        reply.insert(0, reinterpret_cast<const char*>(&result), sizeof(result));
        send(line.get(), reply.data(), reply.size(), MSG_NOSIGNAL);
        return true;
    }

    Answer answer(const Question& question, std::string_view payload, std::string& reply) {
        // Frames that were written before the question come before it.
        std::vector<PreloadSocket*> sockets = hub_.all<PreloadSocket>();
        std::erase_if(sockets, [](const PreloadSocket* socket) { return socket->closed(); });
        for (PreloadSocket* socket : sockets) socket->drain();

        switch (question.about) {
            case About::link: {
                const Link link = describe_link();
                reply.assign(reinterpret_cast<const char*>(&link), sizeof(link));
                return {};
            }
            case About::set_up: interface_->up = question.number != 0; return {};
            case About::set_bit_rate: check_bit_rate(question.number); return {};
            default: break;
        }
        for (PreloadSocket* socket : sockets) {
            if (socket->identity() == question.socket) return socket->answer(question, payload, reply);
        }
        return {ENODEV};
    }

    [[nodiscard]] Link describe_link() const {
        const Chip& chip = hub_.master().chip();
        const can_state state = !interface_->up                            ? CAN_STATE_STOPPED
                                : chip.status().state == CanState::bus_off ? CAN_STATE_BUS_OFF
                                : chip.status().state == CanState::passive ? CAN_STATE_ERROR_PASSIVE
                                : chip.status().warning                    ? CAN_STATE_ERROR_WARNING
                                                                           : CAN_STATE_ERROR_ACTIVE;
        return {interface_->up ? 1U : 0U, static_cast<std::uint32_t>(chip.bit_rate()), state,
                static_cast<std::uint16_t>(chip.tec()), static_cast<std::uint16_t>(chip.rec())};
    }

    void check_bit_rate(std::int64_t chosen) {
        const int bit_rate = hub_.master().cable().bit_rate();
        if (chosen == bit_rate) return;
        hub_.warn(
            fmt::format("the master selected {} bit/s, but the bus runs at {} bit/s; its frames pass here, "
                        "and on a real cable they would not",
                        chosen, bit_rate));
    }

    Hub& hub_;
    std::shared_ptr<PreloadInterface> interface_ = std::make_shared<PreloadInterface>();
    std::list<Caller> callers_;
    Listener listener_;
    Subscription draining_;
};

}  // namespace

std::unique_ptr<Attachment> serve_preload(Hub& hub, std::string& address) {
    return std::make_unique<PreloadServer>(hub, address);
}

}  // namespace canisle::vcan
