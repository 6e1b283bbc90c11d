// One end of a bridge protocol, with no socket: bytes go in, in pieces of any size, and effects come out.
// A codec keeps a bounded number of bytes, whatever it is fed.
#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "sim/can/chip.hpp"
#include "vcan/protocols/broadcast_manager.hpp"

namespace canisle::vcan {

struct Effects {
    std::string reply;
    std::vector<Frame> frames;     // for the cable
    std::vector<BcmMessage> jobs;  // for the broadcast manager
    std::string warning;           // for the user
    std::uint64_t refused = 0;     // messages
    bool fresh_start = false;      // the peer opened or closed the channel, and wants no older frames
    bool fatal = false;            // the stream cannot be understood any more; `warning` says why

    // Keeps the memory.
    void clear() {
        reply.clear();
        frames.clear();
        jobs.clear();
        warning.clear();
        refused = 0;
        fresh_start = fatal = false;
    }
};

class Codec {
public:
    enum class State : std::uint8_t {
        closed,    // the peer wants no frames
        settling,  // it wants them, but must first have read our last reply alone
        open,
        filtered  // it wants only what its broadcast manager reports
    };

    virtual ~Codec() = default;

    // What this end says before it has heard anything.
    [[nodiscard]] virtual std::string greeting() const { return {}; }

    virtual void decode(std::string_view bytes, Effects& effects) = 0;

    // Appends the frame to `out`. False if the protocol cannot carry it.
    virtual bool encode(const Frame& frame, Time time, std::string& out) const = 0;

    // A Linux error frame about the master's end. Appends it, if the protocol can carry it.
    virtual void encode_error(const can_frame& /*error*/, std::string& /*out*/) {}

    [[nodiscard]] State state() const { return state_; }

    // The peer has had time to read.
    void settle() {
        if (state_ == State::settling) state_ = State::open;
    }

protected:
    State state_ = State::closed;
};

std::unique_ptr<Codec> slcan_adapter(int bit_rate);
std::unique_ptr<Codec> slcan_host(int bit_rate);
std::unique_ptr<Codec> socketcand_server();
std::unique_ptr<Codec> socketcand_client(std::string interface);
std::unique_ptr<Codec> cannelloni_peer();

// Appends the lowest `digits` hex digits.
inline void append_hex(std::string& out, std::uint32_t value, int digits) {
    while (digits-- > 0) out += "0123456789ABCDEF"[(value >> (4 * digits)) & 0xF];
}

}  // namespace canisle::vcan
