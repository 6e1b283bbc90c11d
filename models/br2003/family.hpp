// B&R System 2003, by its user's manual.
#pragma once

#include "sim/island/catalogue.hpp"

namespace canisle::br2003 {

void add_models(Catalogue& catalogue);

}  // namespace canisle::br2003
