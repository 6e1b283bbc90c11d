// The options of a CAN socket, and which frames they let through, as in Linux.
#pragma once

#include <linux/can.h>

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace canisle::vcan {

class SocketOptions {
public:
    // 0 or an errno.
    int set(int level, int name, std::string_view value);
    [[nodiscard]] std::string get(int level, int name) const;

    // Of any option but the filters.
    [[nodiscard]] std::uint32_t number(int level, int name) const;

    // Error frames too.
    [[nodiscard]] bool accepts(canid_t id) const;

private:
    std::vector<can_filter> filters_{{0, 0}};
    std::map<std::pair<int, int>, std::uint32_t> numbers_;
};

}  // namespace canisle::vcan
