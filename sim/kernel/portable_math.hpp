// The C library picks its exp, log and sin by processor, and their last digits differ. These use only the
// operations that IEEE 754 fixes, so that a run gives the same bytes on any machine.
#pragma once

namespace canisle::portable {

inline constexpr double pi = 3.14159265358979323846;

double exp(double x);
double log(double x);

// The angle counts whole turns: 0.25 is 90 degrees.
double sin_turns(double turns);

}  // namespace canisle::portable
