#pragma once

#include "sim/shell/interpreter.hpp"

namespace canisle::shell {

// Feeds standard input to the interpreter until it ends or says `quit`: on a terminal with a prompt, line
// editing, history and completion; else line by line, with no output of its own.
void converse(Interpreter& interpreter, const std::string& greeting);

}  // namespace canisle::shell
