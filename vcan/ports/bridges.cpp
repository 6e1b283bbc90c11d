// Where BridgePorts come from: a listening socket, a connection to a bridge, a pseudo-terminal.
#include <fmt/core.h>
#include <sys/stat.h>
#include <termios.h>

#include <algorithm>

#include "vcan/io/net.hpp"
#include "vcan/io/terminal.hpp"
#include "vcan/ports/attachments.hpp"
#include "vcan/ports/bridge_port.hpp"

namespace canisle::vcan {

namespace {

constexpr std::size_t most_clients = 64;
constexpr Duration pause_before_redial = 200ms;

class ClientPort final : public BridgePort {
    using BridgePort::BridgePort;
};

class BridgeServer final : public Attachment {
public:
    BridgeServer(Hub& hub, const Url& url)
        : hub_(hub),
          listener_(hub.loop(), url, [this](Descriptor socket) { admit(std::move(socket)); }),
          draining_(hub.draining.subscribe([this] { listener_.accept_waiting(); })) {}

    [[nodiscard]] const Url& url() const { return listener_.url(); }

private:
    void admit(Descriptor socket) {
        if (!make_room()) return;
        auto codec = url().scheme == "slcan"        ? slcan_adapter(hub_.master().cable().bit_rate())
                     : url().scheme == "socketcand" ? socketcand_server()
                                                    : cannelloni_peer();
        hub_.add(std::make_unique<ClientPort>(hub_, std::move(socket), std::move(codec),
                                              "a client of " + url().text()));
    }

    // Connections that never open the bus must not keep a master out, so the oldest of them gives way.
    bool make_room() {
        std::vector<ClientPort*> clients = hub_.all<ClientPort>();
        std::erase_if(clients,
                      [](const ClientPort* client) { return client->closed() && !client->has_opened(); });
        if (clients.size() < most_clients) return true;
        hub_.losses().count(Loss::refused_client);
        hub_.warn(fmt::format("a client was turned away, since {} are connected", most_clients));
        const auto idle = std::find_if(clients.begin(), clients.end(),
                                       [](const ClientPort* client) { return !client->has_opened(); });
        if (idle != clients.end()) (*idle)->hang_up();
        return idle != clients.end();
    }

    Hub& hub_;
    Listener listener_;
    Subscription draining_;
};

class BridgeClient final : public Attachment {
public:
    BridgeClient(Hub& hub, const Url& url)
        : hub_(hub),
          url_(url),
          dialler_(
              hub.loop(), url, [this](Descriptor socket) { join(std::move(socket)); },
              [this](const std::string& reason) {
                  hub_.warn(
                      fmt::format("cannot reach {}: {}; trying again until it answers", url_.text(), reason));
              }),
          missed_(hub.master().frames.subscribe([this](const FrameEvent&) {
              if (port_ == nullptr || !port_->has_opened()) hub_.losses().count(Loss::frame_while_down);
          })) {
        dialler_.dial(0ns);
    }

private:
    class ServerPort final : public BridgePort {
    public:
        ServerPort(BridgeClient& owner, Descriptor socket, std::unique_ptr<Codec> codec)
            : BridgePort(owner.hub_, std::move(socket), std::move(codec),
                         "the bridge at " + owner.url_.text()),
              owner_(owner) {}

    private:
        void hung_up() override {
            hub_.warn(fmt::format("lost the connection to {}; connecting again", owner_.url_.text()));
            owner_.port_ = nullptr;
            owner_.dialler_.dial(pause_before_redial);
        }

        BridgeClient& owner_;
    };

    void join(Descriptor socket) {
        // Earlier connections whose frames still wait for a dead cable must not pile up.
        if (hub_.all<ServerPort>().size() >= most_clients) return dialler_.dial(pause_before_redial);
        auto codec = url_.scheme == "slcan"        ? slcan_host(hub_.master().cable().bit_rate())
                     : url_.scheme == "socketcand" ? socketcand_client(url_.path.empty() ? "can0" : url_.path)
                                                   : cannelloni_peer();
        auto port = std::make_unique<ServerPort>(*this, std::move(socket), std::move(codec));
        port_ = port.get();
        hub_.add(std::move(port));
    }

    Hub& hub_;
    Url url_;
    Dialler dialler_;
    ServerPort* port_ = nullptr;
    Subscription missed_;
};

// It keeps the client's side open too, so that clients can come and go.
class PtyPort final : public BridgePort {
public:
    PtyPort(Hub& hub, Terminal terminal, const std::string& path)
        : BridgePort(hub, std::move(terminal.ours), slcan_adapter(hub.master().cable().bit_rate()),
                     "the client of " + path),
          theirs_(std::move(terminal.theirs)) {}

private:
    // What piled up for a client that died without closing the channel is not for the next one.
    void started_afresh() override {
        if (unwritten() == 0) return;
        discard_output();
        tcflush(theirs_.get(), TCIFLUSH);
    }

    Descriptor theirs_;
};

struct PtyLink final : Attachment {
    OwnedPath path;
};

// As a killed run leaves it. Its terminal's number may be in use again, so a live target proves nothing.
bool is_link_to_a_pty(const std::string& path) {
    std::array<char, 64> target{};
    return readlink(path.c_str(), target.data(), target.size() - 1) > 0 &&
           std::string_view{target.data()}.starts_with("/dev/pts/");
}

}  // namespace

Url parse_bridge_url(const std::string& text, std::string_view option) {
    return Url::parse(text, option, {"slcan", "socketcand", "cannelloni"});
}

std::unique_ptr<Attachment> listen_for_clients(Hub& hub, Url& url) {
    auto server = std::make_unique<BridgeServer>(hub, url);
    url = server->url();
    return server;
}

std::unique_ptr<Attachment> connect_to_bridge(Hub& hub, const Url& url) {
    return std::make_unique<BridgeClient>(hub, url);
}

std::unique_ptr<Attachment> offer_pty(Hub& hub, const std::string& path) {
    std::optional<Terminal> terminal = open_raw_terminal();
    if (!terminal) fail_to("open a pseudo-terminal for --pty");
    if (is_link_to_a_pty(path)) unlink(path.c_str());
    if (symlink(terminal->name.c_str(), path.c_str()) != 0) {
        if (errno != EEXIST) fail_to("make the link " + path + " for --pty");
        throw EnvironmentError(
            fmt::format("--pty {}: something else has that name; choose another path", path));
    }
    auto link = std::make_unique<PtyLink>();
    link->path.take(path);
    hub.add(std::make_unique<PtyPort>(hub, std::move(*terminal), path));
    return link;
}

}  // namespace canisle::vcan
