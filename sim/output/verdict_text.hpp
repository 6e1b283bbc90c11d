// Verdicts for people.
#pragma once

#include <string>
#include <vector>

#include "sim/scenario/verdict.hpp"

namespace canisle {

struct VerdictStyle {
    bool steps = false;    // list what passed
    bool conduct = false;  // give bus load, jitter and reaction times, and the mistakes of a run that passed
    bool colour = false;
};

// Whole lines.
std::string verdict_text(const Verdict& verdict, VerdictStyle style);

// What went wrong, with all that helps to understand it; empty for a run that passed.
std::string failure_text(const Verdict& verdict);

// Mistakes, bus load, jitter and reactions.
std::string conduct_text(const Verdict& verdict);

// "3 passed, 1 failed"
std::string tally_text(const std::vector<Verdict>& verdicts);

// Control characters become \xNN, so that nothing that a user or a master wrote can steer a terminal.
std::string printable(std::string_view text);

}  // namespace canisle
