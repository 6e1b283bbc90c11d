#include "models/catalogue.hpp"

namespace canisle {

Catalogue make_catalogue() {
    Catalogue catalogue;
    return catalogue;
}

}  // namespace canisle
