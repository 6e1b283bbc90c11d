#include "vcan/io/url.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>

#include "sim/input/error.hpp"
#include "sim/input/words.hpp"

namespace canisle::vcan {

namespace {

std::optional<int> usual_port(std::string_view scheme) {
    if (scheme == "socketcand") return 29536;
    if (scheme == "cannelloni") return 20000;
    return std::nullopt;
}

std::optional<int> parse_port(std::string_view digits) {
    std::uint16_t port = 0;
    const auto [end, error] = std::from_chars(digits.begin(), digits.end(), port);
    return error == std::errc{} && end == digits.end() ? std::optional<int>{port} : std::nullopt;
}

}  // namespace

Url Url::parse(std::string_view text, std::string_view option, const std::vector<std::string>& schemes) {
    const auto refusal = [&](const std::string& cause) {
        return InputError(fmt::format("{} {}: {}", option, in_quotes(text), cause));
    };
    const std::size_t mark = text.find("://");
    if (mark == std::string_view::npos) {
        throw refusal(fmt::format("expected a URL such as {}://127.0.0.1:5000; the protocol is {}",
                                  schemes.front(), listed(schemes)));
    }
    Url url{lower_case(text.substr(0, mark))};
    if (std::count(schemes.begin(), schemes.end(), url.scheme) == 0)
        throw refusal("unknown protocol" + suggestion(url.scheme, schemes));
    std::string_view rest = text.substr(mark + 3);
    if (url.scheme == "unix") {
        if (rest.empty()) throw refusal("the socket's path is missing");
        url.path = rest;
        return url;
    }

    if (const std::size_t slash = rest.find('/'); slash != std::string_view::npos) {
        url.path = rest.substr(slash + 1);
        rest = rest.substr(0, slash);
    }
    const auto is_plain = [](char c) { return c > ' ' && c <= '~' && c != '<' && c != '>'; };
    if (!url.path.empty() &&
        (url.scheme != "socketcand" || !std::all_of(url.path.begin(), url.path.end(), is_plain)))
        throw refusal("only socketcand takes a path, the name of an interface");

    const bool bracketed = rest.starts_with('[');
    const std::size_t host_end = bracketed ? rest.find(']') : std::min(rest.find(':'), rest.size());
    if (host_end == std::string_view::npos) throw refusal("the closing bracket is missing");
    url.host = bracketed ? rest.substr(1, host_end - 1) : rest.substr(0, host_end);
    if (url.host.empty()) url.host = "127.0.0.1";
    rest.remove_prefix(host_end + (bracketed ? 1 : 0));

    const std::optional<int> port = rest.empty()          ? usual_port(url.scheme)
                                    : rest.front() == ':' ? parse_port(rest.substr(1))
                                                          : std::nullopt;
    if (!port) throw refusal("expected HOST:PORT, with a port from 0 to 65535");
    url.port = *port;
    return url;
}

std::string Url::text() const {
    if (scheme == "unix") return "unix://" + path;
    const bool is_ipv6 = host.find(':') != std::string::npos;
    return fmt::format("{}://{}:{}{}", scheme, is_ipv6 ? "[" + host + "]" : host, port,
                       path.empty() ? "" : "/" + path);
}

}  // namespace canisle::vcan
