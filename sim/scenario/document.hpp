// A scenario file as read: includes merged and variables filled in, but nothing built yet.
#pragma once

#include <set>
#include <string>
#include <vector>

#include "sim/scenario/keys.hpp"

namespace canisle {

// Variables from the command line, which outrank a file's own.
using Settings = std::vector<std::pair<std::string, Json>>;

struct Document {
    static constexpr int newest_format = 1;

    // Both throw InputError.
    static Document load(const std::string& path, const Settings& settings = {});
    static Document parse(std::string_view text, const std::string& path, const Settings& settings = {});

    std::string path;
    std::string name;

    // Has "bus", "islands", "wires" and "steps", and may have "seed" and "timing". Every value keeps the
    // place where it was written.
    Json root;

    bool needs_master = false;
    std::vector<std::string> warnings;

    // Declared or used.
    std::set<std::string> variables;
};

const std::vector<Key>& scenario_keys();
const std::vector<Key>& bus_keys();
const std::vector<std::string>& timing_corners();

}  // namespace canisle
