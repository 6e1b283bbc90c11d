// Help and completion, from the declarations of commands, verbs, faults, waves and signals.
#pragma once

#include "sim/scenario/simulation.hpp"
#include "sim/shell/line.hpp"

namespace canisle::shell {

// One of the shell's own, as opposed to a step verb.
struct Command {
    std::string name;
    std::string operands;
    std::size_t least;
    std::size_t most;
    std::string help;
    Words examples;
};

const std::vector<Command>& commands();

// Commands and verbs.
Words first_words(Simulation& simulation);

// Of everything if `topic` is empty. Throws InputError for an unknown one.
std::string help_text(Simulation& simulation, const std::string& topic);

// What the last word of `line` may become, sorted. One that ends in . or = is not whole yet.
Words completions(Simulation& simulation, std::string_view line);

}  // namespace canisle::shell
