#pragma once

#include "sim/island/dialogue.hpp"
#include "sim/scenario/steps/step.hpp"

namespace canisle {

// Holds a new dialogue each time the step runs, for as long as the step's "within" allows.
Action dialogue_action(const Json& step, Stage& stage, Duration default_within,
                       std::function<std::unique_ptr<Dialogue>()> make);

Verb verb_for(const DialogueVerb& dialogue);

}  // namespace canisle
