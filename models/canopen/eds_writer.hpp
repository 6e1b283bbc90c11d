#pragma once

#include <string>

#include "models/canopen/node.hpp"

namespace canisle::canopen {

// The node's dictionary as it is now, as an EDS after CiA 306. A DCF adds node number, bit rate and the
// present values of the writable entries.
std::string write_eds(const Node& node, bool as_dcf);

}  // namespace canisle::canopen
