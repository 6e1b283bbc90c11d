#pragma once

#include "models/canopen/analog_io.hpp"
#include "models/canopen/digital_io.hpp"
#include "sim/island/io_cycle.hpp"

namespace canisle::generic {

// Gives the CiA 401 objects of a dictionary their terminals, counted from 1 as the profile does. A data sheet
// says nothing of filters and delays, so there is only an I/O cycle.
class IoTerminals {
public:
    explicit IoTerminals(canopen::Node& node);

    // Whether the entry shows terminals, and so is no signal of its own.
    static bool is_process_value(const canopen::Entry& entry) { return !entry.terminals().empty(); }

    void load();
    void fall_back();
    void switch_off();
    [[nodiscard]] Time next_round() const { return cycle_.next_round(); }

private:
    void exchange();
    [[nodiscard]] std::int32_t counts_of(Quantity value) const;

    canopen::Node& node_;
    canopen::DigitalInputs digital_inputs_;
    canopen::DigitalOutputs digital_outputs_;
    canopen::AnalogInputs analog_inputs_;
    canopen::AnalogOutputs analog_outputs_;
    double full_volts_;
    double full_amperes_;
    Quantity output_scale_;
    std::vector<Signal*> di_, do_, ai_, ao_;
    IoCycle cycle_;
    std::vector<Subscription> watches_;
};

}  // namespace canisle::generic
