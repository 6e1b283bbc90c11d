// The scripted master's steps for CAL.
#pragma once

#include "sim/island/dialogue.hpp"

namespace canisle::br2003 {

// One command request, and its response.
DialogueVerb cal_command_verb();

// Takes a node into operation in a network of class 0, 1 or 2.
DialogueVerb cal_start_verb();

}  // namespace canisle::br2003
