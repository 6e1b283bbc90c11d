// Four triac couplers that fire in step with the mains, and the power triacs that a scenario puts behind
// them.
#include "models/br2003/modules/module.hpp"
#include "models/parts/mains.hpp"

namespace canisle::br2003 {

namespace {

using parts::PhaseWindow;
using Role = SignalSpec::Role;

constexpr PhaseWindow fixed_window{16.2, 163.8};
constexpr Spread coupler_delay{0us, 200us, 200us};

parts::PowerTriac read_triac(const Json& entry) {
    struct Key {
        const char* name;
        Unit unit;
        double parts::PowerTriac::*member;
        bool may_be_zero = true;
    };
    using Triac = parts::PowerTriac;
    static constexpr Key keys[] = {{"mains_voltage", Unit::volt, &Triac::mains_volts, false},
                                   {"load", Unit::ohm, &Triac::load_ohms, false},
                                   {"gate_current", Unit::ampere, &Triac::gate_amperes},
                                   {"gate_voltage", Unit::volt, &Triac::gate_volts},
                                   {"latching_current", Unit::ampere, &Triac::latching_amperes},
                                   {"holding_current", Unit::ampere, &Triac::holding_amperes},
                                   {"on_state_voltage", Unit::volt, &Triac::on_state_volts},
                                   {"snubber", Unit::ohm, &Triac::snubber_ohms},
                                   {"gate_resistor", Unit::ohm, &Triac::gate_ohms, false}};
    std::vector<std::string> names;
    for (const Key& key : keys) names.emplace_back(key.name);
    entry.allow_keys(names);
    (void)entry.at("mains_voltage");
    (void)entry.at("load");
    Triac triac;
    for (const Key& key : keys) {
        const Json* given = entry.find(key.name);
        if (given == nullptr) continue;
        const double value = triac.*key.member = given->as_quantity(key.unit).value;
        if (value < 0 || (value == 0 && !key.may_be_zero))
            given->fail(std::string{key.name} +
                        (key.may_be_zero ? " must not be negative" : " must be above 0"));
    }
    return triac;
}

// A power triac and its load, as the signals of one channel.
class Load {
public:
    Load(Slot& slot, const std::string& channel, const parts::PowerTriac& triac, parts::Mains& mains)
        : triac_(triac),
          mains_(mains),
          conducting_(slot.terminal("conducting" + channel)),
          misfiring_(slot.terminal("misfiring" + channel)),
          firing_(slot.terminal("firing_angle" + channel)),
          extinction_(slot.terminal("extinction_angle" + channel)),
          voltage_(slot.terminal("voltage" + channel)),
          power_(slot.terminal("power" + channel)) {}

    static void add_terminals(Slot& slot, const std::vector<int>& channels) {
        for (const TerminalSpec& spec :
             {terminal::logic("conducting", Role::status, "1 while the power triac conducts", channels),
              terminal::logic("misfiring", Role::status, "1 while its gate is driven in vain", channels),
              terminal::analog("firing_angle", Role::status, Unit::none, {}, "Degrees at which it latches",
                               channels),
              terminal::analog("extinction_angle", Role::status, Unit::none, {},
                               "Degrees at which it drops out", channels),
              terminal::analog("voltage", Role::status, Unit::volt, volts(0), "RMS voltage at the load",
                               channels),
              terminal::analog("power", Role::status, Unit::watt, watts(0), "Power in the load", channels)}) {
            slot.add_terminals(spec);
        }
    }

    void follow(PhaseWindow gate) {
        const PhaseWindow on = triac_.conduction(gate);
        conducting_.drive(on.empty() ? Waveform::level(false)
                                     : Waveform::pulses(mains_.window(on.from, on.to)));
        misfiring_.set_level(on.empty() && !gate.empty());
        firing_.set({on.from});
        extinction_.set({on.to});
        voltage_.set(volts(triac_.rms_volts(on)));
        power_.set(watts(triac_.power_watts(on)));
    }

private:
    parts::PowerTriac triac_;
    parts::Mains& mains_;
    Signal& conducting_;
    Signal& misfiring_;
    Signal& firing_;
    Signal& extinction_;
    Signal& voltage_;
    Signal& power_;
};

class Do164 final : public ScrewIn {
public:
    explicit Do164(Slot& slot)
        : ScrewIn(slot, {.code = 0x3C,
                         .deciwatts = 6,
                         .inputs = {"status"},
                         .outputs = numbered("do", 4),
                         .length_given = true}),
          phase_control_(slot.options().flag("phase_control")),
          pulse_(slot.options().duration("firing_pulse")),
          sync_time_(slot.options().duration("sync_time")),
          delay_(slot.timing().pick(parts::given_or(slot, "coupler_delay", coupler_delay))),
          mains_(slot.terminal("mains")),
          sync_(mains_.scheduler().clock(),
                [this] {
                    synchronised_ = was_synchronised_ = true;
                    fire();
                    notify();
                }),
          mains_watch_(mains_.changed.subscribe([this] { follow_mains(); })) {
        const std::vector<Signal*> terminals = slot.row("do");
        for (std::size_t index = 0; index < channels_.size(); ++index) {
            Channel& channel = channels_[index];
            channel.terminal = terminals[index];
            channel.gate.emplace(mains_, *channel.terminal, [this, &channel] { follow_gate(channel); });
            channel.fault_watch =
                channel.terminal->on_waveform([this, &channel](const Waveform&) { follow_gate(channel); });
        }
        if (slot.options().given("triacs")) add_loads(slot.options().value("triacs"));
    }

