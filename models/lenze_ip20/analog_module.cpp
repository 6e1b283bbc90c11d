// The modules T310 to T330: their parameter bytes, diagnostics and LEDs.
#include <deque>

#include "models/lenze_ip20/analog_input.hpp"
#include "models/lenze_ip20/module.hpp"
#include "sim/island/terminals.hpp"

namespace canisle::lenze_ip20 {
namespace {

using enum Converter;

constexpr std::size_t first_function_byte = 2;
constexpr std::size_t first_option_byte = 6;
constexpr std::uint8_t alarm_enabled = 0x40;
constexpr std::uint8_t keep_function = 0x00;
constexpr std::uint8_t switched_off = 0xFF;

// By bits 0 to 3 of an option byte. The times are the technical data's, which the rates would undercut.
struct Speed {
    Duration per_channel;
    int bits;
};
constexpr std::array<Speed, 8> speeds{
    {{84ms, 16}, {54ms, 16}, {36ms, 15}, {28ms, 14}, {26ms, 12}, {26ms, 10}, {290ms, 16}, {150ms, 16}}};
constexpr Speed fixed_speed{2ms, 12};

bool has_options(Converter converter) { return converter == t310 || converter == t330; }
bool has_alarm(Converter converter) { return has_options(converter) || converter == t320; }

parts::AnalogOutputFigures converter_figures(Converter converter) {
    // The small modules take 450 us for each of their four channels.
    return {.conversion = has_alarm(converter) ? Spread::exactly(10ms) : Spread{450us, 450us, 1800us},
            .most_amperes = converter == t321 ? 0.006 : 0.01};
}

Units units_of(Converter converter) {
    if (converter == t310) return {Unit::volt, Unit::ampere, Unit::ohm, Unit::celsius};
    if (converter == t311 || converter == t321) return Unit::volt;
    if (converter == t312 || converter == t322) return Unit::ampere;
    return {Unit::volt, Unit::ampere};
}

class AnalogModule final : public Module {
public:
    AnalogModule(Slot& slot, const AnalogType& type, Changed changed)
        : type_(type),
          changed_(std::move(changed)),
          scheduler_(slot.terminal(type.inputs > 0 ? "ai0" : "ao0").scheduler()) {
        SignalFunction::Surroundings surroundings;
        if (type.converter == t310) {
            surroundings = {slot.options().quantity("lead_resistance"),
                            slot.options().quantity("terminal_temperature")};
            for (int i = 0; i < type.inputs; ++i)
                leds_.push_back(&slot.terminal("led.f" + std::to_string(i)));
        } else if (type.converter != t321) {
            leds_.push_back(&slot.terminal(type.inputs > 0 ? "led.f" : "led.m3"));
        }
        supply_led_ = slot.find_terminal("led.l");
        takes_magnitudes_ = type.inputs > 0 && slot.options().flag("profibus_functions");
        for (Signal* terminal : slot.row("ai"))
            inputs_.emplace_back(*terminal, surroundings, [this] { update(); });
        if (type.outputs > 0) outputs_.emplace(slot, converter_figures(type.converter), [this] { update(); });
        for (int i = 0; i < type.inputs + type.outputs; ++i)
            codes_[i] = i < type.inputs ? type.input_function : type.output_function;
        show_leds();
    }

    void set_powered(bool powered) override {
        powered_ = powered;
        flags_ = 0;
        refused_ = false;
        for (AnalogInput& input : inputs_) input.stop();
        output_functions_ = {};
        words_ = {};
        if (outputs_) outputs_->clear();
        show_leds();
    }

    void restart() override { write({}); }

    bool configure(const Image& parameters) override {
        flags_ = parameters.bytes[0];
        refused_ = false;
        start_inputs(parameters);
        for (int i = 0; i < type_.outputs; ++i) {
            const std::uint8_t code = take_code(parameters, type_.inputs + i, type_.converter == t330);
            output_functions_[i] = output_function(type_.converter, code);
            refused_ |= output_functions_[i] == nullptr && code != switched_off && code != keep_function;
        }
        write(words_);
        update();
        return !refused_;
    }

    // Only the ranges are said to wait for the next initialisation.
    bool reconfigure(const Image& parameters) override {
        flags_ = parameters.bytes[0];
        update();
        return !refused_;
    }

