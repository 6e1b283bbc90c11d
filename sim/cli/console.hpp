// Results go to standard output; everything else goes to standard error.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace canisle::console {

void print(std::string_view text);

// Throws EnvironmentError if anything printed so far could not be written.
void flush();

// Each writes one line to standard error.
void say(std::string_view text);
void warning(std::string_view text);
void error(std::string_view text);

// On a terminal, a line that the next output replaces; elsewhere nothing.
void progress(std::string_view text);

// Standard output is a terminal, and NO_COLOR is not set.
bool has_colour();

// Lines up the columns. The last one is not padded.
std::string table(const std::vector<std::vector<std::string>>& rows, std::string_view indent = "  ");

}  // namespace canisle::console
