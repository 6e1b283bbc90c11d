// cannelloni over TCP. Both sides greet, then send bare frames: identifier with Linux's flags (four bytes,
// high byte first), length, data. A stream that has gone wrong cannot be resynchronised.
#include <cstring>

#include "vcan/protocols/codec.hpp"
#include "vcan/protocols/linux_frames.hpp"

namespace canisle::vcan {

namespace {

constexpr std::string_view hello = "CANNELLONIv1";
constexpr std::size_t header_size = 5;
constexpr std::uint8_t fd_flag = 0x80;  // in the length; a byte of flags then follows it

class Cannelloni final : public Codec {
public:
    [[nodiscard]] std::string greeting() const override { return std::string{hello}; }

    void decode(std::string_view bytes, Effects& effects) override {
        for (std::size_t i = 0; i < bytes.size() && !effects.fatal; ++i) {
            pending_ += bytes[i];
            state_ == State::open ? take_frame(effects) : take_greeting(effects);
        }
    }

    bool encode(const Frame& frame, Time /*time*/, std::string& out) const override {
        append(to_linux(frame), out);
        return true;
    }

    void encode_error(const can_frame& error, std::string& out) override { append(error, out); }

private:
    static void append(const can_frame& frame, std::string& out) {
        for (int shift = 24; shift >= 0; shift -= 8) out += static_cast<char>(frame.can_id >> shift);
        out += static_cast<char>(frame.can_dlc);
        if ((frame.can_id & CAN_RTR_FLAG) == 0)
            out.append(reinterpret_cast<const char*>(frame.data), frame.can_dlc);
    }

    void give_up(const char* reason, Effects& effects) {
        effects.warning = reason;
        effects.fatal = true;
        pending_.clear();
    }

    void take_greeting(Effects& effects) {
        if (!hello.starts_with(pending_)) return give_up("did not greet with CANNELLONIv1", effects);
        if (pending_.size() < hello.size()) return;
        state_ = State::open;
        pending_.clear();
    }

    void take_frame(Effects& effects) {
        if (pending_.size() < header_size) return;
        can_frame frame{};
        for (std::size_t i = 0; i < 4; ++i)
            frame.can_id = frame.can_id << 8 | static_cast<std::uint8_t>(pending_[i]);
        const bool is_fd = (pending_[4] & fd_flag) != 0;
        frame.can_dlc = static_cast<std::uint8_t>(pending_[4] & ~fd_flag);
        if (frame.can_dlc > (is_fd ? CANFD_MAX_DLEN : CAN_MAX_DLEN))
            return give_up("sent a frame of an impossible length", effects);
        const std::size_t data_size = (frame.can_id & CAN_RTR_FLAG) != 0 ? 0 : frame.can_dlc;
        if (pending_.size() < header_size + (is_fd ? 1 : 0) + data_size) return;
        if (is_fd) {
            effects.warning = "sent a CAN FD frame, which these islands cannot take";
            ++effects.refused;
        } else {
            std::memcpy(frame.data, pending_.data() + header_size, data_size);
            if (const std::optional<Frame> taken = from_linux(frame)) effects.frames.push_back(*taken);
        }
        pending_.clear();
    }

    std::string pending_;
};

}  // namespace

std::unique_ptr<Codec> cannelloni_peer() { return std::make_unique<Cannelloni>(); }

}  // namespace canisle::vcan
