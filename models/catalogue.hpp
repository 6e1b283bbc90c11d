#pragma once

#include "sim/island/catalogue.hpp"

namespace canisle {

// Every model of every family.
Catalogue make_catalogue();

}  // namespace canisle
