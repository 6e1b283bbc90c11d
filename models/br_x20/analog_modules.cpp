// Analog inputs and outputs, and resistance thermometers.
#include <algorithm>
#include <utility>

#include "models/br_x20/module.hpp"
#include "models/parts/converters.hpp"
#include "models/parts/sensors.hpp"

namespace canisle::br_x20 {

namespace {

using enum Direction;
using enum ModuleType::Source;
using parts::Range;
using parts::Scale;

constexpr int filter_register = 16;
constexpr int type_register = 18;
constexpr int status_register = 30;

constexpr parts::ConverterFigures fast_converter{Spread::exactly(100us), true};
constexpr parts::ConverterFigures slow_converter{Spread::exactly(20ms), true};
constexpr parts::AnalogOutputFigures output_converter{Spread::exactly(300us), true};

constexpr Scale voltage{Unit::volt, -10, 10, -0x7FFF, 0x7FFF, 8};
constexpr Scale current{Unit::ampere, 0, 0.02, 0, 0x7FFF, 8};
constexpr Scale live_zero{Unit::ampere, 0.004, 0.02, 0, 0x7FFF, 8};

// Register 18 of the X20 modules.
const Scale& scale_of(U32 types, std::size_t channel) {
    if (!parts::has_bit(types, channel)) return voltage;
    return parts::has_bit(types, channel + 4) ? live_zero : current;
}

// What the measuring modules share: a value and two status bits for each channel.
class MeasuringModule : public Module {
protected:
    enum class Status : U8 { good, under, over, broken };
    struct Measured {
        std::int32_t value = 0;
        Status status = Status::good;
    };

    MeasuringModule(Slot& slot, const Wake& wake, const parts::ConverterFigures& figures)
        : Module(slot, wake), inputs_(slot, figures, wake) {
        add_analog(0, input, slot.row("ai"));
        add({status_register});
    }

    static Status status_of(Range range) {
        return range == Range::under ? Status::under : range == Range::over ? Status::over : Status::good;
    }

    parts::AnalogInputs inputs_;

private:
    virtual Measured measure(std::size_t channel, const parts::Sampler::Reading& reading) = 0;

    void begin() override { inputs_.start(); }
    void halt() override { inputs_.stop(); }

    void exchange() override {
        std::array<Word, 4> by_status{};
        U32 bits = 0;
        for (std::size_t channel = 0; channel < inputs_.size(); ++channel) {
            const auto reading = inputs_[channel].reading();
            const Measured result = reading && has_supply() ? measure(channel, *reading) : Measured{};
            put(2 * static_cast<int>(channel), result.value);
            bits |= static_cast<U32>(result.status) << 2 * channel;
            by_status.at(static_cast<std::size_t>(result.status)) |= parts::bit_of(channel);
        }
        put(status_register, bits);
        set_errors(ChannelErrors::under_range, by_status[1]);
        set_errors(ChannelErrors::over_range, by_status[2]);
        set_errors(ChannelErrors::sensor_break, by_status[3]);
    }
};

class AnalogInputModule final : public MeasuringModule {
public:
    AnalogInputModule(Slot& slot, const Wake& wake)
        : MeasuringModule(slot, wake, fast_converter),
          only_currents_(is_x67(slot.model())),
          clock_(scheduler()) {
        add_parameter(filter_register, 1);
        add_parameter(type_register, 1);
        add_parameter(lower_limit, 2, 0x8001);
        add_parameter(upper_limit, 2, 0x7FFF);
    }

private:
    static constexpr int lower_limit = 20;
    static constexpr int upper_limit = 22;

    struct Filter {
        double value = 0;
        std::int64_t stepped_at = -1;  // in milliseconds
        bool settling = false;
    };

    Measured measure(std::size_t channel, const parts::Sampler::Reading& reading) override {
        const U32 types = only_currents_ ? get(type_register) << 4 | 0x0F : get(type_register);
        const Scale& scale = scale_of(types, channel);
        if (reading.open_wire && scale.unit == Unit::volt) return {0x7FFF, Status::broken};
        const Scale::Counts counts = scale.to_counts(reading.value);
        const std::int32_t value = smooth(channel, counts.value);
        const std::int32_t least = static_cast<std::int16_t>(get(lower_limit));
        const std::int32_t most = static_cast<std::int16_t>(get(upper_limit));
        if (value > most) return {most, Status::over};
        if (value < least) return {least, Status::under};
        return {value, status_of(counts.range)};
    }

