// Keeps a command from writing over what it reads.
#pragma once

#include "sim/cli/campaign.hpp"

namespace canisle {

// Whether `path` is the scenario, one of its includes, or an EDS or log that it names.
bool is_input_of(const Document& document, const std::string& path);

// Throws InputError if a trace, a verdict file or the ready file is an input of one of the runs.
void check_outputs_spare_inputs(const Arguments& arguments, const std::vector<Run>& runs);

}  // namespace canisle
