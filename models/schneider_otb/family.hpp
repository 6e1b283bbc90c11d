// Schneider Electric Advantys OTB. Sections cited in this folder are those of the Advantys OTB CANopen User
// Manual, version 2.0.
#pragma once

#include "sim/island/catalogue.hpp"

namespace canisle::schneider_otb {

void add_models(Catalogue& catalogue);

}  // namespace canisle::schneider_otb
