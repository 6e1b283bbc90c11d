#pragma once

#include "sim/cli/session.hpp"

namespace canisle {

// Opens the shell on a session, wherever its time stands, and returns when the user leaves. Going back
// replaces the session. True if a step has failed by then.
bool debug(const Invocation& invocation, const Run& run, const Document& document,
           std::unique_ptr<Session>& session);

}  // namespace canisle
