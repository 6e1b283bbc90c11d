#include "models/br2003/errors.hpp"

#include <fmt/core.h>

namespace canisle::br2003 {

namespace {

bool is_screw_in_trouble(Error error) {
    const int kind = (error.supplement >> 8) & 0x3F;
    return error.code == 0x5000 && kind >= 0x30 && kind <= 0x38;
}

std::string_view meaning(Error error) {
    struct Known {
        Word16 code;
        int kind;
        std::string_view text;
    };
    static constexpr Known known[] = {
        {0x2020, 0x43, "the modules draw more power than the controller supplies"},
        {0x2032, 0x13, "an output is at the wrong level"},
        {0x3010, 0x40, "module supply too low"},
        {0x5000, 0x30, "invalid channel or value"},
        {0x5000, 0x31, "above the measuring range"},
        {0x5000, 0x32, "below the measuring range"},
        {0x5000, 0x33, "open wire"},
        {0x5000, 0x34, "converter error"},
        {0x5000, 0x35, "screw-in module removed"},
        {0x5000, 0x36, "screw-in module inactive"},
        {0x5000, 0x37, "no communication with the screw-in module"},
        {0x5000, 0x38, "screw-in module of another type"},
        {0x5000, 0x41, "error flag of an input module"},
        {0x5000, 0x42, "error flag of an output module"},
        {0xF000, 0x50, "parameters stored"},
        {0xF000, 0x51, "wrong parameter in the request"},
        {0xF000, 0x52, "no configuration memory"},
        {0xF000, 0x53, "writing the configuration memory failed"},
        {0xF000, 0x54, "the configuration memory is being written"},
        {0xFFFF, 0x11, "idle time of the digital outputs has passed"},
        {0xFFFF, 0x12, "a channel that is no output was set"},
        {0xFFFF, 0x21, "idle time of the analog outputs has passed"}};
    const int kind = (error.supplement >> 8) & (is_screw_in_trouble(error) ? 0x3F : 0xFF);
    for (const Known& entry : known) {
        if (entry.code == error.code && entry.kind == kind) return entry.text;
    }
    return "unknown error";
}

}  // namespace

int Error::position() const {
    return is_screw_in_trouble(*this) || (code == 0xFFFF && supplement >> 8 == 0x21) ? supplement & 0xF : 0;
}

std::string describe(Error error) {
    if (error == Error{}) return "no error";
    std::string text = fmt::format("{:04X}/{:04X}: {}", error.code, error.supplement, meaning(error));
    if (error.address() != 0) text += fmt::format(", address {}", error.address());
    if (error.position() != 0) text += fmt::format(", slot {}", error.position());
    if (is_screw_in_trouble(error) && ((error.supplement >> 8) & 0x3F) <= 0x34) {
        text += fmt::format(", channel {}", (error.supplement >> 14) + 1);
    } else if (error.position() == 0 && (error.supplement & 0xF) != 0) {
        text += fmt::format(", channel {}", error.supplement & 0xF);
    }
    return text;
}

}  // namespace canisle::br2003
