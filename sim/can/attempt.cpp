// What becomes of one attempt to send a frame, and what that does to the error counters.
#include <algorithm>

#include "sim/can/bits.hpp"
#include "sim/can/segment.hpp"

namespace canisle {

namespace {

constexpr int error_flag_bits = 6;
constexpr int error_delimiter_bits = 8;
constexpr int suspend_bits = 8;

// Six equal bits break the stuffing rule: that is when receivers notice a frame that makes no sense.
constexpr int bits_to_notice = 6;

// One for the error, eight for a dominant bit right behind the chip's own error flag.
constexpr int jammer_penalty = 9;

int ack_slot_of(int bits) { return bits - trailer_bits + 1; }

int first_difference(const WireBits& a, const WireBits& b) {
    int bit = 0;
    while (bit < a.size && a.recessive[bit] == b.recessive[bit]) ++bit;
    return bit;
}

}  // namespace

Duration Segment::span(int bits) const {
    return cable_.external_ ? Duration{bits} : bit_times(bits, attempt_.bit_rate);
}

Duration Segment::retry_period() const {
    return span(attempt_.last_bit + 1) + span(error_flag_bits + error_delimiter_bits) +
           span(intermission_bits) + span(suspend_bits);
}

Time Segment::recessive_from() const {
    return std::max(now(), free_at_ - span(error_delimiter_bits + intermission_bits));
}

bool Segment::is_acknowledged() const {
    if (last_arrival_ <= attempt_.start && attempt_.bit_rate == bit_rate_) {
        return acknowledgers_ > 1 + static_cast<int>(attempt_.rivals.size());
    }
    return std::any_of(members_.begin(), members_.end(), [&](const Chip* chip) {
        return chip->takes_part() && chip->bit_rate_ == attempt_.bit_rate && !is_sending(*chip) &&
               chip->hearing_since_ <= attempt_.start;
    });
}

void Segment::doom(Fate fate, int last_bit) {
    if (attempt_.fate != Fate::success && attempt_.last_bit <= last_bit) return;
    attempt_.fate = fate;
    attempt_.last_bit = last_bit;
}

void Segment::doom_now(Fate fate) {
    const auto bit = static_cast<int>((now() - attempt_.start) / span(1));
    attempt_.fate = fate;
    attempt_.last_bit = std::min(bit + (fate == Fate::abandoned ? bits_to_notice : 0), attempt_.bits - 1);
    conclusion_.start_at(attempt_.start + span(attempt_.last_bit + 1));
}

void Segment::foresee_fate() {
    attempt_.fate = Fate::success;
    // Faults strike a frame when it can get through, and not while it is repeated in vain.
    const bool has_a_chance = !is_shorted() && !jammer_present_ && !attempt_.sender->transmitter_broken_ &&
                              attempt_.bit_rate == bit_rate_ && is_acknowledged();
    if (has_a_chance) {
        inspect(*attempt_.sender);
        for (Chip* rival : attempt_.rivals) inspect(*rival);
    }
    if (!attempt_.rivals.empty()) foresee_collision();
    const Chip& sender = *attempt_.sender;
    attempt_.frame = sender.queue_.front().frame;
    attempt_.bits = frame_bits(attempt_.frame);
    if (attempt_.fate == Fate::success) attempt_.last_bit = attempt_.bits - 1;

    if (is_shorted()) return doom(Fate::shorted, 0);
    if (sender.bit_rate_ != bit_rate_ && taking_part_ > 1) doom(Fate::bit_error, bits_to_notice);
    if (jammer_present_) doom(Fate::jammed, WireBits{attempt_.frame}.arbitration_end);
    if (sender.transmitter_broken_) doom(Fate::bit_error, WireBits{attempt_.frame}.arbitration_end);
    if (!has_a_chance && !is_acknowledged()) doom(Fate::no_ack, ack_slot_of(attempt_.bits));
    if (cable_.bit_error_rate_ > 0) return foresee_noise();

    const bool changes_nothing = attempt_.fate == Fate::no_ack && sender.status_.state == CanState::passive &&
                                 attempt_.rivals.empty() && contenders_.empty() &&
                                 std::all_of(irregular_.begin(), irregular_.end(), [&](const Chip* chip) {
                                     return chip->idle_sequences_left_ == 0 &&
                                            (chip == &sender || !chip->takes_part() || chip->rec_ == 255);
                                 });
    if (changes_nothing) activity_ = Activity::repeating;
}

// Where the frames first differ, whoever sends recessive sees a bit error. Its error flag destroys the frame
// only if it is error active.
void Segment::foresee_collision() {
    for (Chip*& rival : attempt_.rivals) {
        const WireBits ours{attempt_.sender->queue_.front().frame};
        const WireBits theirs{rival->queue_.front().frame};
        const int bit = first_difference(ours, theirs);
        if (bit < ours.size && ours.recessive[bit]) std::swap(attempt_.sender, rival);
    }
    const WireBits strongest{attempt_.sender->queue_.front().frame};
    for (const Chip* rival : attempt_.rivals) {
        const int bit = first_difference(strongest, WireBits{rival->queue_.front().frame});
        if (bit < strongest.size && rival->status_.state == CanState::active) doom(Fate::bit_error, bit);
    }
}

void Segment::foresee_noise() {
    const auto exposed = static_cast<std::uint64_t>(attempt_.last_bit) + 1;
    if (cable_.bits_until_error_ >= exposed) {
        cable_.bits_until_error_ -= exposed;
        return;
    }
    const auto bit = static_cast<int>(cable_.bits_until_error_);
    cable_.bits_until_error_ = cable_.random_.trials_before(cable_.bit_error_rate_);
    const WireBits wire{attempt_.frame};
    if (bit < wire.arbitration_end && wire.recessive[bit]) {
        if (wire.stuffed[bit]) return doom(Fate::early_stuff_error, bit);
        return doom(Fate::lost_to_noise, bit + bits_to_notice);
    }
    if (bit == wire.ack_slot()) return doom(Fate::no_ack, bit);
    doom(bit == wire.size - 1 ? Fate::last_bit_error : Fate::bit_error, bit);
}

void Segment::stop_repeating() {
    if (activity_ != Activity::repeating) return;
    activity_ = Activity::sending;
    const Duration period = retry_period();
    const Duration until_error = span(attempt_.last_bit + 1);
    const Time first = attempt_.start;
    const std::int64_t failures = (now() - first + period - until_error) / period;
    attempt_.start += failures * period;
    if (attempt_.start <= now()) {
        conclusion_.start_at(attempt_.start + until_error);
    } else {
        activity_ = Activity::idle;
        attempt_.sender->suspended_until_ = attempt_.start;
        free_at_ = attempt_.start - span(suspend_bits);
        surveyed_ = false;
        request_arbitration();
    }
    if (failures == 0) return;
    if (at_master_) cable_.busy_time_ += failures * (period - span(suspend_bits));
    cable_.errors.notify({attempt_.frame, first, now(), attempt_.sender, BusError::ack, attempt_.last_bit,
                          static_cast<std::uint64_t>(failures), at_master_});
}

void Segment::conclude() {
    // Somebody may have left since the frame began.
    if (!surveyed_) {
        survey();
        if (attempt_.fate == Fate::success && !is_acknowledged())
            doom(Fate::no_ack, ack_slot_of(attempt_.bits));
    }
    if (attempt_.fate == Fate::success) {
        succeed();
    } else {
        fail();
    }
    request_arbitration();
}

void Segment::release_bus(Time end) {
    activity_ = Activity::idle;
    free_at_ = end + span(intermission_bits);
    if (at_master_) cable_.busy_time_ += free_at_ - attempt_.start;
    for (Chip* chip : irregular_) chip->bus_went_recessive(end - span(error_delimiter_bits));
}

// The chip's attempt is over; its next one, of this frame or another, may begin.
void Segment::finish_sending(Chip& chip, bool delivered) {
    if (delivered && chip.queue_.front().doubled) {
        chip.queue_.front().doubled = false;
        chip.queue_.front().is_copy = true;
    } else if (delivered || chip.withdrawn_) {
        chip.queue_.pop_front();
    }
    chip.withdrawn_ = false;
    if (surveyed_ && chip.wants_bus()) enlist(chip);
}

void Segment::hand_over(const Outgoing& sent, Chip& sender, Time end) {
    if (sent.dropped) return;
    // The cable may have been joined in mid-frame.
    const bool reaches_master = at_master_ && members_.front()->hearing_since_ <= attempt_.start;
    const FrameEvent event{sent.frame, attempt_.start, end, &sender, sent.tag, reaches_master};
    if (sent.delay > 0ns) return cable_.deliver_later(event, sent.delay);
    cable_.deliver(event, *this, attempt_.bit_rate);
}

// Queues are put in order before any client hears anything, because a client may reset its chip.
void Segment::succeed() {
    Chip& sender = *attempt_.sender;
    const Outgoing sent = sender.queue_.front();
    std::vector<Outgoing> sent_by_rivals;
    release_bus(now());
    finish_sending(sender, true);
    for (Chip* rival : attempt_.rivals) {
        sent_by_rivals.push_back(rival->queue_.front());
        finish_sending(*rival, sent_by_rivals.back().frame == sent.frame);
    }

    const auto settle = [&](Chip& chip, const Outgoing& own) {
        const bool delivered = own.frame == sent.frame;
        if (!delivered) chip.count_transmit_error();
        if (delivered && chip.tec_ > 0) chip.count(chip.tec_ - 1, chip.rec_);
        if (chip.status_.state == CanState::passive) chip.suspended_until_ = free_at_ + span(suspend_bits);
        if (delivered && !own.is_copy) chip.client_.frame_sent(own.as_sent, own.tag);
    };
    for (Chip* chip : irregular_) {
        if (chip == &sender || is_rival(*chip) || chip->hearing_since_ > attempt_.start) continue;
        if (chip->bit_rate_ != attempt_.bit_rate) {
            if (chip->mode_ == Chip::Mode::listen_only) chip->client_.noise_heard();
            if (chip->takes_part()) chip->count_receive_error(1);
        } else if (chip->takes_part()) {
            chip->count_reception();
            if (chip->rec_ == 0) surveyed_ = false;
        }
    }
    // The sender hears first, so that whoever judges it still sees the receivers as the frame found them.
    settle(sender, sent);
    hand_over(sent, sender, now());
    for (std::size_t i = 0; i < sent_by_rivals.size(); ++i) settle(*attempt_.rivals[i], sent_by_rivals[i]);
    attempt_.rivals.clear();
}

void Segment::fail() {
    const Fate fate = attempt_.fate;
    std::vector<Chip*>& senders = attempt_.rivals;
    if (attempt_.sender != nullptr) senders.push_back(attempt_.sender);
    const Outgoing sent = attempt_.sender != nullptr ? attempt_.sender->queue_.front() : Outgoing{};

    // Others answer a bit error that they cannot see themselves with flags of their own, which follow it.
    const bool echoed = (fate == Fate::bit_error || fate == Fate::jammed) && taking_part_ > 1;
    release_bus(now() + span((echoed ? 2 : 1) * error_flag_bits + error_delimiter_bits));
    for (Chip* chip : senders) finish_sending(*chip, false);

    if (attempt_.sender != nullptr) {
        const BusError error = fate == Fate::no_ack ? BusError::ack
                               : fate == Fate::lost_to_noise || fate == Fate::early_stuff_error
                                   ? BusError::stuff
                               : fate == Fate::last_bit_error ? BusError::form
                                                              : BusError::bit;
        cable_.errors.notify({attempt_.frame, attempt_.start, now(), attempt_.sender, error,
                              attempt_.last_bit, 1, at_master_});
    }
    if (fate == Fate::last_bit_error) hand_over(sent, *attempt_.sender, now());

    for (Chip* chip : members_) {
        if (!chip->takes_part()) continue;
        if (!is_rival(*chip)) {
            if (fate == Fate::shorted || fate == Fate::last_bit_error ||
                chip->hearing_since_ > attempt_.start)
                continue;
            const bool jams = chip->bit_rate_ != bit_rate_ && chip->status_.state == CanState::active;
            chip->count_receive_error(fate == Fate::jammed && jams ? jammer_penalty : 1);
            continue;
        }
        // The two exceptions of ISO 11898-1: an error-passive sender that merely lacks an acknowledgement,
        // and a stuff error during arbitration.
        const bool excused = fate == Fate::early_stuff_error ||
                             (fate == Fate::no_ack && chip->status_.state == CanState::passive);
        if (fate == Fate::lost_to_noise) {
            chip->count_receive_error(1);
        } else if (!excused) {
            chip->count_transmit_error();
        }
        if (chip->status_.state == CanState::passive) chip->suspended_until_ = free_at_ + span(suspend_bits);
    }
    senders.clear();
}

}  // namespace canisle
