// The Lenze I/O system IP20, after its System Manual, edition 9.0. Comments cite that manual's sections.
#pragma once

namespace canisle {
class Catalogue;
}

namespace canisle::lenze_ip20 {

void add_models(Catalogue& catalogue);

}  // namespace canisle::lenze_ip20
