// The module types, and what a built module puts at its addresses.
#pragma once

#include <array>
#include <memory>

#include "models/br2003/modules/digital_port.hpp"
#include "models/br2003/modules/screw_in.hpp"

namespace canisle::br2003 {

// What sits at one module address: eight digital channels, or a carrier with four positions.
struct Station {
    static constexpr std::size_t positions = 4;

    Slot* slot = nullptr;
    std::unique_ptr<DigitalPort> port{};
    std::uint8_t carrier_code = 0;
    int deciwatts = 0;  // without the screw-in modules
    std::array<std::unique_ptr<ScrewIn>, positions> units{};
};

// Adds every module, screw-in module and model that a CAN island cannot have.
void add_modules(Catalogue& catalogue);

// One station, or two.
std::vector<Station> build_module(Slot& slot);

// How many of the slot's type a controller takes.
int most_of_type(const Slot& slot, bool on_ex270);

struct ScrewInType {
    void (*declare)(ModelSpec&);
    std::unique_ptr<ScrewIn> (*build)(Slot&);
};

extern const ScrewInType ai261, ai294, ai351, ai354, ai774, ao352, at324, at352, at664, di135, do135, do164,
    nc161;

void declare_cm211(ModelSpec& model);
void declare_cm411(ModelSpec& model);
std::vector<Station> build_cm211(Slot& slot);
std::vector<Station> build_cm411(Slot& slot);

// The model fault of everything that has an analog input.
ModelFault converter_error();

}  // namespace canisle::br2003
