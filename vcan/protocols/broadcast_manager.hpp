// Linux's broadcast manager, on the simulated clock: cyclic sending, and receiving filtered by content. It
// serves CAN_BCM sockets under --preload, and socketcand's BCM mode. Opcodes and flags are those of
// <linux/can/bcm.h>.
#pragma once

#include <linux/can.h>

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "sim/can/frame.hpp"
#include "sim/kernel/scheduler.hpp"

namespace canisle::vcan {

struct BcmMessage {
    std::uint32_t opcode = 0;
    std::uint32_t flags = 0;
    canid_t id = 0;
    std::vector<can_frame> frames{};
    std::uint32_t count = 0;
    Duration first_interval{};   // sending: for `count` frames; receiving: the time-out
    Duration second_interval{};  // sending: from then on; receiving: the least time between reports

    // As a CAN_BCM socket carries it.
    static std::optional<BcmMessage> from_bytes(std::string_view bytes);
    [[nodiscard]] std::string bytes() const;
};

class BroadcastManager {
public:
    static constexpr std::size_t most_jobs = 512;
    static constexpr std::size_t most_frames = 2048;  // in all jobs together

    // `send` returns false if the cable takes no more. Neither function may call back.
    BroadcastManager(Clock& clock, std::function<bool(const Frame&)> send,
                     std::function<void(const BcmMessage&)> tell);
    ~BroadcastManager();

    // 0, or the errno that Linux gives.
    int command(const BcmMessage& message);

    void receive(const Frame& frame);

private:
    class Sending;
    class Receiving;

    template <class Job>
    using Jobs = std::map<canid_t, std::unique_ptr<Job>>;
    template <class Job>
    int set_up(Jobs<Job>& jobs, const BcmMessage& message);
    template <class Job>
    int remove(Jobs<Job>& jobs, canid_t id);
    template <class Job>
    int read(const Jobs<Job>& jobs, canid_t id, std::uint32_t opcode);
    bool transmit(const can_frame& frame);

    Clock& clock_;
    std::function<bool(const Frame&)> send_;
    std::function<void(const BcmMessage&)> tell_;
    Jobs<Sending> sending_;
    Jobs<Receiving> receiving_;
    std::size_t frames_held_ = 0;
};

}  // namespace canisle::vcan
