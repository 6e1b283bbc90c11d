// The modules' data in the dictionary: its objects, its default mapping, and its way over the backplane.
//
// A count may change without end, so a counting module is followed only while a TPDO waits for its events.
// Otherwise its entries ask the module when they are read.
#pragma once

#include <deque>

#include "models/canopen/analog_io.hpp"
#include "models/canopen/device.hpp"
#include "models/canopen/digital_io.hpp"
#include "models/canopen/standard_objects.hpp"
#include "models/lenze_ip20/rack.hpp"
#include "models/lenze_ip20/transfer.hpp"

namespace canisle::lenze_ip20 {

// The fixed part of "Transmission times".
inline constexpr Duration processing_time = 742us;

class ProcessImage {
public:
    // A module's diagnostic byte has changed, or whether it accepts its parameters.
    using Report = std::function<void(std::size_t place)>;

    struct Unit {
        Unit(ProcessImage& image, const Rack::Place& its_place, std::size_t number);

        const Rack::Place& place;
        bool live = false;      // initialised, and not lost since
        bool followed = false;  // its changes travel to `inputs`
        bool refuses_parameters = false;
        Sample inputs;
        Image commands;  // of a T411 or T430
        std::vector<canopen::Entry*> input_entries;
        std::vector<canopen::Entry*> output_entries;
        Transfer in;
        Transfer out;
        std::unique_ptr<Module> module;
    };

    ProcessImage(canopen::Device& device, const Rack& rack, Report report);

    [[nodiscard]] const std::deque<Unit>& units() const { return units_; }

    // Sets the defaults for a rack of which the first `count` places were found.
    void lay_out(std::size_t count);
    // After the dictionary has changed without its hooks.
    void load();
    // Gives the SSI modules the mapping for 4104h, unless the master has made one of its own.
    void follow_ssi_layout(bool activate);
    // After the state or a PDO's configuration has changed.
    void follow_pdos();

    // The modules from that place on lose the backplane and its supply.
    void cut(std::size_t first);
    // The gateway begins to initialise: the outputs go off and nothing travels.
    void stop();
    // It has finished, and hands the first `count` modules their parameters.
    void start(std::size_t count);
    void fall_back();

    // Whether a module still runs with other parameters than the dictionary holds.
    [[nodiscard]] bool has_waiting_parameters() const { return parameters_wait_; }

private:
    // process_objects.cpp
    void declare_digital_objects();
    void declare_analog_objects();
    void declare_counter_objects();
    void declare_parameter_objects();
    void attach(Unit& unit);
    static void attach_t410(Unit& unit);
    void attach_t411(Unit& unit);
    void attach_t430(Unit& unit);
    void attach_parameters(Unit& unit);
    [[nodiscard]] Image parameters_of(const Unit& unit) const;
    static canopen::Mapping ssi_mapping(int sub, std::int64_t layout, bool receive);
    [[nodiscard]] std::int64_t ssi_layout() const { return ssi_layout_->value(); }

    // process_image.cpp
    [[nodiscard]] Sample outputs_of(const Unit& unit) const;
    static Image inputs_of(const Unit& unit);
    void publish(Unit& unit, const Sample& sample, std::size_t number);
    void publish_counts(Unit& unit, const Sample& sample);
    void take_parameters(Unit& unit);

    canopen::Device& device_;
    canopen::Dictionary& od_;
    const Rack& rack_;
    Report report_;
    canopen::DigitalInputs digital_inputs_;
    canopen::DigitalOutputs digital_outputs_;
    canopen::AnalogInputs analog_inputs_;
    canopen::AnalogOutputs analog_outputs_;
    std::deque<Unit> units_;
    std::vector<Unit*> digital_owners_;  // by output byte
    std::vector<Unit*> analog_owners_;   // by output word
    canopen::Entry* ssi_layout_ = nullptr;
    canopen::Entry* analog_events_ = nullptr;
    Usage found_;
    bool parameters_wait_ = false;
    bool counts_are_analog_events_ = true;
    bool counter_parameters_wait_ = false;
};

}  // namespace canisle::lenze_ip20
