#pragma once

#include <optional>
#include <string>

#include "sim/can/frame.hpp"
#include "sim/island/node_faults.hpp"

namespace canisle {

// Follows one SDO channel from outside. Segments of a block have no command, so only this can tell what a
// frame is.
class SdoTracker {
public:
    enum class Part : std::uint8_t {
        read,   // the client asks
        value,  // the server answers in one frame
        write,  // the client brings a value in one frame
        written,
        long_read,  // the server announces segments
        long_write,
        segment,
        segment_request,
        segment_confirmation,
        block_read,
        block_write,
        block_segment,
        block_control,
        abort,
        unknown
    };

    struct Seen {
        Part part = Part::unknown;
        const char* rule = nullptr;  // that the client broke
        std::string mistake{};
    };

    Seen request(const Frame& frame, Time now);
    Seen response(const Frame& frame);

    // The node has been reset.
    void forget() { *this = {}; }

    // Of the transfer that runs or has just ended.
    [[nodiscard]] ObjectAddress object() const { return object_; }

    // Of the last expedited write.
    [[nodiscard]] std::optional<std::uint32_t> value_to_write() const { return value_to_write_; }

    static ObjectAddress object_in(const Frame& frame) {
        return {static_cast<std::uint16_t>(frame.little_endian(1, 2)), frame.data[3]};
    }

    // Of an expedited frame.
    static std::size_t size_in(const Frame& frame) {
        return (frame.data[0] & 1) != 0 ? 4 - ((frame.data[0] >> 2) & 3) : 4;
    }

private:
    enum class State : std::uint8_t {
        unknown,
        idle,
        initiating,
        segments,
        block_down,
        block_up,
        block_ending
    };

    Seen initiate(Part part, const Frame& frame, Time now);
    Seen segment_request(const Frame& frame);

    State state_ = State::unknown;
    Part kind_ = Part::unknown;
    ObjectAddress object_;
    std::optional<std::uint32_t> value_to_write_;
    std::optional<std::size_t> announced_;
    std::size_t transferred_ = 0;
    Time asked_at_{};
    bool awaits_reply_ = false;
    bool toggle_ = false;
    bool last_segment_ = false;
};

}  // namespace canisle
