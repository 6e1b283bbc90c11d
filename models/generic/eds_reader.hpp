#pragma once

#include <vector>

#include "models/canopen/dictionary.hpp"
#include "sim/input/error.hpp"

namespace canisle::generic {

// What a data sheet says besides its objects.
struct DeviceFacts {
    std::vector<int> bit_rates;  // empty if it names none
    std::optional<int> node;     // that a DCF was made for
    bool has_dummies = false;
    bool maps_single_bits = false;
};

// Whether the objects from 6000h are CiA 401's. Modular couplers leave the device type to the rack, so 0
// counts.
bool is_io_device(const canopen::Dictionary& od);

// Fills `od` from an EDS or DCF (CiA 306). A DCF's values become the defaults. What cannot be understood is a
// warning with its line; a text without a single object is an InputError. `node` is for limits with $NODEID.
DeviceFacts read_eds(std::string_view text, const std::string& path, int node, canopen::Dictionary& od,
                     const std::function<void(const std::string&)>& warn);

}  // namespace canisle::generic
