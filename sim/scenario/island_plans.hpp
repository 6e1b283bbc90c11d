#pragma once

#include "sim/island/island.hpp"
#include "sim/scenario/document.hpp"

namespace canisle {

// Reads "islands". What cannot be built is an InputError; what can be built but is wrong is a warning.
std::vector<Island::Plan> plan_islands(const Document& document, const Catalogue& catalogue, Site& site);

// A name that can stand in a signal's path.
const std::string& read_name(const Json& name);

const std::vector<Key>& island_keys();
const std::vector<Key>& module_keys();

}  // namespace canisle