    // Once a millisecond, a step is cut to the ramp limit and then divided by the filter level.
    std::int32_t smooth(std::size_t channel, std::int32_t target) {
        const U32 setting = get(filter_register);
        const double level = 1 << (setting & 7);
        const U32 ramp = setting >> 4 & 7;
        const double limit = ramp == 0 ? 0x10000 : 0x7FFF >> ramp;
        Filter& filter = filters_.at(channel);
        const std::int64_t now = clock_.now() / 1ms;
        const std::int64_t elapsed = now - std::exchange(filter.stepped_at, now);
        for (std::int64_t steps = std::min<std::int64_t>(elapsed, filter.settling ? 8 : 1); steps > 0;
             --steps)
            filter.value += std::clamp(target - filter.value, -limit, limit) / level;
        filter.settling = (setting & 0x77) != 0 && std::fabs(target - filter.value) >= 0.5;
        if (filter.settling) {
            inputs_[channel].request();
        } else {
            filter.value = target;
        }
        return static_cast<std::int32_t>(std::lround(filter.value));
    }

    bool only_currents_;
    const Scheduler& clock_;
    std::array<Filter, 4> filters_{};
};

class TemperatureModule final : public MeasuringModule {
public:
    TemperatureModule(Slot& slot, const Wake& wake) : MeasuringModule(slot, wake, slow_converter) {
        add_parameter(filter_register, 1);
        add_parameter(type_register, 1, pt100 << 4 | pt100);
    }

private:
    enum Type : U8 { pt100 = 2, pt1000 = 3, tenth_ohms = 5, twentieth_ohms = 6 };

    Measured measure(std::size_t channel, const parts::Sampler::Reading& reading) override {
        const U32 type = get(type_register) >> 4 * channel & 0x0F;
        if (type == tenth_ohms || type == twentieth_ohms) {
            if (reading.open_wire) return {0xFFFF, Status::broken};
            const Scale scale{Unit::ohm, 0, type == tenth_ohms ? 4500.0 : 2250.0, 0, 45'000};
            const Scale::Counts counts =
                scale.to_counts(parts::electrical(parts::Sensor::pt100, reading.value));
            return {counts.range == Range::over ? 0xFFFF : counts.value, status_of(counts.range)};
        }
        if (type != pt100 && type != pt1000) return {-0x8000};
        if (reading.open_wire) return {0x7FFF, Status::broken};
        const double degrees = parts::measured_temperature(
            type == pt100 ? parts::Sensor::pt100 : parts::Sensor::pt1000, reading.value);
        const Scale::Counts counts = Scale{Unit::celsius, -200, 850, -2000, 8500}.to_counts(celsius(degrees));
        if (counts.range == Range::within) return {counts.value};
        return {counts.range == Range::over ? 0x7FFF : -0x7FFF, status_of(counts.range)};
    }
};

class AnalogOutputModule final : public Module {
public:
    AnalogOutputModule(Slot& slot, Wake wake)
        : Module(slot, std::move(wake)), outputs_(slot, output_converter) {
        add_analog(0, output, slot.row("ao"));
        add_parameter(type_register, 1);
    }

private:
    void exchange() override {
        for (std::size_t channel = 0; channel < outputs_.size(); ++channel) {
            const auto counts = static_cast<std::int16_t>(get(2 * static_cast<int>(channel)));
            outputs_.write(channel, scale_of(get(type_register), channel).to_quantity(counts));
        }
    }
    void halt() override { outputs_.clear(); }

    parts::AnalogOutputs outputs_;
};

auto with_inputs(int count, Units units, const parts::ConverterFigures& figures) {
    return [=](ModelSpec& model) {
        model.terminals.push_back(terminal::analog_inputs(terminal::channels(1, count), units));
        parts::declare(model, figures);
    };
}

void declare_outputs(ModelSpec& model) {
    model.terminals.push_back(
        terminal::analog_outputs(terminal::channels(1, 4), {Unit::volt, Unit::ampere}, true));
    parts::declare(model, output_converter);
}

}  // namespace

std::vector<ModuleType> analog_types() {
    return {{"X20AI4622", "4 analog inputs: 10 V of either sign, 0-20 mA or 4-20 mA", 0x1BAA, documented,
             with_inputs(4, {Unit::volt, Unit::ampere}, fast_converter), build<AnalogInputModule>},
            {"X20AO4622", "4 analog outputs: 10 V of either sign, 0-20 mA or 4-20 mA", 0x1BA3, documented,
             declare_outputs, build<AnalogOutputModule>},
            {"X20AT2222", "2 inputs for Pt100 or Pt1000", 0x1BA6, documented,
             with_inputs(2, {Unit::celsius, Unit::ohm}, slow_converter), build<TemperatureModule>},
            {"X67AI1333", "4 analog inputs: 0-20 mA or 4-20 mA", 0xAB1D, assumed,
             with_inputs(4, Unit::ampere, fast_converter), build<AnalogInputModule>}};
}

}  // namespace canisle::br_x20
