#pragma once

#include "sim/kernel/random.hpp"

namespace canisle {

// A time as a data sheet gives it.
struct Spread {
    Duration min{};
    Duration typical{};
    Duration max{};

    static constexpr Spread exactly(Duration time) { return {time, time, time}; }
};

enum class Corner : std::uint8_t { typical, min, max, random };

// Where within its data sheet a module behaves.
class Timing {
public:
    Timing(Corner corner, Random random) : corner_(corner), random_(random) {}

    // At the corner "random", each call draws anew.
    Duration pick(const Spread& spread) {
        switch (corner_) {
            case Corner::min: return spread.min;
            case Corner::max: return spread.max;
            case Corner::random: return random_.between(spread.min, spread.max);
            default: return spread.typical;
        }
    }

    [[nodiscard]] Corner corner() const { return corner_; }
    Random& random() { return random_; }

private:
    Corner corner_;
    Random random_;
};

}  // namespace canisle
