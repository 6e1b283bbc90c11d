#include "sim/can/chip.hpp"

#include <algorithm>

#include "sim/can/bits.hpp"
#include "sim/can/cable.hpp"
#include "sim/can/segment.hpp"

namespace canisle {

namespace {
constexpr int idle_sequence_bits = 11;
constexpr int idle_sequences_to_recover = 128;
}  // namespace

Chip::Chip(Cable& cable, int position, std::string name, Client& client)
    : client_(client),
      bit_rate_(cable.bit_rate()),
      cable_(cable),
      position_(position),
      name_(std::move(name)),
      recovered_(cable.scheduler().clock(), [this] {
          idle_sequences_left_ = 0;
          hearing_since_ = cable_.scheduler().now();
          count(0, 0);
      }) {
    cable_.attach(*this);
}

Chip::~Chip() { cable_.detach(*this); }

void Chip::start(int bit_rate, Mode mode) {
    segment_->withdraw(*this);
    queue_.clear();
    recovered_.stop();
    idle_sequences_left_ = 0;
    withdrawn_ = false;
    mode_ = mode;
    bit_rate_ = bit_rate;
    hearing_since_ = cable_.scheduler().now();
    suspended_until_ = {};
    status_ = {};
    tec_ = rec_ = 0;
    segment_->members_changed();
    client_.can_counters_changed();
}

bool Chip::send(const Frame& frame, std::uint32_t tag) {
    if (mode_ != Mode::normal) return false;
    if (queue_.size() >= queue_depth_) {
        ++frames_lost_;
        return false;
    }
    queue_.push_back({frame, tag, frame});
    if (queue_.size() == 1 && takes_part()) segment_->contend(*this);
    return true;
}

void Chip::clear_queue() {
    if (queue_.empty()) return;
    segment_->members_changed();
    withdrawn_ = segment_->is_sending(*this);
    while (queue_.size() > (withdrawn_ ? 1U : 0U)) queue_.pop_back();
}

void Chip::accept_only(std::vector<std::uint32_t> ids) {
    std::erase_if(ids, [](std::uint32_t id) { return id > Frame::last_standard_id; });
    std::sort(ids.begin(), ids.end());
    ids.erase(std::unique(ids.begin(), ids.end()), ids.end());
    if (!accepts_all_ && ids == accepted_) return;
    cable_.remove_filter(*this);
    accepts_all_ = false;
    accepted_ = std::move(ids);
    cable_.add_filter(*this);
}

void Chip::accept_all() {
    cable_.remove_filter(*this);
    accepts_all_ = true;
    accepted_.clear();
    cable_.add_filter(*this);
}

void Chip::set_unplugged(bool unplugged) {
    if (unplugged == unplugged_) return;
    unplugged_ = unplugged;
    cable_.rewire();
}

void Chip::set_transmitter_broken(bool broken) {
    segment_->members_changed();
    transmitter_broken_ = broken;
}

void Chip::count(int tec, int rec) {
    tec = std::max(tec, 0);
    rec = std::clamp(rec, 0, 255);
    if (tec == tec_ && rec == rec_) return;
    const CanStatus before = status_;
    if (rec_ == 0 && rec > 0) segment_->members_changed();
    tec_ = tec;
    rec_ = rec;
    status_.state = tec > 255                  ? CanState::bus_off
                    : std::max(tec, rec) > 127 ? CanState::passive
                                               : CanState::active;
    status_.warning = std::max(tec, rec) >= 96;
    if (status_.state != before.state) segment_->members_changed();
    if (status_.state == CanState::bus_off && automatic_recovery_) recover();
    client_.can_counters_changed();
    if (status_ != before) client_.can_status_changed(before);
}

void Chip::recover() {
    if (status_.state != CanState::bus_off || idle_sequences_left_ > 0) return;
    segment_->members_changed();
    idle_sequences_left_ = idle_sequences_to_recover;
    recessive_since_ = never;
    if (!segment_->is_dominant()) bus_went_recessive(segment_->recessive_from());
}

void Chip::bus_went_dominant(Time when) {
    if (recessive_since_ == never || idle_sequences_left_ == 0) return;
    const auto seen = std::max(0ns, when - recessive_since_) / bit_times(idle_sequence_bits, bit_rate_);
    idle_sequences_left_ = static_cast<int>(std::max<std::int64_t>(1, idle_sequences_left_ - seen));
    recessive_since_ = never;
    recovered_.stop();
}

void Chip::bus_went_recessive(Time since) {
    if (recessive_since_ != never || idle_sequences_left_ == 0) return;
    recessive_since_ = since;
    recovered_.start_at(since +
                        bit_times(std::int64_t{idle_sequences_left_} * idle_sequence_bits, bit_rate_));
}

}  // namespace canisle
