#pragma once

#include <fcntl.h>
#include <termios.h>

#include <array>
#include <cstdlib>
#include <optional>
#include <string>

#include "vcan/io/descriptor.hpp"

namespace canisle::vcan {

struct Terminal {
    Descriptor ours;  // non-blocking
    Descriptor theirs;
    std::string name;
};

// A pseudo-terminal that neither echoes nor translates. On failure, errno says why.
inline std::optional<Terminal> open_raw_terminal() {
    Descriptor ours{posix_openpt(O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC)};
    std::array<char, 64> name{};
    if (!ours || grantpt(ours.get()) != 0 || unlockpt(ours.get()) != 0 ||
        ptsname_r(ours.get(), name.data(), name.size()) != 0) {
        return std::nullopt;
    }
    Descriptor theirs{::open(name.data(), O_RDWR | O_NOCTTY | O_CLOEXEC)};
    termios mode{};
    if (!theirs || tcgetattr(theirs.get(), &mode) != 0) return std::nullopt;
    cfmakeraw(&mode);
    tcsetattr(theirs.get(), TCSANOW, &mode);
    return Terminal{std::move(ours), std::move(theirs), name.data()};
}

}  // namespace canisle::vcan
