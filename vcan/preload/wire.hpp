// What the preload library and the simulator say to each other.
//
// A CAN socket is a sequenced-packet Unix socket connected to the simulator, so poll, select, epoll, fork and
// dup work on it by themselves. Its abstract name tells its kind and identity. Its filters, options and
// cyclic jobs live in the simulator, where every thread and child finds them. Frames go out as bare
// can_frames and come in with a Trailer behind them.
//
// Whatever needs an answer is a Question, asked on a nameless connection of its own, so that it never waits
// behind frames.
#pragma once

#include <cstddef>
#include <cstdint>

namespace canisle::preload {

inline constexpr const char* interface_variable = "CANISLE_PRELOAD_INTERFACE";
inline constexpr const char* address_variable = "CANISLE_PRELOAD_ADDRESS";

// Far above the kernel's own, which count from 1.
inline constexpr int interface_index = 30301;

enum class Kind : std::uint8_t { other, raw, bcm, netlink };

// The sun_path of a CAN socket.
struct [[gnu::packed]] SocketName {
    char mark[9] = {'\0', 'c', 'a', 'n', 'i', 's', 'l', 'e', '-'};
    Kind kind = Kind::other;
    std::uint64_t identity = 0;
};

// A broadcast manager's message with 257 frames fits.
inline constexpr std::size_t largest_payload = 4352;

struct Trailer {
    enum Extra : std::uint32_t { timestamp = 1, timestamp_ns = 2, timestamping = 4, drop_count = 8 };

    std::int64_t unix_nanoseconds = 0;
    std::uint32_t message_flags = 0;
    std::uint32_t extras = 0;  // the control messages that the socket has asked for
    std::uint32_t drops = 0;
    std::uint32_t unused = 0;
};

// The payload follows.
struct Question {
    enum class About : std::uint32_t {
        bind,          // to the interface index `number`; 0 is any
        binding,       // answers that index, or 0
        set_option,    // `level` and `number`; the payload is the value
        get_option,    // answers with a payload, and 1 if that is not the default
        bcm_command,   // the payload
        link,          // answers with a Link
        set_up,        // `number` is 0 or 1
        set_bit_rate,  // `number`
    };

    About about = About::link;
    std::int32_t level = 0;
    std::uint64_t socket = 0;
    std::int64_t number = 0;
};

// The payload follows.
struct Answer {
    std::int32_t error = 0;
    std::int32_t number = 0;
};

struct Link {
    std::uint32_t up = 1;
    std::uint32_t bit_rate = 0;
    std::uint32_t state = 0;  // enum can_state
    std::uint16_t tec = 0;
    std::uint16_t rec = 0;
};

}  // namespace canisle::preload
