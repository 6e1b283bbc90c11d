#include "sim/can/frame.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "sim/input/words.hpp"

namespace canisle {

Frame Frame::of(std::uint32_t id, std::span<const std::uint8_t> bytes) {
    Frame frame{id, static_cast<std::uint8_t>(std::min<std::size_t>(bytes.size(), 8))};
    std::copy_n(bytes.begin(), frame.length, frame.data.begin());
    return frame;
}

std::string to_text(const Frame& frame) {
    const std::string id = fmt::format("{:0{}X}#", frame.id, frame.extended ? 8 : 3);
    if (!frame.remote) return id + hex_text(frame.bytes());
    return id + (frame.length == 0 ? "R" : "R" + std::to_string(frame.length));
}

FramePattern FramePattern::parse(std::string_view text, const Location& where) {
    const auto refuse = [&](const std::string& cause) {
        return InputError(where,
                          fmt::format("{} is not a frame like \"185#01FF\": {}", in_quotes(text), cause));
    };
    // Appends one digit to a value and to its mask.
    const auto take = [&](char digit, auto& value, auto& mask) {
        const auto number = parse_hex({&digit, 1});
        if (!number && digit != 'x') throw refuse("it has something other than hex digits");
        value = (value << 4) | number.value_or(0);
        mask = (mask << 4) | (number ? 15 : 0);
    };

    FramePattern pattern;
    pattern.text_ = trimmed(text);
    Frame& wanted = pattern.wanted_;
    const std::string lower = lower_case(pattern.text_);
    const std::size_t hash = lower.find('#');
    if (hash == std::string::npos) throw refuse("the # is missing");
    if (hash != 3 && hash != 8) throw refuse("the identifier needs three hex digits, or eight for 29 bits");
    wanted.extended = hash == 8;
    for (const char digit : lower.substr(0, hash)) take(digit, wanted.id, pattern.id_mask_);
    if (wanted.id > (wanted.extended ? Frame::last_extended_id : Frame::last_standard_id)) {
        throw refuse(wanted.extended ? "the highest identifier is 1FFFFFFF"
                                     : "the highest 11-bit identifier is 7FF");
    }

    std::string data = lower.substr(hash + 1);
    if (data.starts_with('#')) throw refuse("CAN FD is not simulated");
    std::erase_if(data, [](char letter) { return letter == '.' || letter == ' '; });
    if (data.starts_with('r')) {
        wanted.remote = true;
        pattern.any_longer_ = data == "r" || data == "r*" || data == "rx";
        if (pattern.any_longer_) return pattern;
        if (data.size() != 2 || data[1] < '0' || data[1] > '8') throw refuse("R takes a length from 0 to 8");
        wanted.length = static_cast<std::uint8_t>(data[1] - '0');
        return pattern;
    }
    pattern.any_longer_ = data.ends_with('*');
    if (pattern.any_longer_) data.pop_back();
    if (data.size() % 2 != 0) throw refuse("each byte needs two hex digits");
    if (data.size() > 16) throw refuse("it has more than eight bytes");
    wanted.length = static_cast<std::uint8_t>(data.size() / 2);
    for (std::size_t i = 0; i < data.size(); ++i)
        take(data[i], wanted.data[i / 2], pattern.data_mask_[i / 2]);
    return pattern;
}

bool FramePattern::matches(const Frame& frame) const {
    if (!matches_id(frame) || frame.remote != wanted_.remote) return false;
    if (any_longer_ ? frame.length < wanted_.length : frame.length != wanted_.length) return false;
    for (std::size_t i = 0; i < wanted_.length; ++i) {
        if ((frame.data[i] & data_mask_[i]) != wanted_.data[i]) return false;
    }
    return true;
}

Frame parse_frame(std::string_view text, const Location& where) {
    const FramePattern pattern = FramePattern::parse(text, where);
    if (text.find_first_of("xX*") != std::string_view::npos) {
        throw InputError(where, in_quotes(text) + " is a pattern, but a frame to send cannot have x or *");
    }
    return pattern.wanted_;
}

}  // namespace canisle
