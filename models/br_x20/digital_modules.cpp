// Supply modules, digital inputs, transistor, relay and triac outputs, and the X67's built-in I/O.
#include <algorithm>
#include <deque>
#include <utility>

#include "models/br_x20/module.hpp"
#include "models/br_x20/switching.hpp"
#include "models/parts/counter.hpp"
#include "models/parts/mains.hpp"
#include "models/parts/meters.hpp"
#include "models/parts/relays.hpp"

namespace canisle::br_x20 {

namespace {

using enum Direction;
using enum ModuleType::Source;
using Use = Register::Use;

constexpr int input_register = 0;
constexpr int output_register = 2;
constexpr int filter_register = 18;
constexpr int status_register = 30;

constexpr parts::RelayFigures relay_figures{.times_assumed = true};
constexpr parts::InputFigures x67_inputs{parts::at_most(70us), parts::at_most(70us)};

int bytes_for(std::size_t channels) { return static_cast<int>(channels + 7) / 8; }

Duration filter_time(U32 value) { return 100us * std::min<U32>(value, 250); }

class SupplyModule final : public Module {
public:
    SupplyModule(Slot& slot, Wake wake) : Module(slot, std::move(wake)) {
        for (const int number : {status, bus_current, bus_voltage}) add({number, 2, input, Use::hidden});
    }

private:
    enum Number : U8 { status = 0, bus_current = 2, bus_voltage = 4 };

    void exchange() override {
        const double current = slot().options().quantity("bus_current");
        const double voltage = slot().options().quantity("bus_voltage");
        put(status, (current > 2.3 || voltage < 4.7 ? 1 : 0) | (supply_good() ? 0 : 4));
        put(bus_current, std::lround(current * 10));
        put(bus_voltage, std::lround(voltage * 10));
    }
};

class InputModule final : public Module {
public:
    InputModule(Slot& slot, const Wake& wake) : Module(slot, wake), inputs_(slot, x20_inputs, wake) {
        add_digital(input_register, input, slot.row("di"));
        add_parameter(filter_register, 1, 10);
    }

private:
    void exchange() override {
        const Duration filter = filter_time(get(filter_register));
        if (std::exchange(filter_, filter) != filter) inputs_.set_filter(filter);
        put(input_register, static_cast<U32>(inputs_.word()), bytes_for(inputs_.size()));
    }

    parts::DigitalInputs inputs_;
    Duration filter_{};
};

class TransistorModule final : public Module {
public:
    TransistorModule(Slot& slot, const Wake& wake)
        : Module(slot, wake), outputs_(slot, transistor_figures(false), wake) {
        add_digital(output_register, output, slot.row("do"));
        for (int byte = 0; byte < bytes_for(outputs_.size()); ++byte) add({status_register + byte});
    }

private:
    void exchange() override {
        const int size = bytes_for(outputs_.size());
        switch_to(outputs_, get(output_register, size));
        put(status_register, static_cast<U32>(outputs_.overloaded()), size);
        set_errors(ChannelErrors::output, outputs_.overloaded());
    }
    void halt() override { switch_to(outputs_, 0); }

    parts::ProtectedOutputs outputs_;
};

class RelayModule final : public Module {
public:
    RelayModule(Slot& slot, Wake wake) : Module(slot, std::move(wake)), relays_(slot, relay_figures) {
        add_digital(output_register, output, slot.row("do"));
    }

private:
    void exchange() override { switch_to(relays_, get(output_register)); }
    void halt() override { switch_to(relays_, 0); }

    parts::Relays relays_;
};

// X20 System User's Manual, "X20DO4623": each channel follows its bit or its percentage.
class TriacModule final : public Module {
public:
    TriacModule(Slot& slot, const Wake& wake)
        : Module(slot, wake),
          cuts_phase_(slot.options().text("control") == "phase_angle"),
          mains_(slot.terminal("mains")),
          mains_watch_(mains_.changed.subscribe([this] {
              next_wave_.stop();
              this->wake()();
          })),
          next_wave_(scheduler().clock(), [this] { fire_wave(); }) {
        for (Signal* terminal : slot.row("do")) switches_.emplace_back(mains_, *terminal);
        add_digital(output_register, output, slot.row("do"));
        for (int channel = 0; channel < channels; ++channel)
            add({first_percentage + 2 * channel, 1, output, Use::hidden});
        add_parameter(analog_channels, 1);
        add({status_register});
    }

private:
    static constexpr int channels = 4;
    static constexpr int first_percentage = 4;
    static constexpr int analog_channels = 28;
    static constexpr U32 waves_per_pattern = 24;
    static constexpr Duration lead = 1us;  // a switch must know before the crossing

    [[nodiscard]] U32 percentage(int channel) const {
        if (!has_supply()) return 0;
        if (parts::has_bit(get(analog_channels), channel))
            return std::min<U32>(get(first_percentage + 2 * channel), 100);
        return parts::has_bit(get(output_register), channel) ? 100 : 0;
    }
    [[nodiscard]] U32 waves(int channel) const {
        return std::min(percentage(channel) / 4, waves_per_pattern);
    }
    [[nodiscard]] bool follows_pattern(int channel) const {
        return !cuts_phase_ && waves(channel) % waves_per_pattern != 0;
    }

