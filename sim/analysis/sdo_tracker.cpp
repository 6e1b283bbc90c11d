#include "sim/analysis/sdo_tracker.hpp"

#include <fmt/core.h>

namespace canisle {

namespace {

constexpr std::uint8_t abort_command = 0x80;

// A client that has waited this long for a reply may have timed out, which not all clients announce.
constexpr Duration shortest_timeout = 50ms;

std::string text_of(ObjectAddress object) { return fmt::format("{:04X}:{:02X}", object.index, object.sub); }

}  // namespace

SdoTracker::Seen SdoTracker::initiate(Part part, const Frame& frame, Time now) {
    Seen seen{part};
    const bool running = state_ != State::idle && state_ != State::unknown;
    if (running && (!awaits_reply_ || now - asked_at_ < shortest_timeout)) {
        seen.rule = "sdo-overlap";
        seen.mistake = fmt::format("a request for {} came while the transfer of {} was still running",
                                   text_of(object_in(frame)), text_of(object_));
    }
    *this = {};
    state_ = State::initiating;
    kind_ = part;
    object_ = object_in(frame);
    if (part == Part::write)
        value_to_write_ = static_cast<std::uint32_t>(frame.little_endian(4, size_in(frame)));
    if (part == Part::long_write && (frame.data[0] & 1) != 0) announced_ = frame.little_endian(4, 4);
    return seen;
}

SdoTracker::Seen SdoTracker::segment_request(const Frame& frame) {
    const std::uint8_t command = frame.data[0];
    const bool downloads = command >> 5 == 0;
    Seen seen{downloads ? Part::segment : Part::segment_request};
    const auto blame = [&](const char* rule, std::string text) {
        return Seen{seen.part, rule, std::move(text)};
    };
    if (state_ == State::unknown) return seen;
    if (state_ != State::segments || downloads != (kind_ == Part::long_write)) {
        return blame("sdo-sequence", "a segment came with no such transfer running");
    }
    const bool toggle = (command & 0x10) != 0;
    // With the reply missing, the same segment again is a retry.
    if (toggle != toggle_ && awaits_reply_) return seen;
    if (toggle != toggle_)
        return blame("sdo-toggle", fmt::format("a segment of {} had the wrong toggle bit", text_of(object_)));
    toggle_ = !toggle_;
    if (!downloads) return seen;
    transferred_ += 7 - ((command >> 1) & 7);
    last_segment_ = (command & 1) != 0;
    if (last_segment_ && announced_ && *announced_ != transferred_) {
        return blame("sdo-length", fmt::format("a write of {} announced {} bytes, but brought {}",
                                               text_of(object_), *announced_, transferred_));
    }
    return seen;
}

SdoTracker::Seen SdoTracker::request(const Frame& frame, Time now) {
    const std::uint8_t command = frame.data[0];
    // A block download counts segments in `transferred_`. The next one is known by its number, however late
    // it comes, and even behind the server's abort.
    const std::size_t sequence = command & 0x7F;
    const bool continues_block = kind_ == Part::block_write && sequence == transferred_ + 1 &&
                                 !last_segment_ && (state_ == State::block_down || state_ == State::unknown);
    Seen seen;
    if (command == abort_command) {
        state_ = State::idle;
        seen.part = Part::abort;
    } else if (continues_block ||
               (state_ == State::block_down && (!awaits_reply_ || now - asked_at_ < shortest_timeout))) {
        transferred_ = sequence;
        last_segment_ = (command & 0x80) != 0;
        seen.part = Part::block_segment;
    } else {
        switch (command >> 5) {
            case 0:
            case 3: seen = segment_request(frame); break;
            case 1: seen = initiate((command & 2) != 0 ? Part::write : Part::long_write, frame, now); break;
            case 2: seen = initiate(Part::read, frame, now); break;
            case 5:
                seen =
                    (command & 3) == 0 ? initiate(Part::block_read, frame, now) : Seen{Part::block_control};
                if ((command & 3) == 1) state_ = State::idle;
                if ((command & 3) >= 2)
                    state_ = last_segment_ && frame.data[1] != 0 ? State::block_ending : State::block_up;
                break;
            case 6:
                seen =
                    (command & 1) == 0 ? initiate(Part::block_write, frame, now) : Seen{Part::block_control};
                break;
            default:
                seen = {Part::unknown, "sdo-sequence",
                        fmt::format("a request had the unknown command 0x{:02X}", command)};
        }
    }
    awaits_reply_ = true;
    asked_at_ = now;
    if (frame.length != 8)
        return {seen.part, "sdo-length", fmt::format("a request had {} bytes instead of 8", frame.length)};
    return seen;
}

SdoTracker::Seen SdoTracker::response(const Frame& frame) {
    const std::uint8_t command = frame.data[0];
    const int specifier = command >> 5;
    if (state_ == State::block_up && command != abort_command) {
        last_segment_ = (command & 0x80) != 0;
        return {Part::block_segment};
    }
    // A reply that is late, doubled or garbage moves nothing on, and what the client makes of it is not its
    // fault.
    const auto follow = [&](bool fits, State next, Part part) {
        if (fits) awaits_reply_ = false;
        state_ = fits ? next : State::unknown;
        return Seen{part};
    };
    const bool answers_initiation = state_ == State::initiating && object_in(frame) == object_;
    const bool reads = kind_ == Part::read || kind_ == Part::block_read;
    const bool answers_segment =
        state_ == State::segments && awaits_reply_ && ((command & 0x10) != 0) != toggle_;
    switch (specifier) {
        case 0:
            return follow(answers_segment && reads, (command & 1) != 0 ? State::idle : State::segments,
                          Part::segment);
        case 1:
            return follow(answers_segment && !reads, last_segment_ ? State::idle : State::segments,
                          Part::segment_confirmation);
        case 2:
            if ((command & 2) != 0) return follow(answers_initiation && reads, State::idle, Part::value);
            return follow(answers_initiation && reads, State::segments, Part::long_read);
        case 3:
            if (!answers_initiation) value_to_write_.reset();
            return follow(answers_initiation && !reads, kind_ == Part::write ? State::idle : State::segments,
                          Part::written);
        case 4: {
            const auto code = frame.little_endian(4, 4);
            // Segments may be on their way when an abort comes that answers none.
            const bool crosses = state_ == State::block_down || (state_ == State::segments && !awaits_reply_);
            Seen seen = follow(
                answers_initiation || (state_ != State::initiating && state_ != State::unknown && !crosses),
                State::idle, Part::abort);
            if (answers_initiation && !reads && code >= 0x06070010 && code <= 0x06070013) {
                seen = {Part::abort, "sdo-length",
                        fmt::format("a write of {} was refused for its length", text_of(object_))};
            }
            return seen;
        }
        case 5: {
            // Segments that the server does not acknowledge come again.
            last_segment_ = last_segment_ && frame.data[1] == transferred_;
            transferred_ = 0;
            const State next = (command & 3) == 1 ? State::idle
                               : last_segment_    ? State::block_ending
                                                  : State::block_down;
            return follow(kind_ == Part::block_write, next, Part::block_control);
        }
        case 6: return follow(kind_ == Part::block_read, State::block_ending, Part::block_control);
        default: return follow(false, State::unknown, Part::unknown);
    }
}

}  // namespace canisle
