// The discrete inputs and outputs of the head and its modules, from the terminals to 6000h-6308h.
#pragma once

#include <deque>

#include "models/canopen/digital_io.hpp"
#include "models/schneider_otb/rack.hpp"

namespace canisle::schneider_otb {

class DiscreteIo {
public:
    // `wake` asks for an I/O cycle.
    DiscreteIo(canopen::Node& node, Rack& rack, const std::function<void()>& wake);

    void load();

    // One I/O cycle. With `everything`, it also looks at the units that have told of no change.
    void exchange(bool everything = false);

    // The terminals of units that have no power or no head drop at once.
    void follow_presence();

    [[nodiscard]] canopen::DigitalOutputs& outputs() { return outputs_; }
    [[nodiscard]] bool supply_good(int unit) const;

    // The head's pins, for its special functions. They tap an input ahead of its delay and filter. An output
    // that is given a waveform ignores 6200h until it is given none.
    [[nodiscard]] Signal& head_input(int pin) { return units_.front().inputs->unfiltered(pin); }
    void take_head_output(int pin, const std::optional<Waveform>& waveform);
    [[nodiscard]] unsigned taken_outputs() const { return taken_; }

    // Holds these pins at 0 while a function has them, and releases all others.
    void mute_functions(unsigned pins);

private:
    struct Unit {
        Unit(const Rack& rack, int its_number, const std::function<void()>& wake);
        void write(parts::Word levels, parts::Word mask);

        int number;
        const DiscreteType& type;
        std::size_t first_input_byte;
        std::size_t first_output_byte;
        bool inputs_changed = true;
        parts::Word written = 0;
        parts::SupplyMonitor supply;
        std::optional<parts::DigitalInputs> inputs;
        std::optional<parts::ProtectedOutputs> transistors;
        std::optional<parts::Relays> relays;
    };

    void declare_objects();
    void set_filter(int sub);
    [[nodiscard]] parts::Word levels_for(const Unit& unit) const;
    void write_outputs(Unit& unit);

    canopen::Node& node_;
    Rack& rack_;
    std::deque<Unit> units_;
    canopen::DigitalInputs inputs_;
    canopen::DigitalOutputs outputs_;
    unsigned taken_ = 0;
    unsigned muted_ = 0;
    std::array<Waveform, 6> wanted_{};
};

}  // namespace canisle::schneider_otb
