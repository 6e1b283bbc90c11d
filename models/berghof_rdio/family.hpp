// Berghof CANtrol Digital Remote I/O Module 8/24-0,5. Sections cited in this folder are those of its User
// Handbook, version 1.1.
#pragma once

#include "sim/island/catalogue.hpp"

namespace canisle::berghof_rdio {

void add_models(Catalogue& catalogue);

}  // namespace canisle::berghof_rdio
