#include "models/catalogue.hpp"

#include "models/berghof_rdio/family.hpp"
#include "models/br2003/family.hpp"
#include "models/br_x20/family.hpp"
#include "models/generic/family.hpp"
#include "models/lenze_ip20/family.hpp"
#include "models/schneider_otb/family.hpp"

namespace canisle {

Catalogue make_catalogue() {
    Catalogue catalogue;
    schneider_otb::add_models(catalogue);
    berghof_rdio::add_models(catalogue);
    generic::add_models(catalogue);
    br2003::add_models(catalogue);
    lenze_ip20::add_models(catalogue);
    br_x20::add_models(catalogue);
    return catalogue;
}

}  // namespace canisle
