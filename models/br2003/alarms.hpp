#pragma once

#include "models/br2003/errors.hpp"
#include "models/br2003/objects.hpp"

namespace canisle::br2003 {

// Sends alarms one after another, an inhibit time apart, and remembers the last of each module.
class Alarms {
public:
    Alarms(Island& island, const Parameters& parameters);

    void start(const CanObject& object);

    // Drops those that wait, but keeps the last errors.
    void stop();
    void forget() { last_ = {}; }

    void raise(Error error);

    // Address 0 is the whole node, and position 0 the whole module.
    [[nodiscard]] Error last(int address, int position) const { return last_[address][position]; }

private:
    void send_next();

    Island& island_;
    const Parameters& parameters_;
    std::uint32_t id_ = 0;
    Duration least_inhibit_{};
    Ring<Error> waiting_;
    std::array<std::array<Error, positions + 1>, most_addresses + 1> last_{};
    Timer inhibit_;
};

}  // namespace canisle::br2003
