// CM211 and CM411. Each acts as a carrier with fixed units, whose counters take their control bits from
// configuration word 14.
#include "models/br2003/modules/analog.hpp"
#include "models/br2003/modules/counter_unit.hpp"
#include "models/br2003/modules/module.hpp"

namespace canisle::br2003 {

namespace {

using parts::at_most;
using Span = parts::IntervalMeter::Span;

constexpr std::uint8_t cm211_unit = 0x40;
constexpr Spread cm211_refresh = at_most(2ms);
constexpr Spread cm411_refresh = at_most(1ms);

// The analog halves run on the backplane's power, whatever the field supply does.
constexpr parts::SupplyMonitor::Limits any_supply{.least_volts = -HUGE_VAL};
constexpr parts::ConverterFigures cm211_converter{at_most(2ms), false, 500};
constexpr parts::AnalogOutputFigures cm211_outputs{at_most(4ms), false, 0.01, any_supply};
constexpr parts::ConverterFigures cm411_converter{at_most(333us)};
constexpr parts::AnalogOutputFigures cm411_outputs{at_most(1ms), false, 0.015, any_supply};
constexpr parts::InputFigures cm411_inputs{.on_delay = at_most(3us), .off_delay = at_most(3us)};

// The comparator reaches its pin within 500 us, and the backplane within 1.5 ms.
DigitalType cm211_digital() {
    return {.id = 0xF7,
            .inputs = 8,
            .outputs = 8,
            .input{.on_delay = at_most(10us), .off_delay = at_most(10us), .filter = 3990us},
            .transistors{.on_delay = at_most(480us),
                         .off_delay = at_most(480us),
                         .current_limit = 0.7,
                         .module_amperes = 4},
            .refresh = 1ms};
}

parts::OutputFigures cm411_drivers() {
    return {.on_delay = at_most(95us), .off_delay = at_most(95us), .current_limit = 0.7, .module_amperes = 1};
}

class CombinedCounter : public CounterUnit {
public:
    CombinedCounter(Slot& slot, std::uint8_t code, const Wiring& wiring, SharedOutputs& outputs,
                    bool has_comparator)
        : CounterUnit(slot, code, 0, wiring, code == cm211_unit ? cm211_refresh : cm411_refresh),
          outputs_(outputs),
          has_comparator_(has_comparator) {}

    void follow_outputs() const { notify(); }

protected:
    [[nodiscard]] bool rose(unsigned before, int number) const {
        return bit(setup(), number) && !bit(before, number);
    }
    [[nodiscard]] virtual bool compares() const { return has_comparator_ && bit(setup(), 3); }

    void configured(int word, std::uint32_t before) override {
        if (word == 14 && bit(setup(), 12)) {
            count_events(bit(setup(), 11), bit(setup(), 8), bit(setup(), 9));
            if (rose(before, 4)) clear_event_counter(1);
            if (rose(before, 5)) clear_event_counter(2);
        } else if (word == 14) {
            count_encoder(bit(setup(), 11));
            if (rose(before, 4))
                start_referencing(bit(setup(), 6), bit(setup(), 5) && layout_.code == cm211_unit,
                                  bit(setup(), 7));
        }
        compare();
    }

    // Threshold 1 <= count <= threshold 2.
    void compare() override {
        if (!has_comparator_) return;
        const bool inside = watch(compares() ? std::optional{thresholds(bit(setup(), 10))} : std::nullopt);
        level_ = compares() && inside == (bit(setup(), 0) != bit(setup(), 2));
        outputs_.take_over(compares() ? std::optional{level_} : std::nullopt);
    }

    Word16 status() override {
        const bool healthy = outputs_.drivers.supply_good() && outputs_.drivers.overloaded() == 0;
        const unsigned common = flag(healthy, 5) | flag(level_, 4);
        const unsigned unused =
            (has_comparator_ ? 0 : 0x0010) | (layout_.code == cm211_unit ? 0xF300 : 0xFF02);
        if (counts_events()) return with_undefined(common | (levels() & 0xC), unused | 0xFFC3);
        return with_undefined(common | latch_status() | reference_status() | levels(), unused);
    }

private:
    SharedOutputs& outputs_;
    bool has_comparator_;
    bool level_ = false;
};

// Position 3 has two channels and the comparator, position 4 one channel.
class Cm211Counter final : public CombinedCounter {
public:
    Cm211Counter(Slot& slot, const Wiring& wiring, SharedOutputs& outputs, bool is_third)
        : CombinedCounter(slot, cm211_unit, wiring, outputs, is_third),
          is_third_(is_third),
          overflows_at_once_(slot.options().text("period_overflow") == "at_once"),
          meters_{parts::IntervalMeter{is_third ? wiring.b : wiring.pulse, &wiring.a, Span::high},
                  parts::IntervalMeter{wiring.pulse, &wiring.a, Span::high}},
          force_edge_(wiring.enable, [this] { set_position(force_value_); }) {}

private:
    [[nodiscard]] bool measures() const { return bit(setup(), 12) && bit(setup(), 13); }
    [[nodiscard]] bool compares() const override { return !measures() && CombinedCounter::compares(); }

