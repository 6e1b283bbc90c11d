#include "models/br2003/modules/analog.hpp"

#include "models/br2003/modules/module.hpp"

namespace canisle::br2003 {

using parts::Scale;
using Role = SignalSpec::Role;

Scale bipolar(Unit unit, int step) {
    const double end = unit == Unit::volt ? 10 : 0.02;
    return {unit, -end, end, -0x7FFF, 0x7FFF, step};
}

Scale unipolar_current(int step) { return {Unit::ampere, 0, 0.02, 0, 0x7FFF, step}; }

void declare_switches(ModelSpec& model, const std::string& row, int channels) {
    for (const std::string& name : numbered(row, channels)) {
        model.options.push_back(
            option::choice(name, {"voltage", "current"}, "Position of the channel's switch"));
    }
}

bool is_switched_to_voltage(const Slot& slot, const std::string& channel) {
    return slot.options().text(channel) == "voltage";
}

void Polyswitch::declare(ModelSpec& model) {
    model.options.push_back(option::assumed(
        option::duration("ptc_time", 10s, 10s, 1h, "From the end of an overload until the PTC fuse closes")));
}

Polyswitch::Polyswitch(const Slot& slot, Scheduler& scheduler, std::function<void()> changed)
    : cooling_time_(slot.options().duration("ptc_time")),
      changed_(changed),
      cooling_(scheduler.clock(), std::move(changed)) {}

void Polyswitch::set_overloaded(bool overloaded) {
    if (overloaded == overloaded_) return;
    overloaded_ = overloaded;
    cooling_.start(overloaded ? never : cooling_time_);
    changed_();
}

AnalogInputUnit::AnalogInputUnit(Slot& slot, Layout layout, const std::vector<Signal*>& terminals,
                                 const parts::ConverterFigures& figures, std::vector<Scale> scales)
    : ScrewIn(slot, std::move(layout)),
      inputs_(slot, terminals, figures, [this] { notify(); }),
      scales_(std::move(scales)) {}

void AnalogInputUnit::reset() { inputs_.start(powered() ? ~parts::Word{0} : 0); }

Word16 AnalogInputUnit::convert(std::size_t word, std::size_t channel) {
    const auto sample = inputs_[channel].reading();
    if (!sample) return reading(word, no_value);
    const Scale& scale = scales_[channel];
    if (sample->open_wire && (scale.unit != Unit::ampere || open_loop_shows_))
        return reading(word, above_range, Trouble::open_wire);
    const Scale::Counts counts = scale.to_counts(sample->value);
    if (counts.range == parts::Range::within) return reading(word, counts.value);
    return reading(word, counts.value,
                   counts.range == parts::Range::over ? Trouble::over_range : Trouble::under_range);
}

unsigned AnalogInputUnit::common_status() {
    unsigned status = 0;
    for (std::size_t word = 0; word < layout_.inputs.size(); ++word) {
        const bool missing = read(word) == no_value && trouble(word) == Trouble::none;
        status |= flag(missing, 11) | flag(trouble(word) != Trouble::none, static_cast<int>(word));
    }
    return status;
}

unsigned AnalogInputUnit::threshold_status(std::size_t word) {
    return flag(
        bit(setup(), 10) && static_cast<std::int16_t>(read(word)) >= static_cast<std::int16_t>(written(8)),
        7);
}

AnalogOutputUnit::AnalogOutputUnit(Slot& slot, Layout layout, const parts::AnalogOutputFigures& figures,
                                   std::vector<Scale> scales)
    : ScrewIn(slot, std::move(layout)), outputs_(slot, figures), scales_(std::move(scales)) {}

void AnalogOutputUnit::write(std::size_t word, Word16 value) {
    outputs_.write(word, scales_[word].to_quantity(static_cast<std::int16_t>(value)));
}

void AnalogOutputUnit::reset() {
    for (std::size_t word = 0; word < scales_.size(); ++word) write(word, 0);
    outputs_.clear();
}

namespace {

constexpr parts::ConverterFigures ai294_figures{Spread::exactly(1ms), false, 5000};
constexpr parts::ConverterFigures ai351_figures{Spread::exactly(250us), true, 1000};
constexpr parts::ConverterFigures four_channel_figures{Spread::exactly(375us), true, 225};
constexpr parts::AnalogOutputFigures ao352_figures{Spread::exactly(250us), true, 0.01};

TerminalSpec potentiometers(int count) {
    TerminalSpec spec = terminal::analog("pot", Role::input, Unit::none, {}, "Wiper position, from 0 to 1",
                                         terminal::channels(1, count));
    spec.signal.least = 0;
    spec.signal.most = 1;
    return spec;
}

class FourInputs : public AnalogInputUnit {
public:
    FourInputs(Slot& slot, std::uint8_t code, int deciwatts, const std::string& row,
               const parts::ConverterFigures& figures, const Scale& scale)
        : AnalogInputUnit(slot, {code, deciwatts, numbered(row, 4)}, slot.row(row), figures,
                          std::vector(4, scale)) {}

protected:
    Word16 status() override {
        return with_undefined(common_status() | threshold_status((setup() >> 8) & 3), 0xF770);
    }
};

class Ai294 final : public FourInputs {
public:
    explicit Ai294(Slot& slot)
        : FourInputs(slot, 0x22, 5, "pot", ai294_figures, {Unit::none, 0, 1, 0, 0x7FFF, 4}),
          detection_(slot.options().duration("open_wiper_time")),
          wipers_(slot.row("pot")),
          feeds_(slot.row("feed")),
          grounds_(slot.row("ground")) {
        for (Signal* ground : grounds_)
            watches_.push_back(ground->on_waveform([this](const Waveform&) { notify(); }));
        for (Signal* feed : feeds_) {
            watches_.push_back(feed->on_waveform([this](const Waveform&) { notify(); }));
            drifting_.emplace_back(feed->scheduler().clock(), [this] { notify(); });
        }
    }