    void exchange() override {
        for (int channel = 0; channel < channels; ++channel) {
            if (cuts_phase_) {
                set(channel, {180 - 1.8 * percentage(channel), 180});
            } else if (!follows_pattern(channel)) {
                set(channel, {0, waves(channel) == 0 ? 0.0 : 180.0});
            } else if (!next_wave_.running()) {
                await_wave();
            }
        }
        const Time now = scheduler().now();
        const bool has_mains = mains_.frequency() > 0;
        had_mains_ = had_mains_ || has_mains;
        const bool is_positive = has_mains && mains_.next_crossing(now) != mains_.next_rising_crossing(now);
        put(status_register, (is_positive ? 0x01 : 0) | (had_mains_ && !has_mains ? 0x10 : 0));
    }

    void set(int channel, parts::PhaseWindow window) {
        if (window.empty()) window = {};
        if (std::exchange(windows_.at(channel), window) != window) switches_[channel].set(window);
    }

    void await_wave() {
        if (mains_.frequency() > 0)
            next_wave_.start_at(mains_.next_rising_crossing(scheduler().now() + lead) - lead);
    }

    // Spreads a channel's full waves evenly over the pattern.
    void fire_wave() {
        wave_ = (wave_ + 1) % waves_per_pattern;
        for (int channel = 0; channel < channels; ++channel) {
            if (!follows_pattern(channel)) continue;
            const bool conducts = wave_ * waves(channel) % waves_per_pattern < waves(channel);
            set(channel, {0, conducts ? 180.0 : 0.0});
            await_wave();
        }
    }

    void halt() override {
        next_wave_.stop();
        had_mains_ = false;
        for (int channel = 0; channel < channels; ++channel) set(channel, {});
    }

    bool cuts_phase_;
    bool had_mains_ = false;
    U32 wave_ = 0;
    parts::Mains mains_;
    Subscription mains_watch_;
    Timer next_wave_;
    std::deque<parts::PhaseSwitch> switches_;
    std::array<parts::PhaseWindow, channels> windows_{};
};

class BuiltInIo final : public Module {
public:
    BuiltInIo(Slot& slot, const Wake& wake)
        : Module(slot, wake),
          reads_back_(slot.options().flag("output_read_back")),
          inputs_(slot, x67_inputs, wake),
          outputs_(slot, transistor_figures(true), wake) {
        for (std::size_t fast = 0; fast < 4 && !slot.options().given("input_delay"); ++fast)
            inputs_.set_delays(fast, parts::at_most(10us), parts::at_most(10us));
        add_digital(input_register, input, slot.row("di"));
        add_digital(output_register, output, slot.row("do"));
        for (int byte = 0; byte < bytes_for(inputs_.size()); ++byte) {
            add_parameter(direction_register + byte, 1);
            add({status_register + byte});
        }
        add_parameter(filter_register, 1);
        for (int counter = 0; counter < 2; ++counter) {
            add({first_count + 2 * counter, 2});
            add_parameter(first_counter_mode + 2 * counter, 1);
            const std::size_t pin = 2 * static_cast<std::size_t>(counter);
            // A pulse at the limit of 50 kHz is no longer than the input's delay, so counters tap ahead of
            // it.
            counters_.emplace_back(inputs_.unfiltered(pin), nullptr, parts::steps::falling, 16, wake);
            gates_.emplace_back(inputs_.unfiltered(pin + 1), nullptr, parts::IntervalMeter::Span::high, wake);
            slot.show_counts([this, counter](Slot::Counts& counts) {
                counts.emplace_back("count" + std::to_string(counter + 1), static_cast<U16>(count(counter)));
            });
        }
    }

private:
    static constexpr int first_count = 4;
    static constexpr int direction_register = 16;
    static constexpr int first_counter_mode = 20;
    static constexpr U32 clear_bit = 0x20;
    static constexpr U32 gate_bit = 0x40;

    void begin() override { modes_.fill(UINT32_MAX); }
    void halt() override { switch_to(outputs_, 0); }

    void exchange() override {
        const int size = bytes_for(inputs_.size());
        const Duration filter = filter_time(get(filter_register) & ~1U);
        if (std::exchange(filter_, filter) != filter) inputs_.set_filter(filter);
        const Word is_output = get(direction_register, size);
        switch_to(outputs_, get(output_register, size) & is_output);
        const Word driven = reads_back_ ? outputs_.read_back() & is_output : 0;
        put(input_register, static_cast<U32>((inputs_.word() & ~is_output) | driven), size);
        put(status_register, static_cast<U32>(outputs_.overloaded()), size);
        set_errors(ChannelErrors::output, outputs_.overloaded());
        for (int counter = 0; counter < 2; ++counter) {
            set_mode(counter, get(first_counter_mode + 2 * counter));
            put(first_count + 2 * counter, count(counter));
        }
    }