    void reset() override {
        least_distance_ = force_value_ = 0;
        force_edge_.disarm();
        CombinedCounter::reset();
    }

    void configured(int word, std::uint32_t before) override {
        if (word == 8 && !counts_events()) control(written(8), before);
        CombinedCounter::configured(word, before);
        if (word != 14 || !counts_events()) return;
        force_edge_.disarm();
        if (!measures()) return is_third_ ? void() : name_words("", "counter 3");
        name_words(is_third_ ? "gate or period 2" : "", is_third_ ? "gate or period 1" : "gate or period 3");
        for (const int channel : {0, 1}) {
            const unsigned settings = 0x3000 | 0xF << (4 * channel);
            if (((setup() ^ before) & settings) == 0 && !rose(before, 10 + channel)) continue;
            meters_[channel].restart(bit(setup(), 3 + 4 * channel) ? Span::period : Span::high);
        }
    }

    void control(unsigned word, unsigned before) {
        const unsigned risen = word & ~before;
        if (bit(risen, 8)) {
            least_distance_ = written(4);
            force_value_ = written(6);
        }
        if (!bit(word, 12)) force_edge_.disarm();
        if (bit(risen, 12)) {
            await_position();
            force_edge_.arm(!bit(word, 13));
        }
        control_latches(word, before);
        // The edge detector starts from bit 9, so an input at the other level is an edge already.
        const bool level = wiring_.latch.level();
        if (bit(risen, level ? 11 : 10) && bit(word, 9) != level) take_latch(level);
    }

    // Referencing and the comparator use the same interrupts, and go first.
    [[nodiscard]] bool accepts_latch(std::uint32_t position, std::uint32_t armed_at) const override {
        const std::uint32_t distance = std::min(position - armed_at, armed_at - position);
        return !is_referencing() && !compares() && (least_distance_ == 0 || distance > least_distance_);
    }

    std::uint32_t measurement(int channel) {
        static constexpr std::int64_t internal_hertz[] = {16'000'000, 4'000'000, 1'000'000, 250'000};
        const unsigned clock = (setup() >> (4 * channel)) & 7;
        const auto ticks = [&](const std::optional<parts::IntervalMeter::Result>& result) -> std::uint64_t {
            if (!result || clock > 5) return 0;
            return clock < 4 ? result->ticks(internal_hertz[clock])
                             : result->clock_rises + (clock == 5 ? result->clock_falls : 0);
        };
        const bool watches_period = overflows_at_once_ && bit(setup(), 3 + 4 * channel);
        const auto running = watches_period ? meters_[channel].running() : std::nullopt;
        if (ticks(running) >= above_range) return above_range;
        if (running && clock < 4) {
            wake_at(wiring_.a.scheduler().now() - running->length +
                    from_seconds(above_range / static_cast<double>(internal_hertz[clock])));
        }
        return static_cast<std::uint32_t>(
            std::min<std::uint64_t>(ticks(meters_[channel].last()), above_range));
    }

    std::uint32_t count() override {
        const std::uint32_t both =
            measures() ? measurement(0) << 16 | measurement(1) : CombinedCounter::count();
        return is_third_ || !counts_events() ? both : both & 0xFFFF0000;
    }

    Word16 status() override {
        if (!measures()) return CombinedCounter::status();
        return is_third_ ? with_undefined(levels() & 5, 0xFFFA) : with_undefined(levels() & 1, 0xFFFE);
    }

    bool is_third_;
    bool overflows_at_once_;
    std::array<parts::IntervalMeter, 2> meters_;
    std::uint32_t least_distance_ = 0;
    std::uint32_t force_value_ = 0;
    parts::EdgeTrigger force_edge_;
};

class Cm211Inputs final : public AnalogInputUnit {
public:
    explicit Cm211Inputs(Slot& slot)
        : AnalogInputUnit(slot, {cm211_unit, 0, numbered("ai", 2)}, slot.row("ai"), cm211_converter,
                          {scale_of(slot, "ai1"), scale_of(slot, "ai2")}) {
        open_loop_shows_ = true;
    }

private:
    static parts::Scale scale_of(const Slot& slot, const std::string& channel) {
        return is_switched_to_voltage(slot, channel) ? bipolar(Unit::volt, 8) : unipolar_current(8);
    }

