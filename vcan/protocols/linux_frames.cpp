#include "vcan/protocols/linux_frames.hpp"

#include <linux/can/error.h>

#include <algorithm>

namespace canisle::vcan {

namespace {

// CAN_ERR_CNT, which headers before Linux 6.0 lack.
constexpr canid_t has_counters = 0x200;

}  // namespace

can_frame to_linux(const Frame& frame) {
    can_frame result{};
    result.can_id = frame.id | (frame.extended ? CAN_EFF_FLAG : 0) | (frame.remote ? CAN_RTR_FLAG : 0);
    result.can_dlc = frame.length;
    std::copy(frame.data.begin(), frame.data.end(), result.data);
    return result;
}

std::optional<Frame> from_linux(const can_frame& frame) {
    if ((frame.can_id & CAN_ERR_FLAG) != 0 || frame.can_dlc > CAN_MAX_DLEN) return std::nullopt;
    const bool extended = (frame.can_id & CAN_EFF_FLAG) != 0;
    Frame result{frame.can_id & (extended ? CAN_EFF_MASK : CAN_SFF_MASK), frame.can_dlc,
                 (frame.can_id & CAN_RTR_FLAG) != 0, extended};
    if (!result.remote) std::copy_n(frame.data, result.length, result.data.begin());
    return result;
}

can_frame error_frame(CanStatus before, CanStatus now, int tec, int rec) {
    can_frame frame{};
    frame.can_id = CAN_ERR_FLAG;
    frame.can_dlc = CAN_ERR_DLC;
    if (now.state == CanState::bus_off) {
        frame.can_id |= CAN_ERR_BUSOFF;
        return frame;
    }
    frame.can_id |= CAN_ERR_CRTL | has_counters | (before.state == CanState::bus_off ? CAN_ERR_RESTARTED : 0);
    if (now.state == CanState::passive) {
        frame.data[1] = (tec > 127 ? CAN_ERR_CRTL_TX_PASSIVE : 0) | (rec > 127 ? CAN_ERR_CRTL_RX_PASSIVE : 0);
    } else if (now.warning) {
        frame.data[1] = (tec >= 96 ? CAN_ERR_CRTL_TX_WARNING : 0) | (rec >= 96 ? CAN_ERR_CRTL_RX_WARNING : 0);
    } else {
        frame.data[1] = CAN_ERR_CRTL_ACTIVE;
    }
    frame.data[6] = static_cast<std::uint8_t>(tec);
    frame.data[7] = static_cast<std::uint8_t>(rec);
    return frame;
}

}  // namespace canisle::vcan
