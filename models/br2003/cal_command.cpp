#include <fmt/core.h>

#include "models/br2003/command_frame.hpp"
#include "models/br2003/dialogues.hpp"
#include "models/br2003/errors.hpp"
#include "models/br2003/objects.hpp"
#include "sim/input/words.hpp"

namespace canisle::br2003 {

namespace {

// Up to four data bytes in hex, from byte 4 on; `x` is any digit.
struct DataPattern {
    std::uint32_t value = 0;
    std::uint32_t mask = 0;
};

DataPattern read_data(const Json& written, bool allows_any) {
    DataPattern pattern;
    int shift = 32;
    const auto refuse = [&] {
        written.fail(
            fmt::format("{} must be one to four bytes in hex, such as \"0019\"", in_quotes(written.key())));
    };
    for (const char letter : lower_case(written.as_text())) {
        if (letter == ' ') continue;
        const std::optional<std::uint64_t> digit = parse_hex({&letter, 1});
        if (shift == 0 || (!digit && (letter != 'x' || !allows_any))) refuse();
        shift -= 4;
        pattern.value |= static_cast<std::uint32_t>(digit.value_or(0)) << shift;
        pattern.mask |= (digit ? 0xFU : 0U) << shift;
    }
    if (shift == 32 || shift % 8 != 0) refuse();
    return pattern;
}

Command read_command(const Json& written) {
    if (!written.is_text() || parse_integer(written.as_text()))
        return static_cast<Command>(written.as_integer(0, 255));
    std::vector<std::string> names = command_names();
    std::erase(names, "");
    const std::string& name = names[written.as_choice(names)];
    return static_cast<Command>(std::find(command_names().begin(), command_names().end(), name) -
                                command_names().begin());
}

Error read_error(const Json& written) {
    const std::vector<std::string_view> halves = split(written.as_text(), '/');
    const auto half = [&](std::size_t index) {
        const std::optional<std::uint64_t> value =
            halves.size() == 2 ? parse_hex(trimmed(halves[index])) : std::nullopt;
        if (!value || *value > 0xFFFF)
            written.fail(R"("error" must be true, or a code and its supplement such as "F000/5100")");
        return static_cast<Word16>(*value);
    };
    return {half(0), half(1)};
}

class CommandDialogue final : public Dialogue {
public:
    CommandDialogue(const Json& step, int node)
        : node_(node),
          request_id_(fixed_id(CanObject::Kind::request, node)),
          response_id_(fixed_id(CanObject::Kind::response, node)) {
        const auto number = [&](std::string_view key, std::uint32_t fallback, std::uint32_t most) {
            const Json* given = step.find(key);
            return given != nullptr ? static_cast<std::uint32_t>(given->as_integer(0, most)) : fallback;
        };
        request_id_ = number("request_id", request_id_, Frame::last_standard_id);
        response_id_ = number("response_id", response_id_, Frame::last_standard_id);
        if (request_id_ == 0 || response_id_ == 0)
            step.at("node").fail("a CAL node has a number from 1 to 63");
        request_.command = read_command(step.at("cal_command"));
        request_.tag = static_cast<std::uint8_t>(number("tag", 1, CommandFrame::last_tag));
        request_.p1 = static_cast<std::uint8_t>(number("p1", 0, 255));
        request_.p2 = static_cast<std::uint8_t>(number("p2", 0, 255));
        if (const Json* data = step.find("data")) request_.data = read_data(*data, false).value;
        if (const Json* error = step.find("error")) {
            wants_error_ = !error->is_bool() || error->as_bool();
            if (!error->is_bool()) error_ = read_error(*error);
        }
        if (const Json* equals = step.find("equals")) {
            if (wants_error_ || !request_.is_answered())
                equals->fail("this command gives no data to compare");
            wanted_ = read_data(*equals, true);
            wanted_text_ = equals->as_text();
        }
    }

    void begin(Line& line) override { line.send(request_.on(request_id_)); }

    void sent(const Frame& frame, Line& line) override {
        if (frame != request_.on(request_id_)) return;
        asked_ = true;
        if (!request_.is_answered() && !wants_error_) line.succeed({});
    }

    void receive(const Frame& frame, Line& line) override {
        if (!asked_ || frame.id != response_id_ || frame.remote || frame.extended) return;
        const CommandFrame response = CommandFrame::from(frame);
        // Storing goes on in the background, and ends with a response of its own.
        if (storing_ && response.tag == CommandFrame::unrequested)
            return judge(response.data, Error::from_data(response.data) != error::stored, line);
        const bool is_ours = (response.tag & ~CommandFrame::error_bit) == request_.tag &&
                             response.command == request_.command && response.p1 == request_.p1 &&
                             response.p2 == request_.p2;
        if (!is_ours) return;
        storing_ = request_.command == Command::store && response.tag == request_.tag;
        if (!storing_) judge(response.data, response.tag != request_.tag, line);
    }

    std::string give_up(Line& /*line*/) override {
        return storing_
                   ? fmt::format("node {} to finish storing", node_)
                   : fmt::format("a response from node {} to {}", node_, describe_request(request_.on(0)));
    }

private:
    void judge(std::uint32_t data, bool failed, Line& line) const {
        const Error error = Error::from_data(data);
        const std::string found =
            failed ? "it was refused with " + describe(error) : fmt::format("it gave {:08X}", data);
        const std::string expected =
            fmt::format("expected {} of node {} to", describe_request(request_.on(0)), node_);
        if (failed != wants_error_ || (failed && error_.value_or(error) != error)) {
            return line.fail(fmt::format("{} {}, but {}", expected,
                                         !wants_error_ ? "succeed"
                                         : error_      ? "be refused with " + describe(*error_)
                                                       : "be refused",
                                         found));
        }
        if ((data & wanted_.mask) != wanted_.value)
            return line.fail(fmt::format("{} give {}, but {}", expected, wanted_text_, found));
        line.succeed(fmt::format("{:08X}", data));
    }

    int node_;
    std::uint32_t request_id_;
    std::uint32_t response_id_;
    CommandFrame request_;
    DataPattern wanted_;
    std::string wanted_text_;
    bool wants_error_ = false;
    std::optional<Error> error_;
    bool asked_ = false;
    bool storing_ = false;
};

}  // namespace

DialogueVerb cal_command_verb() {
    return {"cal_command",
            "Sends a command, by number or name, to a B&R 2003 bus controller and waits for the response",
            R"({"cal_command": "write_parameter", "node": 1, "p1": 27, "data": "0019"})",
            {{"p1", "parameter 1: a module address or an operating parameter's number; default 0"},
             {"p2", "parameter 2: a slot, word * 16 + slot, or a block; default 0"},
             {"data", "up to four bytes in hex, from byte 4 on; the rest are 0"},
             {"equals", "what the response's data must begin with, in hex; x is any digit"},
             {"error", "the refusal expected, such as \"F000/5100\", or true for any"},
             {"tag", "the code in byte 0, from 0 to 126; default 1"},
             {"request_id", "the request's identifier, if it is not the fixed one"},
             {"response_id", "the response's identifier, if it is not the fixed one"}},
            5s,
            [](const Json& step, int node) { return std::make_unique<CommandDialogue>(step, node); }};
}

}  // namespace canisle::br2003
