// SLCAN, the Lawicel protocol: lines that end in CR, answered by CR or, for a refusal, BEL.
#include <fmt/core.h>
#include <linux/can/error.h>

#include <algorithm>
#include <charconv>
#include <optional>

#include "vcan/protocols/codec.hpp"

namespace canisle::vcan {

namespace {

constexpr std::array bit_rates{10'000,  20'000,  50'000,  100'000,  125'000,
                               250'000, 500'000, 800'000, 1'000'000};
constexpr std::size_t longest_line = 40;
constexpr std::size_t timestamp_digits = 4;
constexpr char bell = '\a';

std::optional<std::uint32_t> hex_field(std::string_view line, std::size_t offset, std::size_t digits) {
    if (offset + digits > line.size()) return std::nullopt;
    const char* const first = line.data() + offset;
    std::uint32_t value = 0;
    const auto [end, error] = std::from_chars(first, first + digits, value, 16);
    return error == std::errc{} && end == first + digits ? std::optional{value} : std::nullopt;
}

bool is_frame(std::string_view line) {
    return !line.empty() && std::string_view{"tTrR"}.find(line.front()) != std::string_view::npos;
}

std::optional<Frame> parse_line(std::string_view line, bool may_have_timestamp) {
    const bool extended = line.front() == 'T' || line.front() == 'R';
    const std::size_t id_digits = extended ? 8 : 3;
    const auto id = hex_field(line, 1, id_digits);
    const auto length = hex_field(line, 1 + id_digits, 1);
    if (!id || !length || *length > 8 || *id > (extended ? Frame::last_extended_id : Frame::last_standard_id))
        return std::nullopt;
    Frame frame{*id, static_cast<std::uint8_t>(*length), line.front() == 'r' || line.front() == 'R',
                extended};
    std::size_t offset = 2 + id_digits;
    for (std::size_t i = 0; i < frame.bytes().size(); ++i, offset += 2) {
        const auto byte = hex_field(line, offset, 2);
        if (!byte) return std::nullopt;
        frame.data[i] = static_cast<std::uint8_t>(*byte);
    }
    if (line.size() == offset || (may_have_timestamp && line.size() == offset + timestamp_digits))
        return frame;
    return std::nullopt;
}

class Slcan : public Codec {
public:
    explicit Slcan(int bit_rate) : bit_rate_(bit_rate) {}

    void decode(std::string_view bytes, Effects& effects) override {
        for (const char byte : bytes) {
            if (byte == '\r' || (byte == '\n' && !line_.empty())) {
                if (!take_line(line_, effects)) ++effects.refused;
                line_.clear();
            } else if (byte != '\n' && byte != bell && line_.size() < longest_line) {
                line_ += byte;
            }
        }
    }

    bool encode(const Frame& frame, Time time, std::string& out) const override {
        out += frame.remote ? (frame.extended ? 'R' : 'r') : (frame.extended ? 'T' : 't');
        append_hex(out, frame.id, frame.extended ? 8 : 3);
        append_hex(out, frame.length, 1);
        for (const std::uint8_t byte : frame.bytes()) append_hex(out, byte, 2);
        if (timestamps_) append_hex(out, static_cast<std::uint32_t>(time % 60s / 1ms), timestamp_digits);
        out += '\r';
        return true;
    }

protected:
    virtual bool take_line(std::string_view line, Effects& effects) = 0;

    int bit_rate_;
    bool timestamps_ = false;

private:
    std::string line_;
};

class Adapter final : public Slcan {
public:
    using Slcan::Slcan;

    void encode_error(const can_frame& error, std::string& /*out*/) override {
        constexpr std::uint8_t warning = 0x04, passive = 0x20, bus_error = 0x80;
        const auto shows = [&](unsigned bits) { return (error.data[1] & bits) != 0; };
        flags_ = (error.can_id & CAN_ERR_BUSOFF) != 0                       ? warning | passive | bus_error
                 : shows(CAN_ERR_CRTL_TX_PASSIVE | CAN_ERR_CRTL_RX_PASSIVE) ? warning | passive
                 : shows(CAN_ERR_CRTL_TX_WARNING | CAN_ERR_CRTL_RX_WARNING) ? warning
                                                                            : 0;
    }

private:
    bool take_line(std::string_view line, Effects& effects) override {
        const bool accepted =
            line.empty() || (is_frame(line) ? transmit(line, effects) : obey(line, effects));
        effects.reply += accepted ? '\r' : bell;
        return accepted;
    }

    bool transmit(std::string_view line, Effects& effects) const {
        const std::optional<Frame> frame = parse_line(line, false);
        if (!frame) return false;
        if (state_ != State::open || listen_only_) {
            effects.warning = "sent a frame without having opened the channel with O";
            return false;
        }
        effects.frames.push_back(*frame);
        return true;
    }

    // Clients open twice, close what is closed and set the rate when they like, so all of that is accepted.
    bool obey(std::string_view line, Effects& effects) {
        if (line == "O" || line == "L" || line == "C") {
            state_ = line == "C" ? State::closed : State::open;
            listen_only_ = line == "L";
            effects.fresh_start = true;
        } else if (line.size() == 2 && line[0] == 'S' && line[1] >= '0' && line[1] <= '8') {
            const int chosen = bit_rates[static_cast<std::size_t>(line[1] - '0')];
            if (chosen != bit_rate_) {
                effects.warning = fmt::format(
                    "selected {} bit/s, but the bus runs at {} bit/s; its frames pass here, and on a real "
                    "cable they would not",
                    chosen, bit_rate_);
            }
        } else if (line == "Z0" || line == "Z1") {
            timestamps_ = line == "Z1";
        } else if (line == "V" || line == "v") {
            effects.reply.append(line).append("0101");
        } else if (line == "N") {
            effects.reply += "NISLE";
        } else if (line == "F") {
            effects.reply += 'F';
            append_hex(effects.reply, flags_, 2);
        } else {
            // Bit timing registers, acceptance code and mask, and automatic polling change nothing here.
            const bool is_setting = std::string_view{"sMmX"}.find(line[0]) != std::string_view::npos;
            return is_setting && hex_field(line, 1, line.size() - 1).has_value();
        }
        return true;
    }

    bool listen_only_ = false;
    std::uint8_t flags_ = 0;
};

class Host final : public Slcan {
public:
    explicit Host(int bit_rate) : Slcan(bit_rate) { state_ = State::open; }

    [[nodiscard]] std::string greeting() const override {
        const auto found = std::find(bit_rates.begin(), bit_rates.end(), bit_rate_);
        return found == bit_rates.end() ? "C\rO\r" : fmt::format("C\rS{}\rO\r", found - bit_rates.begin());
    }

private:
    // All but frames is the adapter's answer to something.
    bool take_line(std::string_view line, Effects& effects) override {
        if (!is_frame(line)) return true;
        const std::optional<Frame> frame = parse_line(line, true);
        if (frame) effects.frames.push_back(*frame);
        return frame.has_value();
    }
};

}  // namespace

std::unique_ptr<Codec> slcan_adapter(int bit_rate) { return std::make_unique<Adapter>(bit_rate); }
std::unique_ptr<Codec> slcan_host(int bit_rate) { return std::make_unique<Host>(bit_rate); }

}  // namespace canisle::vcan
