// The program's commands. Each returns the exit status, or throws InputError or EnvironmentError.
#pragma once

#include "sim/cli/arguments.hpp"
#include "sim/island/catalogue.hpp"

namespace canisle {

namespace exit_status {
inline constexpr int passed = 0;
inline constexpr int failed = 1;
inline constexpr int bad_input = 2;
inline constexpr int broken_surroundings = 3;
}  // namespace exit_status

struct Invocation {
    const Arguments& arguments;
    const Catalogue& catalogue;
    const OutsideFactory& open_outside;
};

// Also serve.
int run_command(const Invocation& invocation);
int shell_command(const Invocation& invocation);
int check_command(const Invocation& invocation);
int models_command(const Invocation& invocation);
int eds_command(const Invocation& invocation);
int schema_command(const Invocation& invocation);
int decode_command(const Invocation& invocation);

// Parses the command line, carries it out and reports any error.
int run_program(const std::vector<std::string>& words, const Catalogue& catalogue,
                const OutsideFactory& open_outside);

}  // namespace canisle
