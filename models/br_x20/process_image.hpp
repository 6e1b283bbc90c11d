// The CiA 401 objects. Their size follows the configuration, so entries are declared when first needed.
#pragma once

#include "models/br_x20/module.hpp"
#include "models/canopen/analog_io.hpp"
#include "models/canopen/digital_io.hpp"
#include "models/canopen/pdo_mapping.hpp"

namespace canisle::br_x20 {

class ProcessImage {
public:
    // Where a register lies: in bytes from `first`, or in one analog channel.
    struct Place {
        bool is_analog = false;
        int first = 0;
        int size = 1;
    };

    // `output_changed` gets the position of the module.
    ProcessImage(canopen::Node& node, std::function<void(int position)> output_changed);

    // A new layout: clear(), allot() for each register from left to right, finish().
    void clear();
    std::optional<Place> allot(int position, Direction direction, bool is_analog, int size,
                               const std::vector<Signal*>& terminals);
    void finish();

    // "Advanced mapping": all channels exist, whether a module has them or not.
    void offer_all(bool all);
    [[nodiscard]] bool offers_all() const { return offers_all_; }

    void load();
    void set_input(const Place& place, U32 value);
    [[nodiscard]] U32 output(const Place& place) const;
    void write_output(const Place& place, U32 value);
    void fall_back();
    void switch_off();

    [[nodiscard]] bool has_analog_inputs() const { return !owners_[analog_in].empty(); }

    // With the terminals' names where they are known.
    [[nodiscard]] std::vector<ProcessField> fields(const canopen::PdoMapping& mapping) const;

private:
    enum Area : U8 { digital_in, digital_out, analog_in, analog_out, areas };

    [[nodiscard]] int count(Area area) const;
    void declare_objects();
    void grow();
    void tell(Area area, std::size_t place) const;
    void set_analog_input(int channel, std::int32_t value, int unused_bits);

    canopen::Node& node_;
    std::function<void(int)> output_changed_;
    canopen::DigitalInputs digital_inputs_;
    canopen::DigitalOutputs digital_outputs_;
    canopen::AnalogInputs analog_inputs_;
    canopen::AnalogOutputs analog_outputs_;
    std::array<std::vector<int>, areas> owners_;               // of each byte or channel
    std::array<std::vector<const Signal*>, areas> terminals_;  // of each bit or channel
    std::vector<std::int64_t> last_sent_;                      // of each analog input
    std::array<int, areas> declared_{};
    bool offers_all_ = false;
};

}  // namespace canisle::br_x20
