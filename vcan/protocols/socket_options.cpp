#include "vcan/protocols/socket_options.hpp"

#include <linux/can/raw.h>
#include <sys/socket.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

namespace canisle::vcan {

namespace {

bool matches(const can_filter& filter, canid_t id) {
    // A mask with this flag makes a filter for error frames.
    if (((filter.can_mask ^ id) & CAN_ERR_FLAG) != 0) return false;
    if ((id & CAN_ERR_FLAG) != 0) return (id & filter.can_mask & CAN_ERR_MASK) != 0;
    canid_t mask = filter.can_mask;
    if ((mask & CAN_EFF_FLAG) != 0 && (filter.can_id & CAN_EFF_FLAG) == 0)
        mask &= CAN_SFF_MASK | CAN_EFF_FLAG | CAN_RTR_FLAG;
    return ((id & mask) == (filter.can_id & mask)) != ((filter.can_id & CAN_INV_FILTER) != 0);
}

}  // namespace

int SocketOptions::set(int level, int name, std::string_view value) {
    if (level == SOL_CAN_RAW && name == CAN_RAW_FILTER) {
        if (value.size() % sizeof(can_filter) != 0 || value.size() > CAN_RAW_FILTER_MAX * sizeof(can_filter))
            return EINVAL;
        filters_.resize(value.size() / sizeof(can_filter));
        std::copy(value.begin(), value.end(), reinterpret_cast<char*>(filters_.data()));
        return 0;
    }
    std::uint32_t given = 0;
    if (value.size() < sizeof(given) || (level == SOL_CAN_RAW && value.size() > sizeof(given))) return EINVAL;
    if ((level != SOL_SOCKET && level != SOL_CAN_RAW) || name < 0 || name > 127) return ENOPROTOOPT;
    std::memcpy(&given, value.data(), sizeof(given));

    // These two are one switch.
    if (level == SOL_SOCKET && (name == SO_TIMESTAMP || name == SO_TIMESTAMPNS))
        numbers_[{level, SO_TIMESTAMP}] = numbers_[{level, SO_TIMESTAMPNS}] = 0;
    numbers_[{level, name}] = given;
    return 0;
}

std::string SocketOptions::get(int level, int name) const {
    if (level == SOL_CAN_RAW && name == CAN_RAW_FILTER) {
        const auto* bytes = reinterpret_cast<const char*>(filters_.data());
        return {bytes, bytes + filters_.size() * sizeof(can_filter)};
    }
    const std::uint32_t value = number(level, name);
    return {reinterpret_cast<const char*>(&value), sizeof(value)};
}

std::uint32_t SocketOptions::number(int level, int name) const {
    const auto found = numbers_.find({level, name});
    if (found != numbers_.end()) return found->second;
    return level == SOL_CAN_RAW && name == CAN_RAW_LOOPBACK ? 1 : 0;
}

bool SocketOptions::accepts(canid_t id) const {
    const auto match = [id](const can_filter& filter) { return matches(filter, id); };
    if ((id & CAN_ERR_FLAG) != 0 && (id & number(SOL_CAN_RAW, CAN_RAW_ERR_FILTER) & CAN_ERR_MASK) != 0)
        return true;
    if (number(SOL_CAN_RAW, CAN_RAW_JOIN_FILTERS) != 0)
        return !filters_.empty() && std::all_of(filters_.begin(), filters_.end(), match);
    return std::any_of(filters_.begin(), filters_.end(), match);
}

}  // namespace canisle::vcan
