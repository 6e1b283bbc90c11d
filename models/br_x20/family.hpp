// B&R's X20 and X67 CANopen bus controllers, and the modules on their X2X Link.
#pragma once

#include "sim/island/catalogue.hpp"

namespace canisle::br_x20 {

void add_models(Catalogue& catalogue);

}  // namespace canisle::br_x20
