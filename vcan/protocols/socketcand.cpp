// socketcand: messages of blank-separated words between "<" and ">".
#include <fmt/core.h>
#include <linux/can/bcm.h>

#include <charconv>
#include <iterator>
#include <optional>

#include "sim/input/words.hpp"
#include "vcan/protocols/codec.hpp"
#include "vcan/protocols/linux_frames.hpp"

namespace canisle::vcan {

namespace {

using Words = std::span<const std::string_view>;

constexpr std::size_t longest_message = 256;

// SavvyCAN prints signed numbers, with a minus sign or sign-extended to 32 or 64 bits.
std::optional<std::uint32_t> signed_hex(std::string_view word) {
    const bool negative = word.starts_with('-');
    if (negative) word.remove_prefix(1);
    std::uint64_t value = 0;
    const auto [end, error] = std::from_chars(word.begin(), word.end(), value, 16);
    if (error != std::errc{} || end != word.end()) return std::nullopt;
    if (negative) value = 0 - value;
    if (value >> 32 != 0 && value >> 31 != UINT64_MAX >> 31) return std::nullopt;
    return static_cast<std::uint32_t>(value);
}

// Eight digits make an identifier extended. Some clients do not pad, or set Linux's flag instead.
std::optional<Frame> parse_id(std::string_view word) {
    const auto value = signed_hex(word);
    if (!value || (*value & CAN_ERR_FLAG) != 0) return std::nullopt;
    const std::uint32_t id = *value & CAN_EFF_MASK;
    return Frame{id, 0, (*value & CAN_RTR_FLAG) != 0,
                 word.size() == 8 || (*value & CAN_EFF_FLAG) != 0 || id > Frame::last_standard_id};
}

// ID LENGTH BYTE...
std::optional<Frame> parse_words(Words words) {
    if (words.size() < 2) return std::nullopt;
    std::optional<Frame> frame = parse_id(words[0]);
    const auto length = signed_hex(words[1]);
    if (!frame || !length || *length > 8) return std::nullopt;
    frame->length = static_cast<std::uint8_t>(*length);
    const Words bytes = words.subspan(2);

    // The protocol has no remote frames, but python-can sends one as a frame whose data is missing. With
    // length 0 that is ambiguous, except on the identifiers of node guarding.
    const bool is_guarding = !frame->extended && frame->id > 0x700 && frame->id < 0x780;
    if (bytes.empty() && (*length > 0 || is_guarding)) frame->remote = true;
    if (frame->remote) return frame;

    if (bytes.size() != *length) return std::nullopt;
    for (std::size_t i = 0; i < bytes.size(); ++i) {
        const auto byte = signed_hex(bytes[i]);
        if (!byte || (*byte > 0xFF && *byte < 0xFFFFFF80)) return std::nullopt;
        frame->data[i] = static_cast<std::uint8_t>(*byte);
    }
    return frame;
}

// SECONDS MICROSECONDS
std::optional<Duration> parse_interval(Words words) {
    std::array<std::uint32_t, 2> parts{};
    if (words.size() < parts.size()) return std::nullopt;
    for (std::size_t i = 0; i < parts.size(); ++i) {
        const auto [end, error] = std::from_chars(words[i].begin(), words[i].end(), parts[i]);
        if (error != std::errc{} || end != words[i].end()) return std::nullopt;
    }
    return seconds{parts[0]} + microseconds{parts[1]};
}

std::optional<BcmMessage> parse_job(std::string_view verb, Words words) {
    BcmMessage job;
    if (verb == "add" || verb == "subscribe" || verb == "filter") {
        const std::optional<Duration> interval = parse_interval(words);
        if (!interval) return std::nullopt;
        job.second_interval = *interval;
        job.flags = verb == "add" ? SETTIMER | STARTTIMER : SETTIMER;
        words = words.subspan(2);
    }
    std::optional<Frame> frame;
    if (verb == "add" || verb == "update" || verb == "filter") {
        job.opcode = verb == "filter" ? RX_SETUP : TX_SETUP;
        frame = parse_words(words);
        if (frame) job.frames.push_back(to_linux(*frame));
    } else if ((verb == "subscribe" || verb == "unsubscribe" || verb == "delete") && words.size() == 1) {
        job.opcode = verb == "subscribe" ? RX_SETUP : verb == "unsubscribe" ? RX_DELETE : TX_DELETE;
        frame = parse_id(words[0]);
    }
    if (!frame) return std::nullopt;
    job.id = to_linux(*frame).can_id;
    return job;
}

class Socketcand : public Codec {
public:
    void decode(std::string_view bytes, Effects& effects) override {
        for (const char byte : bytes) {
            if (effects.fatal) return;
            if (byte == '<') {
                if (inside_) ++effects.refused;
                inside_ = true;
                message_.clear();
            } else if (inside_ && byte == '>') {
                inside_ = false;
                split_message();
                if (words_.empty() || !take_message(words_.front(), Words{words_}.subspan(1), effects))
                    ++effects.refused;
            } else if (inside_ && message_.size() == longest_message) {
                inside_ = false;
                ++effects.refused;
            } else if (inside_) {
                message_ += byte;
            }
        }
    }

protected:
    virtual bool take_message(std::string_view verb, Words words, Effects& effects) = 0;

