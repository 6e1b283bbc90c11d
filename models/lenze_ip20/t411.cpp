// The SSI interface. On the backplane, byte 0 is the status or control byte and bytes 1 to 3 the value; the
// gateway arranges them as 4104h says.
#include <optional>

#include "models/lenze_ip20/module.hpp"
#include "models/lenze_ip20/output_stage.hpp"

namespace canisle::lenze_ip20 {
namespace {

constexpr std::uint32_t highest_position = 0xFFFFFF;

parts::InputFigures pin_inputs() { return input_figures(100us, true); }
// Without a delay, a new value and the status that it causes reach the master in one frame.
parts::OutputFigures pin_outputs() { return output_figures(0.5, {}); }

std::uint32_t from_gray(std::uint32_t word) {
    for (int shift = 16; shift > 0; shift /= 2) word ^= word >> shift;
    return word;
}

class T411 final : public Module {
public:
    T411(Slot& slot, Changed changed)
        : changed_(std::move(changed)),
          position_(slot.terminal("position")),
          clocks_per_word_(slot.options().integer("clocks_per_word")),
          word_over_(position_.scheduler().clock(), [this] { take_word(); }),
          inputs_(slot, pin_inputs(), [this] { request_word(); }),
          outputs_(slot, pin_outputs(), [this] { request_word(); }),
          position_watch_(position_.on_change([this] { request_word(); })) {}

    void set_powered(bool /*powered*/) override {
        running_ = false;
        word_over_.stop();
        setpoints_ = {};
        value_ = 0;
        outputs_->write(0);
    }

    // Only a loss of power clears the setpoints.
    void restart() override {}

    bool configure(const Image& parameters) override {
        const std::uint8_t baud = parameters.bytes[2];
        word_time_ = time_of(clocks_per_word_, baud == 1 ? 100'000 : baud == 3 ? 600'000 : 300'000);
        is_gray_ = (parameters.bytes[3] & 0x01) != 0;
        can_hold_ = (parameters.bytes[3] & 0x04) != 0;
        running_ = true;
        take_word();
        return true;
    }

    Sample read() override {
        Sample sample;
        sample.image.put(0, 1, inputs_.word() | outputs_->read_back());
        sample.image.put(1, 3, value_);
        return sample;
    }

    void write(const Image& outputs) override {
        for (std::size_t pin = 0; pin < setpoints_.size(); ++pin) {
            if (parts::has_bit(outputs.bytes[0], pin))
                setpoints_[pin] = {outputs.get(1, 3), parts::has_bit(outputs.bytes[0], 3)};
        }
        request_word();
    }

private:
    struct Setpoint {
        std::uint32_t value;
        bool high_below;
    };

    void request_word() {
        if (running_ && !word_over_.running()) word_over_.start(word_time_);
    }

    void take_word() {
        const bool is_held = can_hold_ && setpoints_[0] && parts::has_bit(inputs_.word(), 0);
        // The encoder runs on the module's supply.
        if (!is_held && outputs_->supply_good()) {
            const auto word = static_cast<std::uint32_t>(position_.value().value) & highest_position;
            value_ = is_gray_ ? from_gray(word) : word;
        }
        parts::Word levels = 0;
        for (std::size_t pin = 0; pin < setpoints_.size(); ++pin) {
            const std::optional<Setpoint>& setpoint = setpoints_[pin];
            if (setpoint && (setpoint->high_below ? value_ < setpoint->value : value_ > setpoint->value))
                levels |= parts::bit_of(pin);
        }
        if (levels != outputs_->commanded()) outputs_->write(levels);
        changed_();
    }

    Changed changed_;
    Signal& position_;
    std::uint64_t clocks_per_word_;
    bool running_ = false;
    bool is_gray_ = false;
    bool can_hold_ = false;
    Duration word_time_{};
    std::uint32_t value_ = 0;
    std::array<std::optional<Setpoint>, 2> setpoints_;
    Timer word_over_;
    parts::DigitalInputs inputs_;
    OutputStage outputs_;
    Subscription position_watch_;
};

}  // namespace

void declare_t411(ModelSpec& model) {
    model.terminals.push_back(terminal::integer("position", SignalSpec::Role::setting, 0, highest_position,
                                                "The word that the encoder shifts out"));
    model.terminals.push_back(terminal::digital_inputs(terminal::channels(0, 2), {7, 13}));
    model.options.push_back(option::assumed(option::integer(
        "clocks_per_word", 25, 24, 1000, "How long reading the encoder takes, with its pause")));
    parts::declare(model, pin_inputs());
    OutputStage::declare(model, 2, pin_outputs());
}

std::unique_ptr<Module> make_t411(Slot& slot, Module::Changed changed) {
    return std::make_unique<T411>(slot, std::move(changed));
}

}  // namespace canisle::lenze_ip20
