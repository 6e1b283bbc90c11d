// Bytes both ways over a socket or a pseudo-terminal, without ever blocking. Output is gathered until
// flush(). A peer that has gone takes no more output, but what it sent before can still be read.
#pragma once

#include <string>
#include <string_view>

#include "vcan/io/descriptor.hpp"
#include "vcan/io/loop.hpp"

namespace canisle::vcan {

class Stream {
public:
    // `received` must not destroy the Stream.
    Stream(Loop& loop, Descriptor descriptor, std::function<void(std::string_view)> received);

    void want_input(bool wanted) { watch_.want_read(wanted && !ended_); }
    [[nodiscard]] bool ended() const { return ended_; }

    // The peer has closed both ways. Over TCP, that shows only after a write.
    [[nodiscard]] bool hung_up() const;

    // Reads once. False if there was nothing.
    bool read();

    // Makes a TCP peer send what Nagle's algorithm holds back.
    void acknowledge();

    void write(std::string_view bytes);
    void flush();
    void discard_output() { output_.clear(); }
    [[nodiscard]] std::size_t unwritten() const { return output_.size(); }

private:
    Descriptor descriptor_;
    std::function<void(std::string_view)> received_;
    std::string output_;
    int family_ = 0;  // of the socket; 0 for a terminal
    bool ended_ = false;
    bool peer_is_deaf_ = false;
    bool blocked_ = false;
    Watch watch_;
};

}  // namespace canisle::vcan
