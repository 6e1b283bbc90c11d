#include "models/br2003/setup.hpp"

#include <algorithm>

namespace canisle::br2003 {

namespace {

// By the top two bits of the number switches.
constexpr std::array<int, 4> switch_rates{250'000, 125'000, 20'000, 500'000};
constexpr int last_node_without_memory = 32;

}  // namespace

Setup decide_setup(int switches, std::optional<int> commanded_node, const std::optional<Parameters>& stored,
                   const Rack& rack) {
    Setup setup{commanded_node.value_or(switches & 63), switch_rates[(switches >> 6) & 3]};
    if (stored && stored->get(P::node) != 0) {
        if (setup.node == 0) {
            setup.node = static_cast<int>(stored->get(P::node));
            setup.bit_rate = bit_rates[stored->get(P::bit_rate)];
        }
        setup.commands_only = static_cast<int>(stored->get(P::node)) != setup.node || !stored->fits(rack);
        if (!setup.commands_only) setup.parameters = *stored;
    } else {
        setup.passive = setup.node == 0 || setup.node > last_node_without_memory;
    }
    setup.parameters.set(P::node, 0, setup.node);
    setup.parameters.describe(rack, setup.node);
    return setup;
}

int switch_position(int node, int bit_rate) {
    const auto rate = std::find(switch_rates.begin(), switch_rates.end(), bit_rate);
    return (rate == switch_rates.end() ? 0 : static_cast<int>(rate - switch_rates.begin())) << 6 | node;
}

}  // namespace canisle::br2003
