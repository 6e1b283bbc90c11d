// The runs that a command line asks for: every scenario with every combination of swept values.
#pragma once

#include "sim/cli/arguments.hpp"

namespace canisle {

struct Run {
    std::size_t number = 0;  // from 1, among all runs of all shards
    std::string path;
    std::vector<std::string> swept{};  // "NAME=VALUE"
    bool is_corner = true;             // every sweep is at its first value, or every one at its last
    bool is_only_one = false;

    // The only run's scenario is read just once, since it may come from a pipe.
    mutable std::shared_ptr<const Document> kept{};

    // Reads the scenario with this run's variables. Throws InputError.
    [[nodiscard]] std::shared_ptr<const Document> load(const Arguments& arguments) const;

    // A sweep of "seed" sets the seed even where the scenario does not mention the variable.
    [[nodiscard]] std::optional<std::uint64_t> seed(const Arguments& arguments) const;

    [[nodiscard]] std::string variant() const;
    [[nodiscard]] std::string repeat_command(const Arguments& arguments) const;

    // `file` itself for the only run, else with the run's number in front of the extension.
    [[nodiscard]] std::string own_file(const std::string& file) const;
};

// Of all shards. Throws InputError.
std::vector<Run> plan_runs(const Arguments& arguments);

// Refuses a --set or --sweep whose name is not among the scenarios' `variables`, since it would change
// nothing.
void check_variables_are_used(const Arguments& arguments, const std::set<std::string>& variables);

}  // namespace canisle
