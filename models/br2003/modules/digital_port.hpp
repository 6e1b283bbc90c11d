// The eight digital channels at one module address. A module with sixteen has two.
#pragma once

#include <optional>

#include "models/parts/digital_inputs.hpp"
#include "models/parts/protected_outputs.hpp"
#include "models/parts/relays.hpp"

namespace canisle::br2003 {

struct DigitalType {
    std::uint8_t id = 0;  // the B&R ID code
    int deciwatts = 0;
    int inputs = 0;
    int outputs = 0;
    parts::InputFigures input{};
    Thresholds thresholds{};
    double nominal_volts = 24;
    parts::OutputFigures transistors{};
    std::optional<parts::RelayFigures> relays{};
    bool shared_pins = false;      // each channel is an input or an output, by the output mask
    bool names_channel = false;    // its status tells which output is faulty
    bool shows_back_feed = false;  // a voltage on an output that is off puts the OK LED out
    bool two_input_groups = false;
    Duration least_period{};  // at the outputs' highest rated switching frequency
    Duration refresh{};       // from the backplane to the driver
};

// Its terminals and options.
void declare(ModelSpec& model, const DigitalType& type);

// Outputs of which a counter's comparator can take over the first.
class SharedOutputs {
public:
    SharedOutputs(Slot& slot, const std::vector<Signal*>& terminals, const parts::OutputFigures& figures,
                  std::function<void()> changed)
        : drivers(slot, terminals, figures, std::move(changed)) {}

    void write(parts::Word levels);
    void take_over(std::optional<bool> level);

    parts::ProtectedOutputs drivers;

private:
    parts::Word written_ = 0;
    std::optional<bool> first_;
};

class DigitalPort {
public:
    struct Status {
        bool supply_good = true;
        bool output_fault = false;
        int faulty_channel = 0;    // from 1; 0 if the module does not tell
        bool wrong_level = false;  // an output reads back otherwise than it was set
    };

    // `half` is 1 for the channels 9 to 16.
    DigitalPort(Slot& slot, DigitalType type, int half);

    [[nodiscard]] std::uint8_t code() const { return type_.id & 0x1F; }
    [[nodiscard]] bool has_inputs() const { return inputs_.has_value(); }
    [[nodiscard]] bool has_outputs() const { return type_.outputs > 0; }
    [[nodiscard]] bool shares_pins() const { return type_.shared_pins; }
    [[nodiscard]] bool names_channel() const { return type_.names_channel; }
    [[nodiscard]] Duration least_period() const { return type_.least_period; }
    [[nodiscard]] int channels() const { return std::min(8, std::max(type_.inputs, type_.outputs)); }
    [[nodiscard]] int first_channel() const { return 1 + 8 * half_; }

    // The second half of an input module has no status byte of its own.
    [[nodiscard]] bool reports() const { return half_ == 0 || has_outputs(); }

    // The logical double modules divide their power between their two addresses.
    [[nodiscard]] int deciwatts() const {
        return type_.inputs > 8 ? (type_.deciwatts + 1 - half_) / 2 : type_.deciwatts;
    }

    [[nodiscard]] std::uint8_t read() const;
    void write(std::uint8_t levels);

    // What was written; where the pins are shared, their levels.
    [[nodiscard]] std::uint8_t read_back() const;
    [[nodiscard]] Status status() const;

    // With shared pins, the channels that are outputs.
    void set_output_mask(std::uint8_t mask);

    // For the counters of a combination module.
    parts::DigitalInputs& inputs() { return *inputs_; }
    SharedOutputs& outputs() { return *transistors_; }
    std::function<void()> outputs_changed;

    std::function<void()> changed;

private:
    [[nodiscard]] std::vector<Signal*> own(std::string_view row) const;
    [[nodiscard]] bool supply_good() const;
    void notify();
    [[nodiscard]] parts::Word grounded() const;
    void show_leds();

    Slot& slot_;
    DigitalType type_;
    int half_;
    std::vector<Signal*> all_outputs_;
    Signal* ok_led_;
    Signal* group_led_;
    std::optional<parts::DigitalInputs> inputs_;
    std::optional<SharedOutputs> transistors_;
    std::optional<parts::Relays> relays_;
    parts::SupplyMonitor supply_;
    parts::SupplyMonitor second_supply_;
    std::uint8_t written_ = 0;
    std::uint8_t output_mask_ = 0;
    Timer refresh_;
};

}  // namespace canisle::br2003
