#pragma once

#include <string>
#include <vector>

#include "sim/scenario/world.hpp"

namespace canisle {

// Keeps each island's non-volatile memory in FOLDER/NAME.json, rewritten atomically whenever it changes.
class StateFolder {
public:
    static constexpr int newest_format = 1;

    // Loads what is there. A file that is damaged, newer or another controller's is an InputError, and stays
    // as it is. A folder that cannot be made or written is an EnvironmentError.
    StateFolder(const std::string& folder, World& world);

    // Throws InputError.
    static Memory::Sections parse(std::string_view text, const std::string& path,
                                  const std::string& controller);

private:
    std::vector<Subscription> watches_;
};

}  // namespace canisle