    Word16 read(std::size_t word) override {
        if (grounds_[word]->faults().open) return reading(word, above_range, Trouble::open_wire);
        if (feeds_[word]->faults().open) return reading(word, no_value, Trouble::open_wire);
        // An open wiper floats, and is noticed only after a while.
        const bool open = wipers_[word]->faults().open;
        if (open != was_open_[word]) drifting_[word].start(open ? detection_ : never);
        was_open_[word] = open;
        if (!drifting_[word].running()) last_[word] = convert(word, word);
        return last_[word];
    }

private:
    void reset() override {
        FourInputs::reset();
        for (Signal* feed : feeds_) feed->set_level(powered());
        for (Signal* ground : grounds_) ground->set_level(true);
    }

    Duration detection_;
    std::vector<Signal*> wipers_;
    std::vector<Signal*> feeds_;
    std::vector<Signal*> grounds_;
    std::array<bool, 4> was_open_{};
    std::array<Word16, 4> last_{};
    std::deque<Timer> drifting_;
    std::vector<Subscription> watches_;
};

class Ai351 final : public AnalogInputUnit {
public:
    Ai351(Slot& slot, bool voltage)
        : AnalogInputUnit(slot,
                          {.code = static_cast<std::uint8_t>(voltage ? 0x02 : 0x03),
                           .inputs = {"ai1"},
                           .length_given = true},
                          {&slot.terminal("ai1"), &slot.terminal("pot1")}, ai351_figures,
                          {bipolar(voltage ? Unit::volt : Unit::ampere, 8), {}}),
          voltage_(voltage),
          fuse_(slot, slot.terminal("ai1").scheduler(), [this] { notify(); }),
          input_(slot.terminal("ai1")),
          trip_amperes_(slot.options().quantity("ptc_current")) {
        configure();
    }

    Word16 read(std::size_t word) override {
        if (reads_potentiometer()) return convert(word, 1);
        const Word16 value = convert(word, 0);
        // Once open, the fuse stays hot for as long as anything feeds it.
        const Quantity fed = input_.value();
        fuse_.set_overloaded(!voltage_ && fed.unit == Unit::ampere &&
                             std::fabs(fed.value) > (fuse_.open() ? 0 : trip_amperes_));
        return fuse_.open() ? reading(word, 0) : value;
    }

private:
    [[nodiscard]] bool reads_potentiometer() const { return voltage_ && bit(setup(), 0); }

    void configure() {
        // The potentiometer's ends are at +-9.94 V, which the module shows as the ends of its range.
        scales_[1] = {Unit::none, 0, 1, bit(setup(), 8) ? 0 : -0x7FFF, 0x7FFF, bit(setup(), 8) ? 4 : 8};
        layout_.deciwatts = reads_potentiometer() ? 7 : 3;
        layout_.inputs[0] = reads_potentiometer() ? "pot1" : "ai1";
        inputs_.start(powered() ? (reads_potentiometer() ? 2 : 1) : 0);
    }

    void reset() override { configure(); }
    void configured(int word, std::uint32_t /*before*/) override {
        if (word == 14) configure();
    }
    Word16 status() override {
        return with_undefined((common_status() & 0x0800) | threshold_status(0) | flag(voltage_, 1) |
                                  flag(reads_potentiometer(), 0),
                              0xF77C);
    }

