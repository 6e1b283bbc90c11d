// What one sees on looking at a rack now. The shell and the report draw it.
#pragma once

#include "sim/island/island.hpp"

namespace canisle {

using NamedTexts = std::vector<std::pair<std::string, std::string>>;

struct ModuleFace {
    struct Lamps {
        std::string name;    // "di0-15"
        std::string levels;  // a 0 or a 1 for each, lowest channel first
    };

    std::string slot;  // "2", or "2.1" for a screw-in module
    std::string model;
    std::string name;
    bool removed = false;
    std::vector<Lamps> lamps{};
    NamedTexts values{};
};

// The controller first. Unless `in_full`, supplies and status signals show only once they have changed.
std::vector<ModuleFace> faces_of(const Island& island, bool in_full);
NamedTexts leds_of(const Island& island);

}  // namespace canisle
