#include "sim/can/cable.hpp"

#include <algorithm>

#include "sim/can/segment.hpp"

namespace canisle {

namespace {

void insert_by_position(std::vector<Chip*>& chips, Chip& chip) {
    const auto earlier = [](const Chip* a, const Chip* b) { return a->position() < b->position(); };
    chips.insert(std::upper_bound(chips.begin(), chips.end(), &chip, earlier), &chip);
}

}  // namespace

std::string_view to_text(BusError error) {
    static constexpr std::string_view names[] = {"bit", "stuff", "form", "ack"};
    return names[static_cast<int>(error)];
}

Cable::Cable(Scheduler& scheduler, int bit_rate, Random random)
    : scheduler_(scheduler),
      bit_rate_(bit_rate),
      random_(random),
      listeners_by_id_(Frame::last_standard_id + 1),
      delay_over_(scheduler.clock(), [this] { deliver_delayed(); }) {
    segments_.push_back(std::make_unique<Segment>(*this, true));
}

Cable::~Cable() = default;

void Cable::attach(Chip& chip) {
    insert_by_position(chips_, chip);
    add_filter(chip);
    if (segments_.size() == 1 && breaks_.empty()) return segments_.front()->add(chip);
    rewire();
}

void Cable::detach(Chip& chip) {
    chip.segment_->remove(chip);
    remove_filter(chip);
    std::erase(chips_, &chip);
    std::erase_if(delayed_, [&](const auto& entry) { return entry.second.sender == &chip; });
}

void Cable::add_filter(Chip& chip) {
    if (chip.accepts_all_) insert_by_position(listeners_to_all_, chip);
    for (const std::uint32_t id : chip.accepted_) insert_by_position(listeners_by_id_[id], chip);
}

void Cable::remove_filter(Chip& chip) {
    if (chip.accepts_all_) std::erase(listeners_to_all_, &chip);
    for (const std::uint32_t id : chip.accepted_) std::erase(listeners_by_id_[id], &chip);
}

void Cable::set_breaks(std::vector<int> positions) {
    std::sort(positions.begin(), positions.end());
    positions.erase(std::unique(positions.begin(), positions.end()), positions.end());
    if (positions == breaks_) return;
    breaks_ = std::move(positions);
    rewire();
}

void Cable::set_shorted(bool shorted) {
    if (shorted == shorted_) return;
    flush_retries();
    shorted_ = shorted;
    if (!shorted) return;
    for (const auto& segment : segments_) segment->short_began();
}

void Cable::set_bit_error_rate(double rate) {
    if (rate == bit_error_rate_) return;
    flush_retries();
    bit_error_rate_ = rate;
    bits_until_error_ = random_.trials_before(rate);
}

void Cable::flush_retries() {
    for (const auto& segment : segments_) segment->members_changed();
}

void Cable::rewire() {
    flush_retries();
    std::vector<std::vector<Chip*>> groups(breaks_.size() + 1);
    std::size_t at_master = 0;
    for (Chip* chip : chips_) {
        if (chip->unplugged_) {
            // The master's chip is the first of all, and takes the master's end with it.
            if (chip == chips_.front() && chip->position_ == 0) at_master = groups.size();
            groups.push_back({chip});
        } else {
            const auto behind = std::upper_bound(breaks_.begin(), breaks_.end(), chip->position_);
            groups[behind - breaks_.begin()].push_back(chip);
        }
    }
    std::vector<std::unique_ptr<Segment>> segments;
    for (const auto& group : groups) {
        segments.push_back(std::make_unique<Segment>(*this, segments.size() == at_master));
        segments.back()->take_over(group);
    }
    segments_.swap(segments);
    for (const auto& segment : segments_) segment->report_torn_frames();
}

void Cable::deliver(const FrameEvent& event, const Segment& segment, int bit_rate) {
    frames.notify(event);
    // A copy, because a receiver may change its filter.
    receivers_ = listeners_to_all_;
    if (!event.frame.extended) {
        const auto& interested = listeners_by_id_[event.frame.id];
        receivers_.insert(receivers_.end(), interested.begin(), interested.end());
    }
    for (Chip* chip : receivers_) {
        if (segment.receives(*chip, event, bit_rate)) chip->client_.frame_received(event.frame);
    }
}

void Cable::deliver_later(const FrameEvent& event, Duration delay) {
    FrameEvent late = event;
    late.start += delay;
    late.end += delay;
    delayed_.emplace(late.end, late);
    delay_over_.start_at(delayed_.begin()->first);
}

void Cable::deliver_delayed() {
    if (!delayed_.empty() && delayed_.begin()->first <= scheduler_.now()) {
        FrameEvent event = delayed_.extract(delayed_.begin()).mapped();
        const Segment& segment = *event.sender->segment_;
        event.at_master = segment.at_master();
        if (!shorted_) deliver(event, segment, event.sender->bit_rate());
    }
    if (!delayed_.empty()) delay_over_.start_at(delayed_.begin()->first);
}

}  // namespace canisle
