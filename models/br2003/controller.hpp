// The bus controllers EX270, EX470 and EX770.
#pragma once

#include "sim/island/catalogue.hpp"

namespace canisle::br2003 {

std::unique_ptr<Controller> build_controller(Island& island);

}  // namespace canisle::br2003
