#pragma once

#include <memory>
#include <stdexcept>
#include <string>

namespace canisle {

// A place in something that the user wrote. Parts that are not known are empty or 0.
struct Location {
    std::shared_ptr<const std::string> file;
    int line = 0;
    int column = 0;

    static Location in(std::string name, int line = 0, int column = 0);

    // "rig.json:12:5"
    [[nodiscard]] std::string text() const;

    // "rig.json:12:5: message", or the bare message where the place is unknown.
    [[nodiscard]] std::string prefixed(const std::string& message) const;
};

// Bad input or usage: exit status 2.
class InputError : public std::runtime_error {
public:
    explicit InputError(const std::string& cause) : std::runtime_error(cause) {}
    InputError(const Location& where, const std::string& cause) : std::runtime_error(where.prefixed(cause)) {}
};

// The surroundings failed: exit status 3.
class EnvironmentError : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

}  // namespace canisle