    Sample read() override {
        Sample sample;
        for (std::size_t i = 0; i < inputs_.size(); ++i) {
            const AnalogInput& input = inputs_[i];
            if (input.function() == nullptr) continue;
            parts::Scale::Counts counts = input.counts();
            if (flips_sign_ && input.is_beyond_limits()) counts.value = -counts.value;
            sample.image.put(2 * i, 2, input.function()->word_of(counts, internal_fault_));
        }
        if (has_alarm(type_.converter) && (flags_ & alarm_enabled) != 0) sample.diagnostics = diagnostics();
        return sample;
    }

    void write(const Image& outputs) override {
        words_ = outputs;
        for (int i = 0; i < type_.outputs; ++i) {
            const SignalFunction* function = output_functions_[i];
            const auto word = static_cast<std::int16_t>(outputs.get(std::size_t{2} * i, 2));
            Quantity value;
            if (function != nullptr) {
                value = function->output_for(word);
                if (flips_sign_ && (word > function->scale.most || word < function->scale.least))
                    value = function->output_for(static_cast<std::int16_t>(~word));
            }
            outputs_->write(i, value);
        }
    }

    void set_fault(const std::string& name, bool active) override {
        if (name == "sign_flip") flips_sign_ = active;
        if (name == "internal_fault") internal_fault_ = active;
        write(words_);
        update();
    }

private:
    std::uint8_t take_code(const Image& parameters, int channel, bool can_keep) {
        const std::uint8_t code = parameters.bytes[first_function_byte + channel];
        if (code != keep_function || !can_keep) codes_[channel] = code;
        return codes_[channel];
    }

    // Switched off if the module refuses the function or the options.
    AnalogInput::Setup setup_of(const Image& parameters, int channel) {
        const std::uint8_t code = take_code(parameters, channel, true);
        if (code == switched_off) return {};
        const SignalFunction* function = input_function(type_.converter, code);
        const unsigned options =
            parameters.bytes[first_option_byte + channel] & (type_.converter == t310   ? 0xFF
                                                             : type_.converter == t330 ? 0x0F
                                                                                       : 0);
        const unsigned speed_code = options & 0x0F;
        const unsigned selection = options >> 4 & 3;
        const unsigned hysteresis = options >> 6;
        // A four-wire sensor takes the terminals of two inputs.
        if (function == nullptr ||
            (function->format == SignalFunction::Format::s5_magnitude && !takes_magnitudes_) ||
            (function->wiring == SignalFunction::Wiring::four_wire && channel % 2 != 0) ||
            speed_code >= speeds.size() || selection == 3 || hysteresis == 3) {
            refused_ = true;
            return {};
        }
        const Speed speed = has_options(type_.converter) ? speeds[speed_code] : fixed_speed;
        return {function, speed.per_channel, speed.bits, std::max(1U, 3 * selection),
                static_cast<int>(8 * hysteresis)};
    }

    // The active inputs share one converter.
    void start_inputs(const Image& parameters) {
        std::array<AnalogInput::Setup, 4> setups{};
        Duration cycle{};
        for (int i = 0; i < type_.inputs; ++i) {
            setups[i] = setup_of(parameters, i);
            cycle += setups[i].conversion;
        }
        Time next = scheduler_.now();
        for (int i = 0; i < type_.inputs; ++i) {
            next += setups[i].conversion;
            inputs_[i].start(setups[i], next, cycle);
        }
    }

    [[nodiscard]] bool has_output_fault() const {
        return outputs_ && (outputs_->overloaded() | outputs_->open_wires()) != 0;
    }
    [[nodiscard]] bool lacks_supply() const { return outputs_ && !outputs_->supply_good(); }

    [[nodiscard]] std::uint8_t diagnostics() const {
        using namespace diagnostic;
        const bool is_t330 = type_.converter == t330;
        bool channel_fault = has_output_fault();
        for (std::size_t i = 0; i < inputs_.size(); ++i) {
            const AnalogInput& input = inputs_[i];
            channel_fault |= is_t330 ? input.has_broken_loop() && parts::has_bit(flags_, i)
                                     : input.has_broken_loop() || input.is_beyond_limits();
        }
        unsigned bits = channel_fault ? external | channel : 0;
        if (lacks_supply()) bits |= is_t330 ? external | no_supply : external;
        if (refused_ && is_t330) bits |= bad_parameters;
        return static_cast<std::uint8_t>(bits != 0 || internal_fault_ ? bits | module_fault : 0);
    }

