// Reads captured logs: candump (with -l or as shown on screen), Vector ASC, and PCAN TRC 1.0 to 2.1.
#pragma once

#include <functional>
#include <string>
#include <string_view>

#include "sim/can/frame.hpp"
#include "sim/kernel/time.hpp"

namespace canisle {

inline constexpr std::size_t largest_log = std::size_t{1} << 30;

struct LogEntry {
    Time time{};  // as the log counts it; never earlier than the entry before
    Frame frame{};
    bool is_error = false;  // an error frame; `frame` means nothing
    std::string_view channel{};
    int line = 0;
};

// The content tells the format. Lines that carry no classical frame, such as status lines, are passed over;
// CAN FD frames and a cut-off last line are passed over with a warning. Any other line that makes no sense is
// an InputError, so that nothing is misread in silence.
void read_log(std::string_view text, const std::string& path,
              const std::function<void(const std::string&)>& warn,
              const std::function<void(const LogEntry&)>& take);

}  // namespace canisle
