#pragma once

#include "vcan/process/keeper.hpp"

namespace canisle::vcan {

// Makes the command load the preload library, which finds us at `address`. Throws EnvironmentError if the
// library is missing, or the program is one that would not load it.
void add_preload(Command& command, const std::string& interface, const std::string& address);

}  // namespace canisle::vcan
