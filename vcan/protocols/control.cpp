#include "vcan/protocols/control.hpp"

#include "sim/input/words.hpp"

namespace canisle::vcan {

namespace {

// Takes as long wherever the first difference lies.
bool is_same_secret(std::string_view given, std::string_view secret) {
    std::size_t difference = given.size() ^ secret.size();
    for (std::size_t i = 0; i < given.size(); ++i)
        difference |= static_cast<std::uint8_t>(given[i] ^ secret[i % secret.size()]);
    return difference == 0;
}

}  // namespace

void ControlDialogue::receive(std::string_view bytes) {
    if (!broken_) input_ += bytes;
}

bool ControlDialogue::serve_next() {
    if (busy() || broken_) return false;
    const std::size_t end = input_.find('\n');
    if (std::min(end, input_.size()) > longest_line) {
        id_.reset();
        break_off("the line is longer than " + std::to_string(longest_line) + " bytes");
    }
    if (broken_ || end == std::string::npos) return false;
    const std::string line = input_.substr(0, end);
    input_.erase(0, end + 1);
    if (!trimmed(line).empty()) serve(line);
    return true;
}

void ControlDialogue::abandon() {
    if (!busy()) return;
    request_.reset();
    answer({false, "the run ended before this request did; its verdict tells why"});
}

void ControlDialogue::serve(std::string_view line) {
    id_.reset();
    Json request;
    try {
        request = Json::parse(line);
    } catch (const InputError& error) {
        return break_off(std::string{"not JSON: "} + error.what());
    }
    try {
        if (!request.is_object()) throw InputError(R"(a request is an object, such as {"wait": "10ms"})");
        if (const Json* id = request.find("id")) id_ = *id;
        request.erase("id");
        const bool brings_token = request.find("token") != nullptr;
        if (!is_authorised(request)) return break_off(R"(send the right token first: {"token": "..."})");
        served_ = true;
        brings_token&& request.members().empty() ? answer({}) : carry_out(request);
    } catch (const InputError& error) {
        answer({false, error.what()});
    }
}

bool ControlDialogue::is_authorised(Json& request) {
    const Json* given = request.find("token");
    const bool is_right =
        token_.empty() ||
        (given == nullptr ? served_ : given->is_text() && is_same_secret(given->as_text(), token_));
    request.erase("token");
    return is_right;
}

void ControlDialogue::carry_out(const Json& request) {
    if (const Json* topic = request.find("subscribe")) {
        request.allow_keys({"subscribe"});
        Subscription lines =
            inside_.subscribe(*topic, [this](const std::string& line) { peer_.event(line); });
        const std::string name = lower_case(trimmed(topic->as_text()));
        std::erase_if(subscriptions_, [&](const auto& held) { return held.first == name; });
        subscriptions_.emplace_back(name, std::move(lines));
        return answer({});
    }
    if (const Json* unsubscribe = request.find("unsubscribe")) {
        request.allow_keys({"unsubscribe"});
        if (unsubscribe->as_bool()) subscriptions_.clear();
        return answer({});
    }
    if (const Json* quit = request.find("quit")) {
        request.allow_keys({"quit"});
        if (quit->as_bool()) peer_.quit();
        return answer({});
    }
    peer_.before_request();
    request_ = inside_.request(request, [this](const Outcome& outcome) {
        answer(outcome);
        request_.reset();
    });
}

void ControlDialogue::answer(const Outcome& outcome) {
    Json reply = Json::object();
    if (id_) reply.set("id", *id_);
    reply.set("ok", outcome.ok).set("t", inside_.scheduler().now().count());
    if (!outcome.ok) reply.set("error", outcome.error);
    if (!outcome.value.is_null()) reply.set("value", outcome.value);
    peer_.reply(reply.dump());
}

void ControlDialogue::break_off(const std::string& reason) {
    answer({false, reason});
    broken_ = true;
    input_.clear();
    subscriptions_.clear();
}

}  // namespace canisle::vcan