    bool voltage_;
    Polyswitch fuse_;
    Signal& input_;
    double trip_amperes_;
};

class Ao352 final : public AnalogOutputUnit {
public:
    explicit Ao352(Slot& slot)
        : AnalogOutputUnit(
              slot, {.code = 0x0E, .deciwatts = 12, .outputs = numbered("ao", 2), .length_given = true},
              ao352_figures, {scale_of(slot, "ao1"), scale_of(slot, "ao2")}),
          terminals_(slot.row("ao")) {
        for (std::size_t word = 0; word < 2; ++word) {
            fuses_.emplace_back(slot, terminals_[word]->scheduler(), [this, word] { show(word); });
            watches_[word] =
                terminals_[word]->on_waveform([this, word](const Waveform&) { follow_load(word); });
        }
    }

    void write(std::size_t word, Word16 value) override {
        values_[word] = value;
        follow_load(word);
        show(word);
    }

private:
    static Scale scale_of(const Slot& slot, const std::string& channel) {
        return is_switched_to_voltage(slot, channel) ? bipolar(Unit::volt, 16) : unipolar_current(8);
    }

    void follow_load(std::size_t word) {
        const bool driven = scales_[word].unit == Unit::volt && values_[word] != 0;
        fuses_[word].set_overloaded(driven && terminals_[word]->faults().load > ao352_figures.most_amperes);
    }

    void show(std::size_t word) { AnalogOutputUnit::write(word, fuses_[word].open() ? 0 : values_[word]); }

    Word16 status() override {
        return with_undefined(flag(scales_[0].unit == Unit::volt, 1) | flag(scales_[1].unit == Unit::volt, 0),
                              0xFFFC);
    }

    std::vector<Signal*> terminals_;
    std::array<Word16, 2> values_{};
    std::deque<Polyswitch> fuses_;
    std::array<Subscription, 2> watches_;
};

void declare_inputs(ModelSpec& model, TerminalSpec terminals, const parts::ConverterFigures& figures) {
    model.terminals.push_back(std::move(terminals));
    model.faults.push_back(converter_error());
    parts::declare(model, figures);
}

using Built = std::unique_ptr<ScrewIn>;

}  // namespace

constexpr ScrewInType ai294{
    [](ModelSpec& model) {
        declare_inputs(model, potentiometers(4), ai294_figures);
        model.terminals.push_back(terminal::logic("feed", Role::output, "The potentiometer's supply lead",
                                                  terminal::channels(1, 4)));
        model.terminals.push_back(terminal::logic("ground", Role::output,
                                                  "The potentiometer's ground lead; 1 while it is whole",
                                                  terminal::channels(1, 4)));
        model.options.push_back(option::assumed(
            option::duration("open_wiper_time", 2s, 0s, 3s, "Until an open wiper is noticed")));
    },
    [](Slot& slot) -> Built { return std::make_unique<Ai294>(slot); }};

constexpr ScrewInType ai351{
    [](ModelSpec& model) {
        declare_inputs(model, terminal::analog_inputs({1}, {Unit::volt, Unit::ampere}), ai351_figures);
        model.terminals.push_back(potentiometers(1));
        declare_switches(model, "ai", 1);
        Polyswitch::declare(model);
        model.options.push_back(option::assumed(option::quantity("ptc_current", amperes(0.05), 0.02, 10,
                                                                 "Input current that opens the PTC fuse")));
    },
    [](Slot& slot) -> Built { return std::make_unique<Ai351>(slot, is_switched_to_voltage(slot, "ai1")); }};

constexpr ScrewInType ai354{[](ModelSpec& model) {
                                declare_inputs(model,
                                               terminal::analog_inputs({1, 2, 3, 4}, Unit::volt, volts(0)),
                                               four_channel_figures);
                            },
                            [](Slot& slot) -> Built {
                                return std::make_unique<FourInputs>(slot, 0x04, 5, "ai", four_channel_figures,
                                                                    bipolar(Unit::volt, 8));
                            }};

constexpr ScrewInType ai774{[](ModelSpec& model) {
                                declare_inputs(
                                    model, terminal::analog_inputs({1, 2, 3, 4}, Unit::ampere, amperes(0)),
                                    four_channel_figures);
                            },
                            [](Slot& slot) -> Built {
                                return std::make_unique<FourInputs>(slot, 0x06, 4, "ai", four_channel_figures,
                                                                    bipolar(Unit::ampere, 8));
                            }};

constexpr ScrewInType ao352{
    [](ModelSpec& model) {
        model.terminals.push_back(terminal::analog_outputs({1, 2}, {Unit::volt, Unit::ampere}, true));
        declare_switches(model, "ao", 2);
        Polyswitch::declare(model);
        parts::declare(model, ao352_figures);
    },
    [](Slot& slot) -> Built { return std::make_unique<Ao352>(slot); }};

}  // namespace canisle::br2003
