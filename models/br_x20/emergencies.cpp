#include "models/br_x20/emergencies.hpp"

#include <fmt/core.h>

namespace canisle::br_x20 {

namespace {

constexpr U8 voltage_bit = 0x04;
constexpr U8 vendor_bit = 0x80;

std::string module_text(const Frame& frame) {
    const char* what = nullptr;
    switch (frame.little_endian(3, 2)) {
        case 0x31: what = "over range"; break;
        case 0x32: what = "under range"; break;
        case 0x33: what = "sensor break"; break;
        case error_kind::inactive: what = "module inactive"; break;
        case error_kind::supply: what = "faulty supply"; break;
        case 0x41: what = "input error"; break;
        case 0x42: what = "output error"; break;
        case 0x44: what = "error in a group of outputs"; break;
        case error_kind::wrong_module: what = "wrong module"; break;
        default: return {};
    }
    const std::uint64_t channel = frame.little_endian(5, 2);
    if (frame.data[7] == 0) return {};
    if (frame.data[3] == 0x44) return fmt::format("{} at module {}, group {}", what, frame.data[7], channel);
    return fmt::format(
        "{} at module {}{}", what, frame.data[7],
        channel == 0 || frame.data[3] == error_kind::supply ? "" : fmt::format(", channel {}", channel));
}

std::string invalid_data_text(const Frame& frame, int group) {
    std::vector<std::string> modules;
    for (int bit = 0; bit < modules_per_group; ++bit) {
        if (parts::has_bit(frame.little_endian(3, 5), bit))
            modules.push_back(std::to_string(group * modules_per_group + bit + 1));
    }
    return fmt::format("invalid data from module{} {}", modules.size() == 1 ? "" : "s",
                       listed(modules, "and"));
}

}  // namespace

canopen::Emergency emergency(U16 code, int first_word, int second_word, int last_byte) {
    return {code,
            code == supply_error ? voltage_bit : vendor_bit,
            {static_cast<U8>(first_word), static_cast<U8>(first_word >> 8), static_cast<U8>(second_word),
             static_cast<U8>(second_word >> 8), static_cast<U8>(last_byte)},
            static_cast<U16>(first_word)};
}

canopen::Emergency configuration_error(ObjectAddress address) {
    canopen::Emergency error = emergency(0x6100, address.index, address.sub);
    error.transient = true;
    return error;
}

U8 shown_register(U8 bits) {
    return ((bits & vendor_bit) != 0 ? 0x81 : 0) | ((bits & voltage_bit) != 0 ? 0x84 : 0);
}

std::string explain_emergency(const Frame& frame) {
    const auto code = static_cast<int>(frame.little_endian(0, 2));
    if (code >= first_invalid_data && code <= last_invalid_data)
        return invalid_data_text(frame, code - first_invalid_data);
    switch (code) {
        case 0: {
            if (frame.little_endian(0, 8) == 0) return "no error is left";
            const std::string what = module_text(frame);
            return what.empty() ? "an error has gone" : "gone: " + what;
        }
        case analog_events_off: return "analog inputs send no events, as 6423h is 0";
        case supply_error:
        case module_error: return module_text(frame);
        case 0x6100:
            return fmt::format("bad configuration data in {:04X}:{:02X}", frame.little_endian(3, 2),
                               frame.data[5]);
        case 0x8110: return "CAN overrun";
        case 0x8120: return "error passive";
        case 0x8130: return "guarding or heartbeat error";
        case 0x8140: return "recovered from bus-off";
        case 0x8210:
        case 0x8220:
            return fmt::format("the RPDO on {:03X}h has length {} instead of {}", frame.little_endian(5, 2),
                               frame.data[7], frame.little_endian(3, 2));
        default: return {};
    }
}

}  // namespace canisle::br_x20
