#include "sim/kernel/portable_math.hpp"

#include <cmath>

namespace canisle::portable {

namespace {
constexpr double ln2 = 0.693147180559945309417;
}

double exp(double x) {
    if (x < -745) return 0;
    if (x > 709) return HUGE_VAL;
    const double doublings = std::round(x / ln2);
    const double rest = x - doublings * ln2;
    double sum = 1;
    for (int term = 14; term > 0; --term) sum = 1 + sum * rest / term;
    return std::ldexp(sum, static_cast<int>(doublings));
}

double log(double x) {
    if (x <= 0) return -HUGE_VAL;
    if (std::isinf(x)) return x;
    int doublings = 0;
    double mantissa = std::frexp(x, &doublings);
    if (mantissa < 0.7071) {
        mantissa *= 2;
        --doublings;
    }
    const double ratio = (mantissa - 1) / (mantissa + 1);
    double sum = 0;
    for (int power = 23; power > 0; power -= 2) sum = 1.0 / power + sum * ratio * ratio;
    return 2 * ratio * sum + doublings * ln2;
}

double sin_turns(double turns) {
    double near_zero = turns - std::round(turns);
    if (std::abs(near_zero) > 0.25) near_zero = std::copysign(0.5, near_zero) - near_zero;
    const double angle = 2 * pi * near_zero;
    double sum = 1;
    for (int power = 23; power > 1; power -= 2) sum = 1 - sum * angle * angle / (power * (power - 1));
    return angle * sum;
}

}  // namespace canisle::portable
