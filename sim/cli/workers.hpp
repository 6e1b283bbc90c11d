#pragma once

#include <functional>
#include <string>

namespace canisle {

// Calls work(0) to work(count - 1), each in a process of its own and `jobs` at a time, so that each has its
// own signals, children and sockets. `take` gets the results in order; a worker that died gives an empty
// text. Once `take` returns false, or after SIGINT or SIGTERM, running workers are told to stop and no more
// begin. Returns the signal that stopped it, or 0.
int run_in_workers(std::size_t count, int jobs, const std::function<std::string(std::size_t)>& work,
                   const std::function<bool(std::size_t, const std::string&)>& take);

}  // namespace canisle
