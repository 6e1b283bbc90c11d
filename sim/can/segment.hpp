// One connected piece of the cable: arbitration, acknowledgement, error frames and retransmission after
// ISO 11898-1. It works a frame at a time and looks at single bits only where something goes wrong.
// Private to this folder.
#pragma once

#include <vector>

#include "sim/can/cable.hpp"

namespace canisle {

class Segment {
public:
    Segment(Cable& cable, bool at_master);

    [[nodiscard]] bool at_master() const { return at_master_; }

    void add(Chip& chip);
    void remove(Chip& chip);

    // Takes these chips from their former segments, along with a frame that one of them is sending.
    void take_over(const std::vector<Chip*>& chips);
    void report_torn_frames();

    // The chip has a new frame at the head of its queue.
    void contend(Chip& chip);

    // The chip stops sending, even in mid-frame.
    void withdraw(Chip& chip);

    // A chip's mode, state or queue changed otherwise than by contend().
    void members_changed();
    void short_began();

    [[nodiscard]] bool is_sending(const Chip& chip) const;
    [[nodiscard]] bool is_dominant() const { return activity_ != Activity::idle && !is_shorted(); }

    // While it is not dominant: from when, but not before now, the bus is recessive. Error flags may still
    // run.
    [[nodiscard]] Time recessive_from() const;

    [[nodiscard]] bool receives(const Chip& chip, const FrameEvent& event, int bit_rate) const {
        return chip.segment_ == this && &chip != event.sender && chip.mode_ != Chip::Mode::off &&
               chip.status_.state != CanState::bus_off && chip.bit_rate_ == bit_rate &&
               chip.hearing_since_ <= event.start && (attempt_.rivals.empty() || !is_rival(chip));
    }

private:
    enum class Activity : std::uint8_t {
        idle,
        sending,
        repeating  // a lone error-passive sender retries for ever; nothing changes, so nothing is scheduled
    };

    enum class Fate : std::uint8_t {
        success,
        no_ack,
        bit_error,
        jammed,             // an error-active chip at another bit rate answers with an error flag
        shorted,            // nobody else even sees the start of the frame
        abandoned,          // the sender has gone
        lost_to_noise,      // a disturbed arbitration bit makes the sender a receiver of nothing
        early_stuff_error,  // in the arbitration field, where it does not count against the sender
        last_bit_error      // receivers keep the frame, and the sender repeats it
    };

    struct Attempt {
        Chip* sender = nullptr;
        std::vector<Chip*> rivals;  // they send the same arbitration field at the same time
        Frame frame;
        Time start{};
        int bit_rate = 0;
        int bits = 0;
        Fate fate = Fate::success;
        int last_bit = 0;  // the bit at whose end the fate is sealed
    };

    struct Contender {
        std::uint32_t key;
        Chip* chip;
    };

    [[nodiscard]] Time now() const { return cable_.scheduler_.now(); }
    [[nodiscard]] Duration span(int bits) const;
    [[nodiscard]] bool is_shorted() const;
    [[nodiscard]] bool is_rival(const Chip& chip) const;
    [[nodiscard]] bool is_acknowledged() const;
    [[nodiscard]] Duration retry_period() const;

    void survey();
    void enlist(Chip& chip);
    void request_arbitration();
    void arbitrate();
    bool pick_senders();
    void inspect(Chip& sender) const;
    void foresee_fate();
    void foresee_collision();
    void foresee_noise();
    void doom(Fate fate, int last_bit);
    void doom_now(Fate fate);
    void conclude();
    void succeed();
    void fail();
    void hand_over(const Outgoing& sent, Chip& sender, Time end);
    void finish_sending(Chip& chip, bool delivered);
    void release_bus(Time end);
    void stop_repeating();

    Cable& cable_;
    bool at_master_;
    std::vector<Chip*> members_;
    std::vector<Chip*> torn_;  // cut off from a frame that they were receiving

    // What survey() knows about the members, so that a healthy frame need not visit them all.
    bool surveyed_ = false;
    int bit_rate_ = 0;
    int taking_part_ = 0;
    int acknowledgers_ = 0;
    bool jammer_present_ = false;
    Time last_arrival_{};
    std::vector<Chip*> irregular_;       // at another bit rate, recovering, or with receive errors
    std::vector<Contender> contenders_;  // the strongest last

    Activity activity_ = Activity::idle;
    Attempt attempt_;
    Time free_at_{};
    Timer arbitration_;
    Timer conclusion_;
};

}  // namespace canisle