    void show_leds() {
        bool lit = false;
        for (std::size_t i = 0; i < inputs_.size(); ++i) {
            const AnalogInput& input = inputs_[i];
            if (type_.converter == t310)
                leds_[i]->set_text(input.has_over_40_milliamperes() ? "blinking"
                                   : input.has_broken_loop()        ? "on"
                                                                    : "off");
            lit |= input.has_broken_loop() || (!has_options(type_.converter) && input.is_beyond_limits());
        }
        if (supply_led_ != nullptr) supply_led_->set_text(lacks_supply() ? "off" : "on");
        if (type_.converter == t310 || type_.converter == t321) return;
        if (type_.converter == t330) lit = powered_ && (lit || lacks_supply() || outputs_->open_wires() != 0);
        // M3 runs on the field supply, so it can tell that the gateway has none.
        if (inputs_.empty()) lit = !lacks_supply() && (!powered_ || has_output_fault());
        leds_[0]->set_text(lit ? "on" : "off");
    }

    void update() {
        show_leds();
        changed_();
    }

    const AnalogType& type_;
    Changed changed_;
    Scheduler& scheduler_;
    std::vector<Signal*> leds_;
    Signal* supply_led_ = nullptr;
    std::deque<AnalogInput> inputs_;
    std::optional<parts::AnalogOutputs> outputs_;
    std::array<std::uint8_t, 4> codes_{};  // the module keeps them without power
    std::array<const SignalFunction*, 4> output_functions_{};
    Image words_;
    std::uint8_t flags_ = 0;  // parameter byte 0
    bool powered_ = false;
    bool refused_ = false;
    bool takes_magnitudes_ = false;
    bool flips_sign_ = false;
    bool internal_fault_ = false;
};

}  // namespace

void declare_analog(ModelSpec& model, const AnalogType& type) {
    if (type.inputs > 0) {
        model.terminals.push_back(
            terminal::analog_inputs(terminal::channels(0, type.inputs), units_of(type.converter)));
        model.options.push_back(option::assumed(
            option::flag("profibus_functions", false,
                         "It also takes the sign-and-magnitude functions listed for PROFIBUS")));
        model.figures.emplace_back("Conversion of one input",
                                   has_options(type.converter) ? "26 to 290 ms" : "2 ms");
    }
    if (type.outputs > 0) {
        model.terminals.push_back(terminal::analog_outputs(terminal::channels(0, type.outputs),
                                                           units_of(type.converter), type.converter != t322));
        model.terminals.push_back(terminal::supply());
        parts::declare(model, converter_figures(type.converter));
    }
    if (type.converter == t310) {
        for (int i = 0; i < type.inputs; ++i)
            model.terminals.push_back(terminal::led("f" + std::to_string(i), {"off", "on", "blinking"},
                                                    "On for a broken 4 to 20 mA loop, blinking above 40 mA"));
        model.options.push_back(option::quantity("lead_resistance", ohms(0), 0, 1000,
                                                 "Of both leads; it adds to two-wire measurements"));
        model.options.push_back(
            option::quantity("terminal_temperature", celsius(25), -40, 100,
                             "The internal cold junction, for an input given as a voltage"));
    } else if (type.inputs > 0) {
        model.terminals.push_back(terminal::led(
            "f", {"off", "on"},
            type.outputs > 0 ? "F: no supply, or a broken loop" : "F: an input is out of range"));
    } else if (type.converter != t321) {
        model.terminals.push_back(terminal::led(
            "m3", {"off", "on"}, "M3: a short circuit, a broken loop, or the gateway has no power"));
    }
    if (type.converter == t321 || type.converter == t322)
        model.terminals.push_back(terminal::led("l", {"off", "on"}, "L+: the supply is there"));
    model.faults = {
        {"sign_flip", "Values beyond the limits change their sign"},
        {"internal_fault", "The module reports a fault of its own, in S5 bit 1 and in its diagnostics"},
        {"process_alarm",
         "The module raises a process alarm",
         {option::integer("data", 0, 0, UINT32_MAX, "The four diagnostic bytes, byte 0 lowest")}}};
}

std::unique_ptr<Module> make_analog(Slot& slot, const AnalogType& type, Module::Changed changed) {
    return std::make_unique<AnalogModule>(slot, type, std::move(changed));
}

}  // namespace canisle::lenze_ip20