    Word16 status() override {
        return with_undefined(
            common_status() | flag(scales_[0].unit == Unit::volt, 4) | flag(scales_[1].unit == Unit::volt, 5),
            0xF7CC);
    }
};

// The CM411's digital half, which its counter uses too.
class Cm411Switches final : public ScrewIn {
public:
    explicit Cm411Switches(Slot& slot)
        : ScrewIn(slot, {.code = 0x38, .outputs = {"do"}}),
          inputs(slot, cm411_inputs, {}),
          outputs(slot, slot.row("do"), cm411_drivers(),
                  [this] {
                      if (counter != nullptr) counter->follow_outputs();
                  }),
          no_enable(slot.terminal("supply").scheduler()) {}

    void write(std::size_t /*word*/, Word16 value) override { outputs.write(value & 3); }

    parts::DigitalInputs inputs;
    SharedOutputs outputs;
    parts::Line no_enable;
    const CombinedCounter* counter = nullptr;

private:
    void reset() override { outputs.write(0); }
};

}  // namespace

void declare_cm211(ModelSpec& model) {
    declare(model, cm211_digital());
    model.terminals[0].help =
        "Digital input; 1 to 4 are ENR, A, B and R of encoder 1, and 5 to 8 are A, B, R and ENR of encoder 2";
    model.terminals.push_back(terminal::analog_inputs({1, 2}, {Unit::volt, Unit::ampere}));
    model.terminals.push_back(terminal::analog_outputs({1, 2}, Unit::volt, true));
    declare_switches(model, "ai", 2);
    parts::declare(model, cm211_converter);
    model.options.push_back(option::assumed(option::choice(
        "period_overflow", {"at_end", "at_once"},
        "When a period that is too long reads $7FFF: once it ends, or as soon as its counter is full")));
    model.faults = {converter_error()};
    CounterUnit::declare(model, cm211_refresh);
}

void declare_cm411(ModelSpec& model) {
    model.terminals = {terminal::digital_inputs({1, 2, 3}), terminal::digital_outputs({1, 2}),
                       terminal::supply(), terminal::analog_inputs({1, 2, 3}, Unit::volt, volts(0)),
                       terminal::analog_outputs({1, 2, 3}, Unit::volt, true)};
    model.terminals[0].help = "A or counter 1, B or counter 2, reference pulse";
    parts::declare(model, cm411_inputs);
    parts::declare(model, cm411_drivers());
    parts::declare(model, cm411_converter);
    model.faults = {converter_error()};
    CounterUnit::declare(model, cm411_refresh);
}

std::vector<Station> build_cm211(Slot& slot) {
    std::vector<Station> stations(2);
    stations[0] = {.slot = &slot, .carrier_code = 0xC3, .deciwatts = 8};
    stations[1] = {
        .slot = &slot, .port = std::make_unique<DigitalPort>(slot, cm211_digital(), 0), .deciwatts = 7};
    DigitalPort& port = *stations[1].port;
    const auto input = [&](std::size_t number) -> Signal& { return port.inputs().delayed(number - 1); };
    auto third = std::make_unique<Cm211Counter>(
        slot, CounterUnit::Wiring{input(2), input(3), input(4), input(1), input(4)}, port.outputs(), true);
    auto fourth = std::make_unique<Cm211Counter>(
        slot, CounterUnit::Wiring{input(5), input(6), input(7), input(8), input(7)}, port.outputs(), false);
    port.outputs_changed = [one = third.get(), other = fourth.get()] {
        one->follow_outputs();
        other->follow_outputs();
    };
    stations[0].units = {std::make_unique<Cm211Inputs>(slot),
                         std::make_unique<AnalogOutputUnit>(
                             slot, ScrewIn::Layout{.code = cm211_unit, .outputs = numbered("ao", 2)},
                             cm211_outputs, std::vector(2, bipolar(Unit::volt, 16))),
                         std::move(third), std::move(fourth)};
    return stations;
}

std::vector<Station> build_cm411(Slot& slot) {
    std::vector<Station> stations(2);
    for (Station& station : stations) station = {.slot = &slot, .carrier_code = 0xC2, .deciwatts = 12};
    const std::vector scales(3, bipolar(Unit::volt, 1));
    stations[0].units[0] = std::make_unique<AnalogInputUnit>(
        slot, ScrewIn::Layout{0x32, 0, numbered("ai", 3)}, slot.row("ai"), cm411_converter, scales);
    stations[0].units[1] = std::make_unique<AnalogOutputUnit>(
        slot, ScrewIn::Layout{.code = 0x34, .outputs = numbered("ao", 3)}, cm411_outputs, scales);
    auto switches = std::make_unique<Cm411Switches>(slot);
    parts::DigitalInputs& inputs = switches->inputs;
    auto counter = std::make_unique<CombinedCounter>(
        slot, 0x36,
        CounterUnit::Wiring{inputs.delayed(0), inputs.delayed(1), inputs.delayed(2), *switches->no_enable,
                            *switches->no_enable},
        switches->outputs, true);
    switches->counter = counter.get();
    stations[1].units = {std::move(counter), std::move(switches)};
    return stations;
}

}  // namespace canisle::br2003
