#pragma once

#include <memory>
#include <string>

namespace canisle {

class Simulation;

// Writes a run to a file as it goes. It must be made before the first event, and go before the simulation.
class Trace {
public:
    virtual ~Trace() = default;

    // Throws EnvironmentError if not everything could be written.
    virtual void close() = 0;
};

struct TraceOptions {
    bool live = false;  // the run follows the wall clock, so somebody may be watching the file
    bool bits = false;  // a .vcd shows the CAN line
};

// The extension chooses the format. Both throw InputError for an unknown one.
void check_trace_name(const std::string& path);
std::unique_ptr<Trace> open_trace(const std::string& path, Simulation& simulation, TraceOptions options);

}  // namespace canisle
