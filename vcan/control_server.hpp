// The control socket. Frames that the bridges' clients sent before a request are on the cable before it
// starts, and frames due to them are written before its reply.
#pragma once

#include "sim/scenario/outside.hpp"
#include "vcan/io/net.hpp"
#include "vcan/ports/hub.hpp"

namespace canisle::vcan {

class ControlServer {
public:
    // Throws InputError for a bad URL, and for one beyond loopback without a token.
    static Url parse_url(const std::string& text, const std::string& token);

    ControlServer(Hub& hub, Inside& inside, const Url& url, std::string token);
    ~ControlServer();

    [[nodiscard]] const Url& url() const { return listener_.url(); }

    // Starts waiting requests and writes what is due. Call it between scheduler events, after the hub's
    // flush. True if more lines are waiting, so that it should be called again soon.
    bool serve();

    // Gives slow readers a moment, and closes every connection.
    void finish();

    [[nodiscard]] bool busy() const;

    // A request has ended since serve().
    [[nodiscard]] bool has_news() const { return has_news_; }
    [[nodiscard]] bool quit_asked() const { return quit_asked_; }

private:
    class Connection;

    void admit(Descriptor socket);

    Hub& hub_;
    Inside& inside_;
    std::string token_;
    bool has_news_ = false;
    bool quit_asked_ = false;
    std::vector<std::unique_ptr<Connection>> connections_;
    Listener listener_;
};

}  // namespace canisle::vcan
