// Seeded randomness with our own distributions, because the standard library's differ between platforms.
#pragma once

#include <cstdint>
#include <string_view>

#include "sim/kernel/time.hpp"

namespace canisle {

class Random {
public:
    explicit Random(std::uint64_t seed) : state_(seed) {}

    // An independent stream, so that one more user of randomness does not change what the others draw.
    [[nodiscard]] Random stream(std::string_view name) const;

    std::uint64_t next();

    // In [0, 1).
    double fraction();
    bool chance(double probability) { return fraction() < probability; }

    // Both ends included.
    std::int64_t between(std::int64_t low, std::int64_t high);
    Duration between(Duration low, Duration high) { return Duration{between(low.count(), high.count())}; }

    // How many trials fail before the first succeeds.
    std::uint64_t trials_before(double probability);

private:
    std::uint64_t state_;
};

}  // namespace canisle
