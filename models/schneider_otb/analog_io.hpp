// The analog modules, from the terminals to 2100h-2203h and 6401h-6444h. A module works with the parameters
// that it was last sent, which may lag behind the dictionary.
#pragma once

#include <deque>

#include "models/canopen/analog_io.hpp"
#include "models/schneider_otb/analog_scaling.hpp"
#include "models/schneider_otb/rack.hpp"

namespace canisle::schneider_otb {

class AnalogIo {
public:
    struct Health {
        std::uint16_t word = 0;  // of 3000h
        bool misconfigured = false;
        bool no_supply = false;
        bool channel_fault = false;
    };

    // `wake` asks for an I/O cycle.
    AnalogIo(canopen::Node& node, Rack& rack, const std::function<void()>& wake);

    void load();

    // Sends the modules what the dictionary says. One whose parameters stay the same goes on undisturbed.
    void send_parameters();
    [[nodiscard]] bool parameters_are_consistent() const;

    void exchange();

    // Units that have no power or no head drop their outputs and forget their parameters.
    void follow_presence();

    [[nodiscard]] canopen::AnalogOutputs& outputs() { return outputs_; }
    [[nodiscard]] Health health(int unit) const;
    void add_hints(std::vector<std::string>& hints) const;

private:
    enum class Condition : std::uint8_t { good, misconfigured, not_ready, beyond_range, loop_open };

    struct Unit {
        Unit(const Rack& rack, int its_number, const std::function<void()>& wake);
        [[nodiscard]] bool is_mixed(const std::vector<ChannelSetup>& setups) const;
        [[nodiscard]] std::uint16_t flag_word() const;
        [[nodiscard]] std::uint16_t two_bit_word() const;
        void start_converting();

        int number;
        const AnalogType& type;
        int first_input;
        int first_output;
        Converter converter;
        bool one_kind_of_input;
        std::vector<ChannelSetup> setup;  // inputs, then outputs
        std::vector<Condition> conditions;
        bool mixed = false;
        parts::SupplyMonitor supply;
        std::optional<parts::AnalogInputs> inputs;
        std::optional<parts::AnalogOutputs> outputs;
    };

    void declare_input_objects();
    void declare_output_objects();
    [[nodiscard]] const AnalogType& type_at(Per per, int sub) const {
        return rack_.type(rack_.unit_of(per, sub)).analog;
    }
    [[nodiscard]] std::vector<ChannelSetup> wanted_setup(const Unit& unit) const;
    void read_input(Unit& unit, int channel);
    void write_output(Unit& unit, int channel);

    canopen::Node& node_;
    Rack& rack_;
    std::function<void()> wake_;
    std::deque<Unit> units_;
    canopen::AnalogInputs inputs_;
    canopen::AnalogOutputs outputs_;
};

}  // namespace canisle::schneider_otb
