#include "vcan/control_server.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "vcan/io/stream.hpp"
#include "vcan/protocols/control.hpp"

namespace canisle::vcan {

namespace {

constexpr std::size_t most_connections = 16;
constexpr std::size_t most_unwritten = std::size_t{1} << 20;
constexpr int lines_at_once = 16;

}  // namespace

class ControlServer::Connection final : ControlDialogue::Peer {
public:
    Connection(ControlServer& server, Descriptor socket)
        : server_(server),
          dialogue_(server.inside_, *this, server.token_),
          stream_(server.hub_.loop(), std::move(socket),
                  [this](std::string_view bytes) { dialogue_.receive(bytes); }) {}

    [[nodiscard]] const ControlDialogue& dialogue() const { return dialogue_; }

    // A client that reads no replies gets no more requests carried out.
    [[nodiscard]] bool can_go_on() const {
        return !dialogue_.busy() && stream_.unwritten() < most_unwritten && !server_.quit_asked_;
    }

    void serve() {
        // The last line needs no newline.
        if (stream_.ended() && !std::exchange(completed_, true)) dialogue_.receive("\n");
        release_reply();
        for (int lines = 0; lines < lines_at_once && can_go_on() && dialogue_.serve_next(); ++lines)
            release_reply();
        stream_.want_input(dialogue_.wants_input());
        flush();
    }

    void abandon() { dialogue_.abandon(); }

    void flush() {
        release_reply();
        stream_.flush();
    }

    [[nodiscard]] bool has_output() const { return stream_.unwritten() > 0; }

    // A client that has only stopped sending still gets its answers.
    [[nodiscard]] bool is_over() const {
        return dialogue_.broken() ||
               (completed_ && !dialogue_.busy() && !dialogue_.has_line() && !has_output());
    }

    [[nodiscard]] bool has_said_all() const { return completed_; }

    // It has gone, and yet its request takes time.
    [[nodiscard]] bool is_orphan() const {
        return completed_ && dialogue_.busy() && server_.inside_.scheduler().now() > asked_at_ &&
               stream_.hung_up();
    }

private:
    // A reply waits here until the frames before it have been written to the bridges' clients.
    void release_reply() { stream_.write(std::exchange(reply_, {})); }

    void before_request() override {
        asked_at_ = server_.inside_.scheduler().now();
        server_.hub_.drain();
    }

    void reply(const std::string& line) override {
        reply_ = line + '\n';
        server_.has_news_ = true;
    }

    void event(const std::string& line) override {
        if (stream_.unwritten() >= most_unwritten) return server_.hub_.losses().count(Loss::unread_event);
        stream_.write(line);
        stream_.write("\n");
    }

    void quit() override { server_.quit_asked_ = true; }

    ControlServer& server_;
    ControlDialogue dialogue_;
    Stream stream_;
    std::string reply_;
    Time asked_at_{};
    bool completed_ = false;
};

Url ControlServer::parse_url(const std::string& text, const std::string& token) {
    Url url = Url::parse(text, "--control", {"tcp", "unix"});
    if (url.scheme == "tcp" && token.empty() && !resolve(url).front().is_local()) {
        throw InputError(
            fmt::format("--control {}: beyond loopback, the control socket needs a token; set CANISLE_TOKEN "
                        "or give --token",
                        url.text()));
    }
    return url;
}

ControlServer::ControlServer(Hub& hub, Inside& inside, const Url& url, std::string token)
    : hub_(hub),
      inside_(inside),
      token_(std::move(token)),
      listener_(hub.loop(), url, [this](Descriptor socket) { admit(std::move(socket)); }) {}

ControlServer::~ControlServer() = default;

// Connections that never ask anything, or have stopped sending, must not keep a harness out, so the oldest of
// them gives way.
void ControlServer::admit(Descriptor socket) {
    if (connections_.size() == most_connections) {
        hub_.losses().count(Loss::refused_client);
        const auto idle = std::find_if(connections_.begin(), connections_.end(), [](const auto& held) {
            return !held->dialogue().has_been_served() || held->has_said_all();
        });
        if (idle == connections_.end()) return;
        connections_.erase(idle);
    }
    connections_.push_back(std::make_unique<Connection>(*this, std::move(socket)));
}

bool ControlServer::serve() {
    bool more = false;
    for (const auto& connection : connections_) {
        connection->serve();
        if (connection->dialogue().broken()) hub_.losses().count(Loss::dropped_client);
        more = more || (connection->can_go_on() && connection->dialogue().has_line());
    }
    std::erase_if(connections_, [](const auto& connection) { return connection->is_over(); });
    // On the stepped clock, an orphan would go on moving everybody's time.
    const auto moves_time = [this](const auto& connection) {
        return hub_.is_stepped() && connection->is_orphan();
    };
    hub_.losses().count(Loss::dropped_client, std::erase_if(connections_, moves_time));
    has_news_ = false;
    return more;
}

void ControlServer::finish() {
    for (const auto& connection : connections_) connection->abandon();
    const auto has_output = [](const auto& connection) {
        connection->flush();
        return connection->has_output();
    };
    const WallTime deadline = WallClock::now() + 200ms;
    while (std::count_if(connections_.begin(), connections_.end(), has_output) > 0 &&
           WallClock::now() < deadline) {
        hub_.loop().wait(deadline);
        hub_.loop().dispatch();
    }
    connections_.clear();
}

bool ControlServer::busy() const {
    return std::any_of(connections_.begin(), connections_.end(),
                       [](const auto& connection) { return connection->dialogue().busy(); });
}

}  // namespace canisle::vcan
