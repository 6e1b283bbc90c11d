#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace canisle::vcan {

// SCHEME://HOST:PORT/PATH, or unix://PATH. An empty host is 127.0.0.1; an IPv6 address stands in brackets.
struct Url {
    std::string scheme;
    std::string host;
    int port = 0;
    std::string path;

    // `option` is for the message. The port may be left out where the scheme has a usual one. Throws
    // InputError.
    static Url parse(std::string_view text, std::string_view option, const std::vector<std::string>& schemes);

    [[nodiscard]] std::string text() const;
};

}  // namespace canisle::vcan
