// What the number switches and the configuration memory come to when the controller boots.
#pragma once

#include "models/br2003/parameters.hpp"

namespace canisle::br2003 {

struct Setup {
    int node = 0;
    int bit_rate = 0;
    bool passive = false;        // its node number needs a valid memory, and there is none
    bool commands_only = false;  // the memory is for another rack or node number
    Parameters parameters{};
};

// A node number from command 21 takes the place of the switches'.
Setup decide_setup(int switches, std::optional<int> commanded_node, const std::optional<Parameters>& stored,
                   const Rack& rack);

// A bit rate that the switches do not have gives the position for 250 kbit/s.
int switch_position(int node, int bit_rate);

}  // namespace canisle::br2003
