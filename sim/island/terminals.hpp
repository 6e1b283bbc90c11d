#pragma once

#include <string>
#include <vector>

#include "sim/field/signal.hpp"

namespace canisle {

// One terminal, or a row of them: name "di" with channels 0 to 7 makes di0 to di7. The rows "di" and "do"
// also make the signal of all their channels, in which channel N is bit N minus the lowest channel.
struct TerminalSpec {
    std::string name;
    std::vector<int> channels;
    SignalSpec signal;
    std::string help;

    // "di0-di7"
    [[nodiscard]] std::string range_text() const;
};

namespace terminal {

// `first` to `first + count - 1`.
std::vector<int> channels(int first, int count);

TerminalSpec digital_inputs(std::vector<int> channels, Thresholds thresholds = {});

// `can_overload` offers the fault "overcurrent".
TerminalSpec digital_outputs(std::vector<int> channels, bool can_overload = true);
TerminalSpec analog_inputs(std::vector<int> channels, Units units, Quantity initial = {});
TerminalSpec analog_outputs(std::vector<int> channels, Units units, bool can_overload = false);

// A module that has the terminal "supply" is offered the fault "field_supply_loss", which holds it at 0 V.
TerminalSpec supply(double nominal_volts = 24, std::string name = "supply");

// The frequency at a zero-crossing input. A rising crossing falls on each new waveform.
TerminalSpec mains();

// "led.NAME". It starts with the first pattern.
TerminalSpec led(const std::string& name, std::vector<std::string> patterns, std::string help);

// Others, single or (with channels) in a row.
TerminalSpec logic(std::string name, SignalSpec::Role role, std::string help, std::vector<int> channels = {});
TerminalSpec integer(std::string name, SignalSpec::Role role, double least, double most, std::string help,
                     std::vector<int> channels = {});
TerminalSpec analog(std::string name, SignalSpec::Role role, Units units, Quantity initial, std::string help,
                    std::vector<int> channels = {});

}  // namespace terminal

}  // namespace canisle
