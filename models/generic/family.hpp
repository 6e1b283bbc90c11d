#pragma once

#include "sim/island/catalogue.hpp"

namespace canisle::generic {

// The controller "eds": any CANopen device, built from its data sheet.
void add_models(Catalogue& catalogue);

}  // namespace canisle::generic
