#include "models/schneider_otb/analog_io.hpp"

#include <algorithm>

namespace canisle::schneider_otb {

namespace {

using canopen::refuse_if;
using U8 = std::uint8_t;
using U16 = std::uint16_t;
using I16 = std::int16_t;

bool is_among(unsigned ranges, std::int64_t value) { return value < 16 && parts::has_bit(ranges, value); }

Converter converter_of(const Slot& slot, const AnalogType& type) {
    Converter converter{type.bits};
    const Options& options = slot.options();
    if (type.takes(Range::ntc)) converter.divider_ohms = options.quantity("divider_resistance");
    if (!options.given("temperature_span")) return converter;
    const Json& span = options.value("temperature_span");
    if (span.items().size() != 2) span.fail("a span is two temperatures, the lower first");
    converter.temperature_span = {span.items()[0].as_quantity(Unit::celsius).value,
                                  span.items()[1].as_quantity(Unit::celsius).value};
    if (converter.temperature_span->least >= converter.temperature_span->most)
        span.fail("a span is two temperatures, the lower first");
    return converter;
}

}  // namespace

AnalogIo::Unit::Unit(const Rack& rack, int its_number, const std::function<void()>& wake)
    : number(its_number),
      type(rack.type(number).analog),
      first_input(rack.offset(Per::analog_input, number)),
      first_output(rack.offset(Per::analog_output, number)),
      converter(converter_of(rack.slot(number), type)),
      one_kind_of_input(type.one_kind_of_input),
      setup(type.inputs + type.outputs),
      conditions(setup.size()),
      supply(rack.slot(number).terminal("supply").scheduler(), &rack.slot(number).terminal("supply"), {},
             [this, wake] {
                 start_converting();
                 wake();
             }) {
    Slot& slot = rack.slot(number);
    if (slot.options().declares("mixed_inputs")) one_kind_of_input = !slot.options().flag("mixed_inputs");
    if (type.inputs > 0) inputs.emplace(slot, input_converter, wake);
    if (type.outputs > 0) outputs.emplace(slot, output_converter);
}

bool AnalogIo::Unit::is_mixed(const std::vector<ChannelSetup>& setups) const {
    canisle::Unit seen = canisle::Unit::none;
    for (int channel = 0; one_kind_of_input && channel < type.inputs; ++channel) {
        const canisle::Unit kind = kind_of(setups[channel].range);
        if (kind == canisle::Unit::none) continue;
        if (seen != canisle::Unit::none && seen != kind) return true;
        seen = kind;
    }
    return false;
}

void AnalogIo::Unit::start_converting() {
    if (!inputs) return;
    parts::Word active = 0;
    for (int channel = 0; supply.good() && channel < type.inputs; ++channel) {
        if (setup[channel].range != Range::unused) active |= parts::bit_of(channel);
    }
    inputs->start(active);
}

// Both layouts are those of "Object 3000H: Module Specific Diagnostic".
U16 AnalogIo::Unit::flag_word() const {
    enum Bit : U16 {
        fault = 1U << 0,
        initialising = 1U << 1,
        no_supply = 1U << 2,
        configuration_fault = 1U << 3,
        converting = 1U << 4,
        thermocouple_unused = 1U << 6,
        inconsistent = 1U << 9,
        beyond_range = 1U << 10,
        loop_open = 1U << 12,
        mixture = 1U << 14,
        bad_output = 1U << 15
    };
    if (!supply.good()) return fault | no_supply;
    unsigned word = mixed ? mixture : 0;
    for (int channel = 0; channel < type.inputs; ++channel) {
        if (setup[channel].range == Range::unused && type.takes(Range::type_k))
            word |= thermocouple_unused << channel;
        switch (conditions[channel]) {
            case Condition::misconfigured:
                word |= fault | configuration_fault | (mixed ? 0 : inconsistent);
                break;
            case Condition::not_ready: word |= initialising | converting << channel; break;
            case Condition::beyond_range: word |= fault | beyond_range << channel; break;
            case Condition::loop_open: word |= fault | loop_open << channel; break;
            default: break;
        }
    }
    if (type.outputs > 0 && conditions.back() != Condition::good) word |= fault | bad_output;
    if (type.outputs > 0 && conditions.back() == Condition::misconfigured)
        word |= configuration_fault | inconsistent;
    return static_cast<U16>(word);
}

U16 AnalogIo::Unit::two_bit_word() const {
    const Condition worst = type.is_bipolar() ? Condition::not_ready : Condition::beyond_range;
    unsigned word = 0;
    for (std::size_t channel = 0; channel < conditions.size(); ++channel)
        word |= static_cast<unsigned>(std::min(conditions[channel], worst)) << 2 * channel;
    return static_cast<U16>(word);
}

AnalogIo::AnalogIo(canopen::Node& node, Rack& rack, const std::function<void()>& wake)
    : node_(node), rack_(rack), wake_(wake), inputs_(node), outputs_(node, [wake](std::size_t) { wake(); }) {
    if (rack.total(Per::analog_input) > 0) declare_input_objects();
    if (rack.total(Per::analog_output) > 0) declare_output_objects();
    inputs_.bind({.left_aligned_limits = false, .upper_limit_included = false});
    outputs_.bind({.left_aligned_error_value = false});
    for (int number = 1; number < rack.units(); ++number) {
        if (!rack.type(number).is_analog()) continue;
        const Unit& unit = units_.emplace_back(rack, number, wake);
        std::size_t channel = unit.first_input;
        for (const Signal* terminal : rack.slot(number).row("ai")) inputs_.connect(channel++, *terminal);
        channel = unit.first_output;
        for (const Signal* terminal : rack.slot(number).row("ao")) outputs_.connect(channel++, *terminal);
    }
}

void AnalogIo::declare_input_objects() {
    constexpr Per per = Per::analog_input;
    canopen::Dictionary& od = node_.dictionary();
    rack_.array<U16>(per, 0x2100, "Analog input type")
        .writable()
        .stored()
        .check([this](int sub, std::int64_t range) {
            return refuse_if(!is_among(type_at(per, sub).input_ranges, range));
        });
    rack_.array<U16>(per, 0x2101, "Analog input range", 1)
        .writable()
        .stored()
        .check([this](int sub, int format) {
            return refuse_if(format > static_cast<int>(type_at(per, sub).last_format));
        });
    rack_.array<I16>(per, 0x2102, "Analog input minimum").writable().stored();
    rack_.array<I16>(per, 0x2103, "Analog input maximum", 0x7FFF).writable().stored();
    rack_.array<U16>(per, 0x2104, "R0 value", 0x014A).writable().stored().range(1, 0xFFFF);
    rack_.array<U16>(per, 0x2105, "T0 value", 0x7477).writable().stored().range(1, 0xFFFF);
    rack_.array<U16>(per, 0x2106, "B value", 0x0DF1).writable().stored().range(1, 0xFFFF);
    rack_.array<I16>(per, 0x6401, "Read analog input 16 bits").mappable();
    rack_.array<U8>(per, 0x6421, "Analog input interrupt trigger selection", 7)
        .writable()
        .stored()
        .range(0, 7);
    od.array<std::uint32_t>(0x6422, "Analog input interrupt source", 1).mappable();
    od.variable<bool>(0x6423, "Analog input global interrupt enable").writable();
    rack_.array<std::int32_t>(per, 0x6424, "Analog input interrupt upper limit", 0x7FFF).writable().stored();
    rack_.array<std::int32_t>(per, 0x6425, "Analog input interrupt lower limit").writable().stored();
    rack_.array<std::uint32_t>(per, 0x6426, "Analog input interrupt delta").writable().stored();
}

void AnalogIo::declare_output_objects() {
    constexpr Per per = Per::analog_output;
    rack_.array<U16>(per, 0x2200, "Analog output type")
        .writable()
        .stored()
        .check([this](int sub, std::int64_t range) {
            return refuse_if(!is_among(type_at(per, sub).output_ranges, range));
        });
    rack_.array<U16>(per, 0x2201, "Analog output range", 1).writable().stored().range(0, 1);
    for (canopen::Entry* minimum :
         rack_.array<I16>(per, 0x2202, "Analog output minimum").writable().stored().elements()) {
        if (type_at(per, minimum->address().sub).is_bipolar()) minimum->set_default(INT16_MIN);
    }
    rack_.array<I16>(per, 0x2203, "Analog output maximum", 0x7FFF).writable().stored();
    rack_.array<I16>(per, 0x6411, "Write analog output 16 bits").writable().mappable();
    rack_.array<U8>(per, 0x6443, "Analog output fallback mode", 1).writable().stored().range(0, 1);
    rack_.array<std::int32_t>(per, 0x6444, "Analog output fallback value").writable().stored();
}

void AnalogIo::load() {
    inputs_.load();
    outputs_.load();
    send_parameters();
}

std::vector<ChannelSetup> AnalogIo::wanted_setup(const Unit& unit) const {
    std::vector<ChannelSetup> setups;
    const auto add = [&](std::uint16_t first_index, int sub, unsigned ranges) {
        const auto at = [&](int step) {
            return static_cast<int>(canopen::value_or(node_.dictionary().find(first_index + step, sub), 0));
        };
        // Stored values have passed no check.
        const Range range = is_among(ranges, at(0)) ? static_cast<Range>(at(0)) : Range::unused;
        const auto format = static_cast<Format>(std::min(at(1), static_cast<int>(Format::ohms)));
        setups.push_back({range, format, at(2), at(3), at(4), at(5), at(6)});
    };
    for (int i = 1; i <= unit.type.inputs; ++i) add(0x2100, unit.first_input + i, unit.type.input_ranges);
    for (int i = 1; i <= unit.type.outputs; ++i) add(0x2200, unit.first_output + i, unit.type.output_ranges);
    return setups;
}

bool AnalogIo::parameters_are_consistent() const {
    return std::all_of(units_.begin(), units_.end(), [this](const Unit& unit) {
        const std::vector<ChannelSetup> setups = wanted_setup(unit);
        return !unit.is_mixed(setups) &&
               std::all_of(setups.begin(), setups.end(),
                           [](const ChannelSetup& one) { return one.is_consistent(); });
    });
}

void AnalogIo::send_parameters() {
    for (Unit& unit : units_) {
        std::vector<ChannelSetup> setups = wanted_setup(unit);
        if (!rack_.is_present(unit.number) || setups == unit.setup) continue;
        unit.setup = std::move(setups);
        unit.mixed = unit.is_mixed(unit.setup);
        unit.start_converting();
        wake_();
    }
}

void AnalogIo::follow_presence() {
    for (Unit& unit : units_) {
        if (node_.island().powered() && rack_.is_present(unit.number)) continue;
        std::fill(unit.setup.begin(), unit.setup.end(), ChannelSetup{});
        unit.mixed = false;
        unit.start_converting();
        if (unit.outputs) unit.outputs->clear();
    }
}

void AnalogIo::exchange() {
    for (Unit& unit : units_) {
        for (int channel = 0; channel < unit.type.inputs; ++channel) read_input(unit, channel);
        for (int channel = 0; channel < unit.type.outputs; ++channel) write_output(unit, channel);
    }
}

void AnalogIo::read_input(Unit& unit, int channel) {
    const ChannelSetup& setup = unit.setup[channel];
    Condition& condition = unit.conditions[channel];
    int value = 0;
    if (setup.range == Range::unused) {
        condition = Condition::good;
    } else if (unit.mixed || !setup.is_consistent()) {
        condition = Condition::misconfigured;
    } else if (const auto reading = (*unit.inputs)[channel].reading()) {
        const parts::Scale::Counts counts = unit.converter.measure(setup, *reading);
        const bool is_open = counts.range == parts::Range::under && setup.range == Range::current_4_20;
        condition = is_open                                ? Condition::loop_open
                    : counts.range == parts::Range::within ? Condition::good
                                                           : Condition::beyond_range;
        value = counts.value;
    } else {
        condition = Condition::not_ready;
    }
    inputs_.set(unit.first_input + channel, static_cast<I16>(value));
}

void AnalogIo::write_output(Unit& unit, int channel) {
    const ChannelSetup& setup = unit.setup[unit.type.inputs + channel];
    Condition& condition = unit.conditions[unit.type.inputs + channel];
    if (setup.range == Range::unused || !setup.is_consistent()) {
        condition = setup.range == Range::unused ? Condition::good : Condition::misconfigured;
        return unit.outputs->write(channel, {});
    }
    const std::size_t place = unit.first_output + channel;
    const Converter::Output output = unit.converter.put_out(
        setup, outputs_.is_off(place) ? std::nullopt : std::optional<int>{outputs_.value(place)});
    condition = !unit.supply.good() ? Condition::not_ready
                : output.clamped    ? Condition::beyond_range
                                    : Condition::good;
    unit.outputs->write(channel, output.quantity);
}

AnalogIo::Health AnalogIo::health(int unit) const {
    const auto found =
        std::find_if(units_.begin(), units_.end(), [unit](const Unit& one) { return one.number == unit; });
    Health health{found->type.flag_diagnostics ? found->flag_word() : found->two_bit_word()};
    health.no_supply = !found->supply.good();
    for (int channel = 0; channel < static_cast<int>(found->conditions.size()); ++channel) {
        const Condition condition = found->conditions[channel];
        health.misconfigured |= condition == Condition::misconfigured;
        health.channel_fault |= channel < found->type.inputs && condition >= Condition::beyond_range;
    }
    return health;
}

void AnalogIo::add_hints(std::vector<std::string>& hints) const {
    for (const Unit& unit : units_) {
        const std::string& path = rack_.slot(unit.number).path();
        if (!rack_.is_present(unit.number)) continue;
        if (wanted_setup(unit) != unit.setup) {
            hints.push_back("the new parameters of " + path +
                            " wait for the next NMT start, or for 3300:00 to go 1, then 0");
        } else if (health(unit.number).misconfigured) {
            hints.push_back("the parameters of " + path + " are inconsistent");
        } else if (std::all_of(unit.setup.begin(), unit.setup.end(),
                               [](const ChannelSetup& one) { return one.range == Range::unused; })) {
            hints.push_back("the channels of " + path +
                            " are unused until 2100h or 2200h gives them a range");
        }
    }
}

}  // namespace canisle::schneider_otb
