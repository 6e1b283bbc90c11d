// What a family implements: the bus controller of one island, with the modules behind it.
//
// It is built once, before time 0 and without power, and refuses a rack that cannot be built by Slot::fail().
// Hardware (terminals, relays, filters) lives as long as it does and runs on true time. Firmware timers run
// on Island::firmware_clock(), so that the faults "hang" and "clock_drift" need no code in the family.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "sim/can/chip.hpp"
#include "sim/island/options.hpp"

namespace canisle {

class Signal;
class Slot;

enum class NodeState : std::uint8_t { off, booting, preop, operational, stopped };

// One line of the shell's `od`.
struct Parameter {
    std::string address;  // "1017:00", "P13"
    std::string name;
    std::string value;
};

// Which bits of a frame carry what.
struct ProcessField {
    int first_bit = 0;  // bit 0 is the lowest of byte 0
    int bits = 1;
    std::string name;  // the terminal's path, such as "press.1.di3", or else the object's name
    bool is_signed = false;
    bool big_endian = false;
};

// An identifier that the island uses, as it is configured now.
struct Identifier {
    enum class Kind : std::uint8_t { process_data, emergency, guarding, request, response, other };

    std::uint32_t id = 0;
    Kind kind = Kind::other;
    bool sends = false;  // the island sends the data frames with it; else it receives them
    std::string name;    // "TPDO1", "SDO request"
    int length = -1;     // of process data, in bytes
    std::vector<ProcessField> fields{};
    bool has_valid_bit = true;  // a PDO that the master can, and so must, switch off before remapping it
};

class Controller {
public:
    virtual ~Controller() = default;

    // The island's state is `booting` and its chip is off: start the chip when the firmware would.
    virtual void power_on() = 0;

    // The chip is off already, and the LEDs go back to their first pattern. Stop the timers, drop the
    // outputs.
    virtual void power_off() = 0;

    // From the chip, while the firmware runs.
    virtual void frame_received(const Frame& frame) = 0;
    virtual void frame_sent(const Frame& /*frame*/) {}
    virtual void can_status_changed(CanStatus /*before*/) {}
    virtual void noise_heard() {}

    // The user set ISLAND.state to `preop`, `operational` or `stopped`, or to `booting` for a reset.
    virtual void force_state(NodeState state) = 0;

    // Whether "guard_timeout" loses this frame: guarding or a heartbeat, in or out, but not a boot-up
    // message.
    [[nodiscard]] virtual bool is_monitoring_frame(const Frame& frame) const = 0;

    // Slot::removed() changed. Also called without power; during a hang the firmware must notice only later.
    virtual void module_presence_changed(Slot& /*slot*/) {}

    // One of the faults in the slot's own ModelSpec::faults began, or the last of that name ended.
    virtual void model_fault_changed(Slot& /*slot*/, const std::string& /*name*/, const Options& /*keys*/,
                                     bool /*active*/) {}

    // The rest only looks, for the user's sake. Without power, it tells what the island would start with.
    [[nodiscard]] virtual std::vector<Identifier> identifiers() const = 0;
    [[nodiscard]] virtual std::vector<Parameter> parameters() const = 0;

    // The name of a dictionary entry; empty if there is none.
    [[nodiscard]] virtual std::string object_name(std::uint16_t /*index*/, std::uint8_t /*sub*/) const {
        return {};
    }

    // The vendor's meaning of a frame to or from this island, where CiA's texts would miss it: an emergency,
    // an abort code of its own, any CAL frame. Empty otherwise.
    [[nodiscard]] virtual std::string explain(const Frame& /*frame*/) const { return {}; }

    // Why the island is silent where a user might expect frames, such as analog events that were never
    // enabled.
    [[nodiscard]] virtual std::vector<std::string> hints() const { return {}; }

    // By the firmware's clock; `never` if no cycle runs.
    [[nodiscard]] virtual Time next_io_cycle() const { return never; }

    // The CiA 306 EDS, or with `configured` the DCF. Nothing for a device that is not CANopen.
    [[nodiscard]] virtual std::optional<std::string> data_sheet(bool /*configured*/) const {
        return std::nullopt;
    }
};

}  // namespace canisle
