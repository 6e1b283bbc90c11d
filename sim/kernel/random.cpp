#include "sim/kernel/random.hpp"

#include "sim/kernel/portable_math.hpp"

namespace canisle {

Random Random::stream(std::string_view name) const {
    Random mixer{state_};
    for (const char letter : name) mixer.state_ = mixer.next() ^ static_cast<unsigned char>(letter);
    return Random{mixer.next()};
}

// SplitMix64.
std::uint64_t Random::next() {
    std::uint64_t value = state_ += 0x9E3779B97F4A7C15;
    value = (value ^ (value >> 30)) * 0xBF58476D1CE4E5B9;
    value = (value ^ (value >> 27)) * 0x94D049BB133111EB;
    return value ^ (value >> 31);
}

double Random::fraction() { return static_cast<double>(next() >> 11) * 0x1p-53; }

std::int64_t Random::between(std::int64_t low, std::int64_t high) {
    const Wide choices = Wide{high} - low + 1;
    return static_cast<std::int64_t>(low + ((choices * (next() >> 1)) >> 63));
}

std::uint64_t Random::trials_before(double probability) {
    if (probability >= 1) return 0;
    if (probability <= 0) return UINT64_MAX;
    // For a tiny probability, 1 - p has too few digits left.
    const double per_trial = probability < 1e-8 ? -probability : portable::log(1 - probability);
    const double trials = portable::log(1 - fraction()) / per_trial;
    return trials >= 1e19 ? UINT64_MAX : static_cast<std::uint64_t>(trials);
}

}  // namespace canisle
