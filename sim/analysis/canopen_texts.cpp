#include "sim/analysis/canopen_texts.hpp"

#include <fmt/core.h>

#include <span>

namespace canisle {

namespace {

struct Text {
    std::uint32_t number;
    std::string_view words;
};

std::string_view look_up(std::span<const Text> table, std::uint32_t number) {
    for (const Text& entry : table) {
        if (entry.number == number) return entry.words;
    }
    return {};
}

constexpr Text aborts[] = {
    {0x05030000, "wrong toggle bit"},
    {0x05040000, "timed out"},
    {0x05040001, "unknown command"},
    {0x05040002, "bad block size"},
    {0x05040003, "bad sequence number"},
    {0x05040004, "wrong CRC"},
    {0x05040005, "out of memory"},
    {0x06010000, "access not supported"},
    {0x06010001, "object is write-only"},
    {0x06010002, "object is read-only"},
    {0x06020000, "no such object"},
    {0x06040041, "object cannot be mapped"},
    {0x06040042, "mapping too long for the PDO"},
    {0x06040043, "parameters do not go together"},
    {0x06040047, "conflict inside the device"},
    {0x06060000, "hardware error"},
    {0x06070010, "wrong length"},
    {0x06070012, "value too long"},
    {0x06070013, "value too short"},
    {0x06090011, "no such sub-index"},
    {0x06090030, "value out of range"},
    {0x06090031, "value too high"},
    {0x06090032, "value too low"},
    {0x06090036, "maximum below minimum"},
    {0x060A0023, "no SDO connection free"},
    {0x08000000, "general error"},
    {0x08000020, "cannot be transferred or stored"},
    {0x08000021, "refused under local control"},
    {0x08000022, "refused in this state"},
    {0x08000023, "no dictionary"},
    {0x08000024, "no data"},
};

constexpr Text emergencies[] = {
    {0x0000, "error cleared"},
    {0x0080, "analog input events are off"},
    {0x1000, "generic error"},
    {0x2000, "current"},
    {0x2100, "input current"},
    {0x2200, "current inside the device"},
    {0x2300, "output current"},
    {0x2310, "output overloaded"},
    {0x2320, "output shorted"},
    {0x2330, "output load lost"},
    {0x3000, "voltage"},
    {0x3100, "mains voltage"},
    {0x3110, "input voltage too high"},
    {0x3120, "input voltage too low"},
    {0x3200, "voltage inside the device"},
    {0x3300, "output voltage"},
    {0x4000, "temperature"},
    {0x4100, "ambient temperature"},
    {0x4200, "device temperature"},
    {0x5000, "hardware"},
    {0x6000, "software"},
    {0x6100, "internal software"},
    {0x6200, "user software"},
    {0x6300, "data set"},
    {0x7000, "additional modules"},
    {0x8000, "monitoring"},
    {0x8100, "communication"},
    {0x8110, "CAN overrun"},
    {0x8120, "error passive"},
    {0x8130, "life guarding or heartbeat lost"},
    {0x8140, "back from bus-off"},
    {0x8150, "identifier collision"},
    {0x8200, "protocol error"},
    {0x8210, "PDO too short"},
    {0x8220, "PDO too long"},
    {0x8240, "wrong SYNC length"},
    {0x8250, "RPDO timed out"},
    {0x9000, "external error"},
    {0xF000, "additional functions"},
    {0xFF00, "device specific"},
};

constexpr Text objects[] = {
    {0x1000, "device type"},
    {0x1001, "error register"},
    {0x1002, "status register"},
    {0x1003, "error history"},
    {0x1005, "SYNC identifier"},
    {0x1006, "communication cycle period"},
    {0x1007, "synchronous window"},
    {0x1008, "device name"},
    {0x1009, "hardware version"},
    {0x100A, "software version"},
    {0x100C, "guard time"},
    {0x100D, "life time factor"},
    {0x1010, "store parameters"},
    {0x1011, "restore defaults"},
    {0x1012, "time stamp identifier"},
    {0x1014, "EMCY identifier"},
    {0x1015, "EMCY inhibit time"},
    {0x1016, "consumer heartbeat time"},
    {0x1017, "producer heartbeat time"},
    {0x1018, "identity"},
    {0x1019, "SYNC counter overflow"},
    {0x1020, "verify configuration"},
    {0x1027, "module list"},
    {0x1029, "error behaviour"},
    {0x1200, "SDO server"},
    {0x1F50, "program data"},
    {0x1F51, "program control"},
    {0x1F80, "NMT start-up"},
};

constexpr Text identity[] = {{1, "vendor ID"}, {2, "product code"}, {3, "revision"}, {4, "serial number"}};
constexpr Text pdo_parameters[] = {
    {1, "identifier"}, {2, "transmission type"}, {3, "inhibit time"}, {5, "event timer"}};
constexpr Text states[] = {{0, "boot-up"}, {4, "stopped"}, {5, "operational"}, {127, "pre-operational"}};
constexpr Text commands[] = {{1, "start"},
                             {2, "stop"},
                             {0x80, "enter pre-operational"},
                             {0x81, "reset"},
                             {0x82, "reset communication"}};

}  // namespace

std::string_view sdo_abort_text(std::uint32_t code) {
    const std::string_view text = look_up(aborts, code);
    return text.empty() ? "not a code of CiA 301" : text;
}

std::string_view emergency_text(std::uint16_t code) {
    for (const unsigned mask : {0xFFFFU, 0xFF00U, 0xF000U}) {
        const std::string_view text = look_up(emergencies, code & mask);
        if (!text.empty() && (code == 0 || (code & mask) != 0)) return text;
    }
    return "unknown class";
}

std::string standard_object_name(std::uint16_t index, std::uint8_t sub) {
    if (index == 0x1018 && !look_up(identity, sub).empty()) return std::string{look_up(identity, sub)};
    if (index < 0x1400 || index > 0x1BFF) return std::string{look_up(objects, index)};
    const std::string_view part = (index & 0x200) != 0 ? "mapping" : look_up(pdo_parameters, sub);
    return fmt::format("{}PDO{} {}", index < 0x1800 ? 'R' : 'T', (index & 0x1FF) + 1,
                       part.empty() ? "parameters" : part);
}

std::string_view nmt_state_text(std::uint8_t state) { return look_up(states, state); }
std::string_view nmt_command_text(std::uint8_t command) { return look_up(commands, command); }

}  // namespace canisle
