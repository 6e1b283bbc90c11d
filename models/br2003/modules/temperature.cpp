// AT324, AT352 and AT664.
#include "models/br2003/modules/module.hpp"
#include "models/parts/converters.hpp"
#include "models/parts/sensors.hpp"

namespace canisle::br2003 {

namespace {

using parts::Sensor;

class TemperatureUnit : public ScrewIn {
public:
    TemperatureUnit(Slot& slot, Layout layout, double filter_hertz)
        : ScrewIn(slot, std::move(layout)),
          inputs_(slot, {.filter_hertz = filter_hertz}, [this] { notify(); }) {}

    Word16 read(std::size_t word) final {
        const auto sample = inputs_[word].reading();
        if (!sample) return reading(word, no_value);
        return sample->open_wire ? reading(word, above_range, Trouble::open_wire)
                                 : convert(word, sample->value);
    }

protected:
    virtual Word16 convert(std::size_t word, Quantity value) = 0;
    virtual void start() = 0;

    void reset() override { powered() ? start() : inputs_.stop(); }
    void configured(int word, std::uint32_t /*before*/) override {
        if (word == 14) start();
    }

    [[nodiscard]] bool filters_60_hertz() const { return bit(setup(), 12); }

    Word16 limited(std::size_t word, double counts) {
        if (counts >= 32767.5) return reading(word, above_range, Trouble::over_range);
        if (counts <= -32767.5) return reading(word, below_range, Trouble::under_range);
        return reading(word, static_cast<std::int32_t>(std::lround(counts)));
    }

    // Bits 11 to 8 for the channels 1 to 4.
    [[nodiscard]] unsigned not_ready() const {
        unsigned bits = 0;
        for (std::size_t word = 0; word < inputs_.size(); ++word)
            bits |= flag(!inputs_[word].reading(), 11 - static_cast<int>(word));
        return bits;
    }

    // From 1; 0 if none.
    [[nodiscard]] unsigned converting() const {
        unsigned channel = 0;
        Time first = never;
        for (unsigned word = 0; word < inputs_.size(); ++word) {
            if (inputs_[word].next_conversion() >= first) continue;
            first = inputs_[word].next_conversion();
            channel = word + 1;
        }
        return channel;
    }

    parts::AnalogInputs inputs_;
};

class At324 final : public TemperatureUnit {
public:
    explicit At324(Slot& slot)
        : TemperatureUnit(slot, {0x3E, 1, numbered("ai", 4)}, 150),
          stepped_(slot.options().flag("converter_steps")) {}

private:
    enum Signal : std::uint8_t { kty10, kty84, pt100, pt1000, reserved, ohms_gain_1, ohms_gain_2, off };

    [[nodiscard]] Signal signal(std::size_t word) const {
        return static_cast<Signal>((setup() >> (3 * word)) & 7);
    }

    void start() override {
        parts::Word active = 0;
        unsigned gains = 0;
        for (std::size_t word = 0; word < 4; ++word) {
            if (signal(word) == reserved || signal(word) == off) continue;
            active |= parts::bit_of(word);
            gains |= signal(word) == pt100 || signal(word) == ohms_gain_2 ? 2 : 1;
        }
        inputs_.start(active, gains == 3 ? 190ms : 60ms);
    }

    Word16 convert(std::size_t word, Quantity value) override {
        if (signal(word) >= ohms_gain_1) {
            constexpr int most_counts = 49950;
            const double counts =
                parts::electrical(Sensor::pt100, value).value / (signal(word) == ohms_gain_1 ? 0.1 : 0.05);
            if (counts > most_counts + 0.5) return reading(word, above_range, Trouble::over_range);
            return reading(word, static_cast<std::int32_t>(std::lround(std::max(0.0, counts))));
        }
        struct Range {
            Sensor sensor;
            double counts_per_degree;
            double step;
        };
        static constexpr Range ranges[] = {{Sensor::kty10, 100, 0.01},
                                           {Sensor::kty84, 100, 0.03},
                                           {Sensor::pt100, 10, 0.15},
                                           {Sensor::pt1000, 10, 0.03}};
        const Range& range = ranges[signal(word)];
        const double degrees = parts::measured_temperature(range.sensor, value);
        return limited(word, (stepped_ ? std::round(degrees / range.step) * range.step : degrees) *
                                 range.counts_per_degree);
    }

    Word16 status() override { return with_undefined(not_ready() | converting(), 0xF0F0); }

    bool stepped_;
};

class At352 final : public TemperatureUnit {
public:
    explicit At352(Slot& slot)
        : TemperatureUnit(
              slot, {.code = 0x1A, .deciwatts = 4, .inputs = numbered("ai", 2), .length_given = true}, 0) {}

private:
    // The update time holds for both channels together.
    void start() override { inputs_.start(3, filters_60_hertz() ? 8'333'333ns : 10ms); }