    Word16 read(std::size_t /*word*/) override {
        const bool out_of_range = !in_range() && (was_synchronised_ || mains_.frequency() > 0);
        return with_undefined(
            flag(out_of_range, 5) | flag(!synchronised_ && !(out_of_range && was_synchronised_), 4), 0xFFCF);
    }

    void write(std::size_t word, Word16 value) override {
        channels_[word].word = value;
        fire();
    }

    [[nodiscard]] std::string hint() const override {
        if ((setup() & 0xFF) == 0) return "keeps its outputs off until parameter 28 gives them a mode";
        return in_range() ? "" : "keeps its outputs off without 30 to 80 Hz at its terminal \"mains\"";
    }

private:
    struct Channel {
        Signal* terminal = nullptr;
        Word16 word = 0;
        std::optional<parts::PhaseSwitch> gate;
        std::optional<Load> load;
        Subscription fault_watch;
    };

    void add_loads(const Json& triacs) {
        triacs.allow_keys(numbered("do", 4));
        std::vector<int> numbers;
        for (int number = 1; number <= 4; ++number) {
            if (triacs.find("do" + std::to_string(number)) != nullptr) numbers.push_back(number);
        }
        if (numbers.empty()) return;
        Load::add_terminals(slot_, numbers);
        for (const int number : numbers) {
            const std::string name = std::to_string(number);
            channels_[number - 1].load.emplace(slot_, name, read_triac(triacs.at("do" + name)), mains_);
        }
    }

    [[nodiscard]] bool in_range() const { return mains_.frequency() >= 30 && mains_.frequency() <= 80; }
    [[nodiscard]] double degrees(Duration time) const { return in_seconds(time) * mains_.frequency() * 360; }

    void reset() override {
        synchronised_ = was_synchronised_ = false;
        sync_.stop();
        for (Channel& channel : channels_) channel.word = 0;
        follow_mains();
    }

    void configured(int /*word*/, std::uint32_t /*before*/) override { fire(); }

    void follow_mains() {
        if (!in_range() || !powered()) {
            synchronised_ = false;
            sync_.stop();
        } else if (!synchronised_ && !sync_.running()) {
            sync_.start(sync_time_);
        }
        fire();
        notify();
    }

    [[nodiscard]] PhaseWindow window_of(std::size_t index) const {
        const unsigned mode = (setup() >> (2 * index)) & 3;
        const Word16 word = channels_[index].word;
        // With bit 8, channel 4 carries the zero crossings inwards.
        if (mode != 1 || (index == 3 && bit(setup(), 8))) return {};
        if (!phase_control_) return bit(word, 0) ? fixed_window : PhaseWindow{};
        if (word == 0) return {};
        return {word / 100.0, std::min(180.0, word / 100.0 + degrees(pulse_))};
    }

    void fire() {
        for (std::size_t index = 0; index < channels_.size(); ++index) {
            parts::PhaseSwitch& gate = *channels_[index].gate;
            synchronised_ ? gate.set(window_of(index)) : gate.cut();
        }
    }

    void follow_gate(Channel& channel) {
        if (!channel.load) return;
        const TerminalFaults& faults = channel.terminal->faults();
        PhaseWindow gate = channel.gate->window();
        if (!gate.empty()) gate = {gate.from + degrees(delay_), gate.to + degrees(delay_)};
        if (faults.stuck || faults.open)
            gate = channel.terminal->level() && mains_.frequency() > 0 ? PhaseWindow::whole() : PhaseWindow{};
        channel.load->follow(gate);
    }

    bool phase_control_;
    Duration pulse_;
    Duration sync_time_;
    Duration delay_;
    parts::Mains mains_;
    std::array<Channel, 4> channels_;
    bool synchronised_ = false;
    bool was_synchronised_ = false;
    Timer sync_;
    Subscription mains_watch_;
};

}  // namespace

constexpr ScrewInType do164{
    [](ModelSpec& model) {
        model.terminals = {terminal::digital_outputs({1, 2, 3, 4}, false), terminal::mains()};
        model.terminals.front().help = "1 while the triac coupler is driven";
        model.options = {
            option::flag("phase_control", false,
                         "Stands in for a CPU's timing unit, which no CAN island has: each data word is a "
                         "firing angle in "
                         "0.01 degrees, and 0 is off"),
            option::assumed(option::duration("firing_pulse", 300us, 250us, 10ms,
                                             "Length of the gate pulse with phase_control")),
            option::assumed(option::duration("sync_time", 200ms, 0ms, 10s,
                                             "Until the outputs are in step with the mains")),
            option::structure(
                "triacs",
                "Power triacs behind the outputs: {\"do1\": {\"mains_voltage\", \"load\", \"gate_current\", "
                "\"gate_voltage\", "
                "\"latching_current\", \"holding_current\", \"on_state_voltage\", \"snubber\", "
                "\"gate_resistor\"}}. Each adds the "
                "signals conductingN, misfiringN, firing_angleN, extinction_angleN, voltageN and powerN")};
        parts::declare_time(model, "coupler_delay", coupler_delay, "From an output to its power triac's gate",
                            false);
        model.figures = {{"Firing window", "16.2 to 163.8 degrees"}, {"Mains", "30 to 80 Hz"}};
    },
    [](Slot& slot) -> std::unique_ptr<ScrewIn> { return std::make_unique<Do164>(slot); }};

}  // namespace canisle::br2003
