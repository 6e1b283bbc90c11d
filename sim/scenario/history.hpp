#pragma once

#include <array>

#include "sim/analysis/directory.hpp"
#include "sim/scenario/faults/board.hpp"

namespace canisle {

// The last few frames, errors, signal changes and faults, to show what led up to a failure. Each kind is kept
// apart, so that a flood of one does not push out the others.
class History {
public:
    History(World& world, FaultBoard& board);

    // In time order, one a line.
    [[nodiscard]] std::vector<std::string> lines(Directory& directory) const;

    [[nodiscard]] std::uint64_t frames_seen() const { return frames_.count; }
    [[nodiscard]] std::uint64_t errors_seen() const { return errors_seen_; }

private:
    template <class Item, std::size_t size>
    struct Last {
        struct Entry {
            std::uint64_t order;
            Time time;
            Item item;
        };
        std::array<Entry, size> entries{};
        std::uint64_t count = 0;

        void add(std::uint64_t order, Time time, Item item) {
            entries[count++ % size] = {order, time, std::move(item)};
        }
        Entry& newest() { return entries[(count - 1) % size]; }
        [[nodiscard]] std::span<const Entry> kept() const {
            return {entries.data(), std::min<std::size_t>(count, size)};
        }
    };

    struct Change {
        const Signal* signal;
        Quantity value;
        std::string_view wave;
    };

    std::uint64_t order_ = 0;
    std::uint64_t errors_seen_ = 0;
    Last<FrameEvent, 8> frames_;
    Last<ErrorEvent, 4> errors_;
    Last<Change, 8> changes_;
    Last<std::string, 4> faults_;
    std::vector<Subscription> watches_;
};

// "cable_break on press began"
std::string to_text(const FaultEvent& event);

// Seconds with six decimals, right-aligned.
std::string time_column(Time time);

}  // namespace canisle
