#pragma once

#include <array>

#include "sim/analysis/directory.hpp"
#include "sim/analysis/sdo_tracker.hpp"

namespace canisle {

// Puts frames into words. Given them in order, it can follow block transfers. With a directory it knows the
// islands' own names and process data; without one it goes by the predefined identifiers of CiA 301.
class Narrator {
public:
    // `protocol` is asked before CANopen is assumed. Either may be null.
    explicit Narrator(Directory* directory, const ProtocolDecoder* protocol = nullptr)
        : directory_(directory), protocol_(protocol) {}

    // Empty for a frame that means nothing known.
    std::string describe(const Frame& frame);

private:
    std::string describe_with_islands(const Frame& frame);
    std::string describe_predefined(const Frame& frame);
    std::string describe_sdo(const Frame& frame, bool is_request, int node, const Island* island);

    Directory* directory_;
    const ProtocolDecoder* protocol_;
    std::array<SdoTracker, 128> channels_{};
};

}  // namespace canisle
