// One connection to the control socket, with no socket: lines of JSON in, replies and events out. Its
// requests are carried out one after another.
#pragma once

#include <string_view>

#include "sim/scenario/outside.hpp"

namespace canisle::vcan {

class ControlDialogue {
public:
    static constexpr std::size_t longest_line = 65536;

    class Peer {
    public:
        virtual void before_request() = 0;
        virtual void reply(const std::string& line) = 0;
        virtual void event(const std::string& line) = 0;
        virtual void quit() = 0;

    protected:
        ~Peer() = default;
    };

    // With an empty `token`, none is asked for.
    ControlDialogue(Inside& inside, Peer& peer, std::string token)
        : inside_(inside), peer_(peer), token_(std::move(token)) {}

    void receive(std::string_view bytes);

    // Takes up the next whole line. False if there is none, or a request is still running.
    bool serve_next();

    // The run is over: a request that is still running gets its answer.
    void abandon();

    [[nodiscard]] bool busy() const { return request_ != nullptr; }
    [[nodiscard]] bool wants_input() const { return !broken_ && input_.size() <= longest_line; }
    [[nodiscard]] bool has_line() const { return input_.find('\n') != std::string::npos; }
    [[nodiscard]] bool has_been_served() const { return served_; }

    // The peer spoke no JSON, or had no right to speak: close the connection.
    [[nodiscard]] bool broken() const { return broken_; }

private:
    void serve(std::string_view line);
    bool is_authorised(Json& request);
    void carry_out(const Json& request);
    void answer(const Outcome& outcome);
    void break_off(const std::string& reason);

    Inside& inside_;
    Peer& peer_;
    std::string token_;
    std::string input_;
    std::optional<Json> id_;
    std::unique_ptr<Activity> request_;
    std::vector<std::pair<std::string, Subscription>> subscriptions_;
    bool served_ = false;
    bool broken_ = false;
};

}  // namespace canisle::vcan