    void set_mode(int counter, U32 mode) {
        if (std::exchange(modes_.at(counter), mode) == mode) return;
        counters_[counter].load(0);
        counters_[counter].set_enabled((mode & (clear_bit | gate_bit)) == 0);
        gates_[counter].restart(parts::IntervalMeter::Span::high);
    }

    U32 count(int counter) {
        constexpr std::array<std::int64_t, 4> clocks{48'000'000, 3'000'000, 187'500, 187'500};
        const U32 mode = modes_.at(counter);
        if ((mode & gate_bit) == 0) return counters_[counter].value();
        // There is one timer, and the first counter has the first claim.
        if ((mode & clear_bit) != 0 || (counter == 1 && (modes_[0] & gate_bit) != 0)) return 0;
        const auto pulse = gates_[counter].last();
        return pulse ? static_cast<U32>(pulse->ticks(clocks.at(mode & 3))) : 0;
    }

    bool reads_back_;
    parts::DigitalInputs inputs_;
    parts::ProtectedOutputs outputs_;
    std::deque<parts::Counter> counters_;
    std::deque<parts::IntervalMeter> gates_;
    std::array<U32, 2> modes_{};
    Duration filter_{};
};

void declare_supply(ModelSpec& model) {
    using namespace option;
    model.options.push_back(
        option::assumed(quantity("bus_current", amperes(0.5), 0, 10, "Load on the X2X Link supply")));
    model.options.push_back(
        option::assumed(quantity("bus_voltage", volts(5), 0, 10, "Voltage of the X2X Link supply")));
}

auto with_inputs(int count) {
    return [count](ModelSpec& model) {
        model.terminals.push_back(terminal::digital_inputs(terminal::channels(1, count)));
        parts::declare(model, x20_inputs);
        model.figures.emplace_back("Input filter", "0 to 25 ms in register 18, default 1 ms");
    };
}

auto with_transistors(int count) {
    return [count](ModelSpec& model) {
        model.terminals.push_back(terminal::digital_outputs(terminal::channels(1, count)));
        parts::declare(model, transistor_figures(false));
    };
}

void declare_relays(ModelSpec& model) {
    model.terminals.push_back(terminal::digital_outputs(terminal::channels(1, 4)));
    parts::declare(model, relay_figures, terminal::channels(1, 4));
}

void declare_triacs(ModelSpec& model) {
    model.terminals.push_back(terminal::digital_outputs(terminal::channels(1, 4), false));
    model.terminals.push_back(terminal::mains());
    model.options.push_back(
        option::choice("control", {"full_wave", "phase_angle"},
                       "What a percentage sets: so many of 24 full waves, or that share of each half-wave"));
}

auto with_pins(int count) {
    return [count](ModelSpec& model) {
        model.terminals.push_back(terminal::digital_inputs(terminal::channels(1, count)));
        model.terminals.push_back(terminal::digital_outputs(terminal::channels(1, count)));
        parts::declare(model, x67_inputs);
        parts::declare(model, transistor_figures(true));
        model.options.push_back(option::assumed(option::flag(
            "output_read_back", true, "A pin that is an output shows its level among the inputs")));
        model.figures.emplace_back("Input filter", "0 to 25 ms in steps of 0.2 ms, default 0");
        model.figures.emplace_back("Event counters", "2 of 16 bits, 50 kHz");
    };
}

}  // namespace

std::vector<ModuleType> built_in_types() {
    return {{"X67BC4321-10", "8 digital channels", 0xB528, documented, with_pins(8), build<BuiltInIo>},
            {"X67BC4321.L08-10", "16 digital channels on M8", 0xB529, documented, with_pins(16),
             build<BuiltInIo>},
            {"X67BC4321.L12-10", "16 digital channels on M12", 0xB52A, documented, with_pins(16),
             build<BuiltInIo>}};
}

std::vector<ModuleType> digital_types() {
    return {{"X20PS9400", "Supply module of a bus controller", 0x1F8C, assumed, declare_supply,
             build<SupplyModule>},
            {"X20PS9402", "Supply module of a bus controller, not isolated", 0xA389, assumed, declare_supply,
             build<SupplyModule>},
            {"X20DI4371", "4 digital inputs, 24 V", 0x1B92, assumed, with_inputs(4), build<InputModule>},
            {"X20DI9371", "12 digital inputs, 24 V", 0x1B95, documented, with_inputs(12), build<InputModule>},
            {"X20DO4322", "4 transistor outputs, 24 V, 0.5 A", 0x1B97, assumed, with_transistors(4),
             build<TransistorModule>},
            {"X20DO9322", "12 transistor outputs, 24 V, 0.5 A", 0x1B9A, documented, with_transistors(12),
             build<TransistorModule>},
            {"X20DO4649", "4 relay outputs", 0xA704, assumed, declare_relays, build<RelayModule>},
            {"X20DO4623", "4 triac outputs", 0x267C, assumed, declare_triacs, build<TriacModule>}};
}

}  // namespace canisle::br_x20
