#include "sim/input/error.hpp"

namespace canisle {

Location Location::in(std::string name, int line, int column) {
    return {std::make_shared<const std::string>(std::move(name)), line, column};
}

std::string Location::text() const {
    if (!file) return {};
    std::string result = *file;
    if (line > 0) result += ":" + std::to_string(line);
    if (line > 0 && column > 0) result += ":" + std::to_string(column);
    return result;
}

std::string Location::prefixed(const std::string& message) const {
    return file ? text() + ": " + message : message;
}

}  // namespace canisle
