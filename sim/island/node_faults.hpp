// The faults that are in force inside a node's firmware. The protocol stack looks here as it works.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <vector>

#include "sim/input/words.hpp"
#include "sim/kernel/time.hpp"

namespace canisle {

struct ObjectAddress {
    std::uint16_t index = 0;
    std::uint8_t sub = 0;

    auto operator<=>(const ObjectAddress&) const = default;
};

enum class SdoQuirk : std::uint8_t {
    no_size,            // uploads do not indicate their size
    always_four_bytes,  // an expedited upload claims four bytes, whatever the object has
    stale_padding,      // unused bytes of a reply hold leftovers instead of 0
    short_frames,       // replies are cut to their used bytes
    bad_toggle          // segments come with the wrong toggle bit
};

// What happens to one SDO request.
struct SdoMishap {
    std::optional<std::uint32_t> abort;  // refuse with this code, and do not carry it out
    bool silent = false;                 // neither carry it out nor answer
    Duration delay{};                    // carry it out, and send the reply this much later
};

struct NodeFaults {
    // Add it to every boot and reset.
    Duration boot_delay{};

    // The guarding toggle bit repeats its last value.
    bool stuck_toggle = false;

    // Ask once for each request. A fault with a count or a probability strikes only those that initiate a
    // transfer. May be empty.
    std::function<SdoMishap(ObjectAddress, bool initiates)> sdo_mishap;

    std::vector<SdoQuirk> sdo_quirks;
    [[nodiscard]] bool has(SdoQuirk quirk) const {
        for (const SdoQuirk active : sdo_quirks) {
            if (active == quirk) return true;
        }
        return false;
    }

    // What objects read as, by SDO and in PDOs, whether they exist or not. The last entry for an object wins.
    std::vector<std::pair<ObjectAddress, Bytes>> overrides;
    [[nodiscard]] const Bytes* override_of(ObjectAddress address) const {
        for (auto entry = overrides.rbegin(); entry != overrides.rend(); ++entry) {
            if (entry->first == address) return &entry->second;
        }
        return nullptr;
    }
};

}  // namespace canisle
