// Who is on a segment, and who gets the bus. What becomes of an attempt is in attempt.cpp.
#include "sim/can/segment.hpp"

#include <algorithm>
#include <utility>

#include "sim/can/bits.hpp"

namespace canisle {

Segment::Segment(Cable& cable, bool at_master)
    : cable_(cable),
      at_master_(at_master),
      attempt_{.bit_rate = cable.bit_rate()},
      arbitration_(
          cable.scheduler().clock(), [this] { arbitrate(); }, Phase::arbitration),
      conclusion_(cable.scheduler().clock(), [this] { conclude(); }) {}

void Segment::add(Chip& chip) {
    members_.push_back(&chip);
    chip.segment_ = this;
    members_changed();
}

void Segment::remove(Chip& chip) {
    // Nobody may hear of a chip that is going away, so its last retries go unreported.
    if (activity_ == Activity::repeating) activity_ = Activity::idle;
    withdraw(chip);
    std::erase(members_, &chip);
    members_changed();
}

void Segment::take_over(const std::vector<Chip*>& chips) {
    const Segment* origin = nullptr;
    for (Chip* chip : chips) {
        const Segment* former = chip->segment_;
        if (former == nullptr) continue;
        free_at_ = std::max(free_at_, former->free_at_);
        if (former->activity_ != Activity::sending || former->attempt_.sender != chip) continue;
        if (origin == nullptr) {
            origin = former;
            attempt_ = former->attempt_;
            activity_ = Activity::sending;
            conclusion_.start_at(former->conclusion_.due());
            std::erase_if(attempt_.rivals,
                          [&](Chip* rival) { return std::count(chips.begin(), chips.end(), rival) == 0; });
        } else {
            attempt_.rivals.push_back(chip);
            doom_now(Fate::bit_error);
        }
    }
    for (Chip* chip : chips) {
        const Segment* former = chip->segment_;
        if (former != origin && origin != nullptr) chip->hearing_since_ = now();
        if (former != origin && former != nullptr && former->is_dominant() && !is_sending(*chip)) {
            torn_.push_back(chip);
        }
        add(*chip);
    }
}

void Segment::report_torn_frames() {
    for (Chip* chip : std::exchange(torn_, {})) {
        if (chip->takes_part()) chip->count_receive_error(1);
    }
    if (is_dominant()) {
        for (Chip* chip : members_) chip->bus_went_dominant(now());
    } else {
        for (Chip* chip : members_) chip->bus_went_recessive(now());
    }
}

bool Segment::is_shorted() const {
    return cable_.shorted_ && !(members_.size() == 1 && members_.front()->unplugged_);
}

bool Segment::is_rival(const Chip& chip) const {
    return std::find(attempt_.rivals.begin(), attempt_.rivals.end(), &chip) != attempt_.rivals.end();
}

bool Segment::is_sending(const Chip& chip) const {
    return activity_ != Activity::idle && (attempt_.sender == &chip || is_rival(chip));
}

void Segment::withdraw(Chip& chip) {
    stop_repeating();
    if (!is_sending(chip)) return;
    std::erase(attempt_.rivals, &chip);
    if (attempt_.sender != &chip) return;
    attempt_.sender = nullptr;
    doom_now(Fate::abandoned);
}

void Segment::short_began() {
    if (activity_ == Activity::sending && is_shorted()) doom_now(Fate::bit_error);
}

void Segment::members_changed() {
    stop_repeating();
    surveyed_ = false;
    request_arbitration();
}

void Segment::contend(Chip& chip) {
    stop_repeating();
    if (surveyed_) enlist(chip);
    request_arbitration();
}

void Segment::enlist(Chip& chip) {
    const Contender contender{arbitration_key(chip.queue_.front().frame), &chip};
    const auto weaker = [](const Contender& a, const Contender& b) { return a.key > b.key; };
    contenders_.insert(std::lower_bound(contenders_.begin(), contenders_.end(), contender, weaker),
                       contender);
}

void Segment::survey() {
    if (surveyed_) return;
    surveyed_ = true;
    // The cable's own rate rules if anybody here has it.
    bit_rate_ = 0;
    for (const Chip* chip : members_) {
        if (chip->takes_part() && (bit_rate_ == 0 || chip->bit_rate_ == cable_.bit_rate_))
            bit_rate_ = chip->bit_rate_;
    }
    taking_part_ = acknowledgers_ = 0;
    jammer_present_ = false;
    last_arrival_ = {};
    irregular_.clear();
    contenders_.clear();
    for (Chip* chip : members_) {
        if (chip->mode_ == Chip::Mode::off) continue;
        const bool in_step = chip->bit_rate_ == bit_rate_;
        if (!in_step || chip->rec_ > 0 || chip->idle_sequences_left_ > 0) irregular_.push_back(chip);
        if (!chip->takes_part()) continue;
        ++taking_part_;
        acknowledgers_ += in_step ? 1 : 0;
        jammer_present_ = jammer_present_ || (!in_step && chip->status_.state == CanState::active);
        last_arrival_ = std::max(last_arrival_, chip->hearing_since_);
        if (chip->wants_bus() && !is_sending(*chip)) enlist(*chip);
    }
}

void Segment::request_arbitration() {
    if (activity_ != Activity::idle || (surveyed_ && contenders_.empty())) return;
    const Time due = std::max(now(), free_at_);
    if (arbitration_.due() > due) arbitration_.start_at(due);
}

// Takes the strongest contender that may send now, and all that share its arbitration field.
bool Segment::pick_senders() {
    attempt_.sender = nullptr;
    attempt_.rivals.clear();
    std::uint32_t key = 0;
    Time next_chance = never;
    for (std::size_t i = contenders_.size(); i-- > 0;) {
        const Contender contender = contenders_[i];
        if (attempt_.sender != nullptr && contender.key != key) break;
        if (contender.chip->suspended_until_ > now()) {
            next_chance = std::min(next_chance, contender.chip->suspended_until_);
            continue;
        }
        if (attempt_.sender == nullptr) {
            attempt_.sender = contender.chip;
            key = contender.key;
        } else if (contender.chip->bit_rate_ == attempt_.sender->bit_rate_) {
            attempt_.rivals.push_back(contender.chip);
        } else {
            continue;
        }
        contenders_.erase(contenders_.begin() + static_cast<std::ptrdiff_t>(i));
    }
    if (attempt_.sender == nullptr) arbitration_.start_at(next_chance);
    return attempt_.sender != nullptr;
}

void Segment::inspect(Chip& sender) const {
    Outgoing& outgoing = sender.queue_.front();
    if (cable_.inspector_ && !outgoing.inspected) cable_.inspector_(outgoing, sender);
    outgoing.inspected = true;
}

void Segment::arbitrate() {
    if (activity_ != Activity::idle) return;
    if (now() < free_at_) return request_arbitration();
    survey();
    if (!pick_senders()) return;
    activity_ = Activity::sending;
    attempt_.start = now();
    attempt_.bit_rate = attempt_.sender->bit_rate_;
    foresee_fate();
    if (attempt_.fate != Fate::shorted) {
        for (Chip* chip : irregular_) chip->bus_went_dominant(now());
    }
    if (activity_ == Activity::sending) conclusion_.start(span(attempt_.last_bit + 1));
}

}  // namespace canisle
