// A fault as a step describes it. kinds.cpp declares and reads them; board.cpp puts them into force.
#pragma once

#include <optional>

#include "sim/scenario/keys.hpp"
#include "sim/scenario/world.hpp"

namespace canisle {

struct Fault {
    enum class Effect : std::uint8_t {
        cable_break,
        unplug,
        bus_short,
        noise,
        bus_off,
        drop,
        delay,
        duplicate,
        corrupt,
        resize,
        babble,
        power_loss,
        boot_delay,
        hang,
        guard_timeout,
        stuck_toggle,
        sdo_abort,
        sdo_delay,
        sdo_silent,
        sdo_quirk,
        override_value,
        clock_drift,
        module_removed,
        field_supply_loss,
        overcurrent,
        wire_break,
        stuck,
        model_specific
    };
    using Range = std::pair<Duration, Duration>;

    Effect effect = Effect::bus_short;
    std::string name;
    std::string target;  // empty for the cable as a whole
    Island* island = nullptr;
    Slot* slot = nullptr;
    Chip* chip = nullptr;
    std::vector<std::pair<Signal*, Quantity>> terminals{};  // each with the value that it may be stuck at

    std::optional<Duration> length{};
    std::optional<std::pair<Range, Range>> on_and_off{};  // for one that comes and goes

    std::vector<FramePattern> match{};  // none matches all
    std::optional<ObjectAddress> object{};
    std::uint64_t count = UINT64_MAX;  // how many frames or requests it strikes
    bool is_counted = false;
    double probability = 1;
    double amount = 0;  // bit error rate, length, load, ppm, abort code or current
    Duration by{};
    Bytes bytes{};
    Frame frame{};
    SdoQuirk quirk{};
    std::optional<Options> model_keys{};
};

// Throws InputError; for a fault that its target cannot have, it lists those that it can.
Fault read_fault(const Json& step, World& world);

// The faults that are not a model's own, and the keys that every fault has.
const std::vector<Form>& fault_forms();
const std::vector<Key>& common_fault_keys();

// What `canisle models` shows: each fault's name, with where it strikes.
struct OfferedFault {
    std::string name;
    std::string target;
    std::string help;
};
std::vector<OfferedFault> faults_of(const ModelSpec& model);

}  // namespace canisle
