// A CAN controller: a first-in, first-out transmit queue, an acceptance filter, and the fault confinement
// of ISO 11898-1. It retransmits until a frame gets through, and keeps its queue over a bus-off.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "sim/can/frame.hpp"
#include "sim/kernel/ring.hpp"
#include "sim/kernel/scheduler.hpp"

namespace canisle {

class Cable;
class Segment;

enum class CanState : std::uint8_t { active, passive, bus_off };

struct CanStatus {
    CanState state = CanState::active;
    bool warning = false;  // a counter has reached 96

    bool operator==(const CanStatus&) const = default;
};

// A frame on its way, with what faults have decided for it.
struct Outgoing {
    Frame frame;
    std::uint32_t tag = 0;  // the sender's own mark; it comes back with the frame
    Frame as_sent{};        // what the sender believes it sent
    Duration delay{};
    bool inspected = false;
    bool dropped = false;
    bool doubled = false;
    bool is_copy = false;
};

class Chip {
public:
    enum class Mode : std::uint8_t { off, listen_only, normal };

    // Each may call back into the chip.
    class Client {
    public:
        virtual ~Client() = default;
        virtual void frame_received(const Frame& /*frame*/) {}
        virtual void frame_sent(const Frame& /*frame*/, std::uint32_t /*tag*/) {}
        virtual void can_status_changed(CanStatus /*before*/) {}
        virtual void can_counters_changed() {}

        // Listening only, the chip saw a frame at another bit rate.
        virtual void noise_heard() {}
    };

    // `position` counts along the cable; 0 is the master's end. The chip starts switched off.
    Chip(Cable& cable, int position, std::string name, Client& client);
    ~Chip();
    Chip(const Chip&) = delete;
    Chip& operator=(const Chip&) = delete;

    // Like a hardware reset: both empty the queue and clear the error counters.
    void start(int bit_rate, Mode mode = Mode::normal);
    void stop() { start(bit_rate_, Mode::off); }

    // False if the frame is lost, because the queue is full or the chip is not in normal mode.
    bool send(const Frame& frame, std::uint32_t tag = 0);
    void set_queue_depth(std::size_t depth) { queue_depth_ = depth; }
    [[nodiscard]] std::size_t queue_depth() const { return queue_depth_; }
    [[nodiscard]] std::size_t queued() const { return queue_.size(); }

    // Withdraws every frame except one that is on the wire, which gets no second attempt.
    void clear_queue();

    // A new chip hears everything. Naming the 11-bit identifiers of interest makes all others cost nothing.
    void accept_only(std::vector<std::uint32_t> ids);
    void accept_all();

    // Without automatic recovery, a bus-off lasts until recover() or start().
    void set_automatic_recovery(bool automatic) { automatic_recovery_ = automatic; }

    // Begins to count the 128 times 11 recessive bits that end a bus-off.
    void recover();

    // Faults: the stub is off the bus; every transmission ends in a bit error.
    void set_unplugged(bool unplugged);
    void set_transmitter_broken(bool broken);

    [[nodiscard]] const std::string& name() const { return name_; }
    [[nodiscard]] int position() const { return position_; }
    [[nodiscard]] int bit_rate() const { return bit_rate_; }
    [[nodiscard]] Mode mode() const { return mode_; }
    [[nodiscard]] CanStatus status() const { return status_; }
    [[nodiscard]] int tec() const { return tec_; }
    [[nodiscard]] int rec() const { return rec_; }
    [[nodiscard]] bool unplugged() const { return unplugged_; }
    [[nodiscard]] std::uint64_t frames_lost() const { return frames_lost_; }

private:
    friend class Cable;
    friend class Segment;

    [[nodiscard]] bool takes_part() const {
        return mode_ == Mode::normal && status_.state != CanState::bus_off;
    }
    [[nodiscard]] bool wants_bus() const { return takes_part() && !queue_.empty(); }

    void count(int tec, int rec);
    void count_transmit_error() { count(tec_ + 8, rec_); }
    void count_receive_error(int weight) { count(tec_, rec_ + weight); }
    void count_reception() { count(tec_, rec_ > 127 ? 127 : rec_ - 1); }

    void bus_went_dominant(Time when);
    void bus_went_recessive(Time since);

    Segment* segment_ = nullptr;
    Client& client_;
    Mode mode_ = Mode::off;
    CanStatus status_;
    bool transmitter_broken_ = false;
    bool withdrawn_ = false;  // the frame on the wire is not to be repeated
    int bit_rate_;
    int tec_ = 0;
    int rec_ = 0;
    Time hearing_since_{};  // it cannot receive a frame that began earlier
    Time suspended_until_{};
    Ring<Outgoing> queue_;
    std::size_t queue_depth_ = 64;

    Cable& cable_;
    int position_;
    std::string name_;
    std::uint64_t frames_lost_ = 0;
    std::vector<std::uint32_t> accepted_;
    bool accepts_all_ = true;
    bool unplugged_ = false;
    bool automatic_recovery_ = true;
    int idle_sequences_left_ = 0;
    Time recessive_since_ = never;
    Timer recovered_;
};

}  // namespace canisle