    Word16 convert(std::size_t word, Quantity value) override {
        return limited(word, parts::measured_temperature(Sensor::pt100, value) *
                                 (bit(setup(), static_cast<int>(word)) ? 100 : 10));
    }

    Word16 status() override { return with_undefined(not_ready() | (setup() & 3), 0xF3FC); }
};

class At664 final : public TemperatureUnit {
public:
    explicit At664(Slot& slot)
        : TemperatureUnit(slot, {0x0C, 4, numbered("ai", 4)}, 0),
          junction_(slot.terminal("junction")),
          junction_watch_(junction_.on_change([this] { request_all(); })) {}

    [[nodiscard]] std::string hint() const override {
        return converts() ? "" : "converts nothing until parameter 28 selects a sensor type";
    }

private:
    static constexpr unsigned raw = 7;

    [[nodiscard]] unsigned type() const { return setup() & 7; }
    [[nodiscard]] bool converts() const { return type() == raw || (type() >= 1 && type() <= 3); }

    void request_all() const {
        for (std::size_t word = 0; word < 4; ++word) inputs_[word].request();
    }

    void start() override {
        inputs_.start(converts() ? ~(setup() >> 8) & 0xF : 0, filters_60_hertz() ? 50ms : 60ms);
    }

    void reset() override {
        external_.reset();
        TemperatureUnit::reset();
    }

    void configured(int word, std::uint32_t before) override {
        TemperatureUnit::configured(word, before);
        if (word < 8 || word > 11) return;
        const double degrees = static_cast<std::int16_t>(written(word)) / 10.0;
        if ((written(word) >> 8) == 0x80) {
            external_.reset();
        } else if (external_) {
            (*external_)[word - 8] = degrees;
        } else {
            external_ = {degrees, degrees, degrees, degrees};
        }
    }

    [[nodiscard]] double terminal_temperature() const {
        return std::clamp(junction_.value().value, -55.0, 125.0);
    }

    Word16 convert(std::size_t word, Quantity value) override {
        const double junction = junction_.value().value;
        // In raw mode no type is set, so a temperature stands for the most common one.
        if (type() == raw)
            return limited(word, parts::electrical(Sensor::type_k, value, junction).value / 2e-6);
        static constexpr Sensor sensors[] = {Sensor::type_j, Sensor::type_k, Sensor::type_s};
        const double believed = external_ ? (*external_)[word] : terminal_temperature();
        return limited(word,
                       10 * parts::measured_temperature(sensors[type() - 1], value, junction, believed));
    }

    Word16 single(int word) override {
        return word <= 11 ? static_cast<Word16>(std::lround(10 * terminal_temperature())) : 0;
    }
    Word16 status() override { return with_undefined(not_ready() | converting(), 0xF0F8); }

    Signal& junction_;
    std::optional<std::array<double, 4>> external_;
    Subscription junction_watch_;
};

void declare_sensors(ModelSpec& model, int count, Unit electrical) {
    model.terminals.push_back(
        terminal::analog_inputs(terminal::channels(1, count), {Unit::celsius, electrical}, celsius(25)));
    model.faults.push_back(converter_error());
}

using Built = std::unique_ptr<ScrewIn>;

}  // namespace

constexpr ScrewInType at324{
    [](ModelSpec& model) {
        declare_sensors(model, 4, Unit::ohm);
        model.options.push_back(option::assumed(option::flag(
            "converter_steps", false,
            "Round temperatures to the converter's steps (0.15 K for a Pt100), counted from 0 degC")));
        model.figures = {{"Conversion time", "60 ms a channel, 190 ms with mixed gains"}};
    },
    [](Slot& slot) -> Built { return std::make_unique<At324>(slot); }};

constexpr ScrewInType at352{[](ModelSpec& model) {
                                declare_sensors(model, 2, Unit::ohm);
                                model.figures = {{"Update time", "20 ms, 16.67 ms with the 60 Hz filter"}};
                            },
                            [](Slot& slot) -> Built { return std::make_unique<At352>(slot); }};

constexpr ScrewInType at664{
    [](ModelSpec& model) {
        declare_sensors(model, 4, Unit::volt);
        model.terminals.push_back(terminal::analog("junction", SignalSpec::Role::setting, Unit::celsius,
                                                   celsius(25), "Temperature of the cold junction"));
        model.figures = {{"Conversion time", "60 ms a channel, 50 ms with the 60 Hz filter"}};
    },
    [](Slot& slot) -> Built { return std::make_unique<At664>(slot); }};

}  // namespace canisle::br2003