    std::string message_;

private:
    // Unlike split_words(), this allocates nothing once it is warm.
    void split_message() {
        const std::string_view text = message_;
        words_.clear();
        for (std::size_t start = 0; (start = text.find_first_not_of(' ', start)) != std::string_view::npos;) {
            words_.push_back(text.substr(start, text.find(' ', start) - start));
            start += words_.back().size();
        }
    }

    bool inside_ = false;
    std::vector<std::string_view> words_;
};

class Server final : public Socketcand {
public:
    [[nodiscard]] std::string greeting() const override { return "< hi >"; }

    // python-can 4.1 loses the character behind each read's last message, hence the newline. It also needs
    // both blanks around empty data.
    bool encode(const Frame& frame, Time time, std::string& out) const override {
        if (frame.remote) return false;
        out += "\n< frame ";
        append_hex(out, frame.id, frame.extended ? 8 : 3);
        out += fmt::format(" {}.{:06} ", time / 1s, time % 1s / 1us);
        for (std::size_t i = 0; i < frame.length; ++i) {
            if (i > 0 && state_ == State::filtered) out += ' ';  // as socketcand does in BCM mode
            append_hex(out, frame.data[i], 2);
        }
        out += " >";
        return true;
    }

private:
    bool take_message(std::string_view verb, Words words, Effects& effects) override {
        settle();
        const bool accepted = obey(verb, words, effects);

        // In raw mode, an error message breaks clients.
        if (!accepted && state_ != State::open)
            effects.reply +=
                has_bus_ ? "< error unknown or malformed command >" : "< error open a bus first >";
        return accepted;
    }

    bool obey(std::string_view verb, Words words, Effects& effects) {
        if (verb == "echo") {
            effects.reply += "< echo >";
            return true;
        }
        if (verb == "open" && words.size() == 1 && !has_bus_) {
            has_bus_ = true;
            effects.reply += "< ok >";
            return true;
        }
        if (!has_bus_) return false;
        if (verb == "rawmode" || verb == "bcmmode") {
            state_ = verb == "rawmode" ? State::settling : State::filtered;
            effects.reply += "< ok >";
            return true;
        }
        if (verb == "send") {
            const std::optional<Frame> frame = parse_words(words);
            if (!frame) return false;
            effects.frames.push_back(*frame);
        } else {
            std::optional<BcmMessage> job = state_ == State::open ? std::nullopt : parse_job(verb, words);
            if (!job) return false;
            effects.jobs.push_back(std::move(*job));
        }
        if (state_ == State::closed) state_ = State::filtered;
        return true;
    }

    bool has_bus_ = false;
};

class Client final : public Socketcand {
public:
    explicit Client(std::string interface) : interface_(std::move(interface)) {}

    bool encode(const Frame& frame, Time /*time*/, std::string& out) const override {
        if (frame.remote) return false;
        out += "< send ";
        append_hex(out, frame.id, frame.extended ? 8 : 3);
        out += ' ';
        append_hex(out, frame.length, 1);
        for (const std::uint8_t byte : frame.bytes()) append_hex(out += ' ', byte, 2);
        out += " >";
        return true;
    }

private:
    bool take_message(std::string_view verb, Words words, Effects& effects) override {
        if (state_ == State::open) return verb != "frame" || take_frame(words, effects);
        if (verb != (replies_ == 0 ? "hi" : "ok")) {
            effects.warning =
                fmt::format("would not open {}, and said {}", interface_, in_quotes(trimmed(message_)));
            effects.fatal = true;
        } else if (++replies_ == 1) {
            effects.reply += fmt::format("< open {} >", interface_);
        } else if (replies_ == 2) {
            effects.reply += "< rawmode >";
        } else {
            state_ = State::open;
        }
        return true;
    }

    // ID TIME DATA
    static bool take_frame(Words words, Effects& effects) {
        std::optional<Frame> frame = words.size() < 2 ? std::nullopt : parse_id(words[0]);
        if (!frame || frame->remote) return false;
        for (std::string_view digits : words.subspan(2)) {
            for (; !digits.empty(); digits.remove_prefix(2)) {
                const auto byte = digits.size() < 2 ? std::nullopt : signed_hex(digits.substr(0, 2));
                if (!byte || *byte > 0xFF || frame->length == frame->data.size()) return false;
                frame->data[frame->length++] = static_cast<std::uint8_t>(*byte);
            }
        }
        effects.frames.push_back(*frame);
        return true;
    }

    std::string interface_;
    int replies_ = 0;
};

}  // namespace

std::unique_ptr<Codec> socketcand_server() { return std::make_unique<Server>(); }
std::unique_ptr<Codec> socketcand_client(std::string interface) {
    return std::make_unique<Client>(std::move(interface));
}

}  // namespace canisle::vcan
