#pragma once

#include "sim/output/trace.hpp"

namespace canisle {

// A value change dump (IEEE 1364) of terminals, states and faults, and on request of the CAN line.
std::unique_ptr<Trace> open_vcd(const std::string& path, Simulation& simulation, TraceOptions options);

}  // namespace canisle
