#pragma once

#include "sim/scenario/keys.hpp"

namespace canisle {

class World;

// Builds the entries of "wires" into the world. Throws InputError.
void build_wiring(const Json& wires, World& world);

const std::vector<Key>& wire_keys();

// The entries that have the key "plant".
const std::vector<Form>& plant_forms();

}  // namespace canisle
