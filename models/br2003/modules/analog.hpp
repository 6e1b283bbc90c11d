// Voltage and current inputs and outputs, as the screw-in modules and the combination modules have them.
#pragma once

#include <deque>

#include "models/br2003/modules/screw_in.hpp"
#include "models/parts/converters.hpp"

namespace canisle::br2003 {

// +-10 V or +-20 mA are +-$7FFF.
parts::Scale bipolar(Unit unit, int step);

// 0 to 20 mA.
parts::Scale unipolar_current(int step);

// The options "ai1" or "ao1" and so on, for modules with a voltage/current switch on each channel.
void declare_switches(ModelSpec& model, const std::string& row, int channels);
bool is_switched_to_voltage(const Slot& slot, const std::string& channel);

// A PTC fuse. It opens under an overload, and closes a while after that has ended.
class Polyswitch {
public:
    // The option "ptc_time".
    static void declare(ModelSpec& model);

    Polyswitch(const Slot& slot, Scheduler& scheduler, std::function<void()> changed);

    void set_overloaded(bool overloaded);
    [[nodiscard]] bool open() const { return overloaded_ || cooling_.running(); }

private:
    bool overloaded_ = false;
    Duration cooling_time_;
    std::function<void()> changed_;
    Timer cooling_;
};

class AnalogInputUnit : public ScrewIn {
public:
    AnalogInputUnit(Slot& slot, Layout layout, const std::vector<Signal*>& terminals,
                    const parts::ConverterFigures& figures, std::vector<parts::Scale> scales);

    Word16 read(std::size_t word) override { return convert(word, word); }

protected:
    void reset() override;
    Word16 status() override { return with_undefined(common_status(), 0xF7F8); }

    Word16 convert(std::size_t word, std::size_t channel);

    // Bit 11 for "not ready", and one error bit per channel.
    unsigned common_status();

    // Bit 7: the threshold switch.
    unsigned threshold_status(std::size_t word);

    parts::AnalogInputs inputs_;
    std::vector<parts::Scale> scales_;
    bool open_loop_shows_ = false;  // an open current input reads $7FFF, not 0 mA
};

class AnalogOutputUnit : public ScrewIn {
public:
    AnalogOutputUnit(Slot& slot, Layout layout, const parts::AnalogOutputFigures& figures,
                     std::vector<parts::Scale> scales);

    void write(std::size_t word, Word16 value) override;

protected:
    void reset() override;

    parts::AnalogOutputs outputs_;
    std::vector<parts::Scale> scales_;
};

}  // namespace canisle::br2003
