#include "models/parts/converters.hpp"
#include "models/parts/line.hpp"
#include "models/parts/mains.hpp"
#include "models/parts/sensors.hpp"
#include "tests/models/parts/bench.hpp"

namespace canisle::parts {
namespace {

ModelSpec analog_module() {
    ModelSpec model;
    model.terminals = {terminal::analog_inputs({1, 2}, Unit::volt), terminal::analog_outputs({1}, Unit::volt),
                       terminal::supply(), terminal::mains(), terminal::digital_outputs({1})};
    return model;
}

TEST_CASE("A scale rounds to its steps, shows its ends exactly and tells what is beyond") {
    const Scale scale{.low = -10, .high = 10, .low_counts = -0x7FFF, .high_counts = 0x7FFF, .step = 8};
    CHECK(scale.to_counts(volts(5)).value == 0x4000);
    CHECK(scale.to_counts(volts(10)).value == 0x7FFF);
    CHECK(scale.to_counts(volts(10)).range == Range::within);
    CHECK(scale.to_counts(volts(10.1)).range == Range::over);
    CHECK(scale.to_counts(volts(-11)).value == -0x7FFF);
    CHECK(scale.to_counts(amperes(0.02)).value == 0);
    CHECK(scale.to_quantity(0x7FFF) == volts(10));
    CHECK(scale.to_quantity(3) == volts(0));
}

TEST_CASE("Inputs take turns, follow their filter, and then rest") {
    Bench bench{analog_module()};
    std::optional<AnalogInputs> inputs;
    inputs.emplace(bench.slot, ConverterFigures{.conversion = Spread::exactly(5ms), .filter_hertz = 15.91549},
                   [&] { (void)(*inputs)[0].reading(); });
    inputs->start();
    bench.run(5ms);
    CHECK((*inputs)[0].reading().has_value());
    CHECK_FALSE((*inputs)[1].reading().has_value());

    bench["ai1"].set(volts(10));
    bench.run(19ms);
    CHECK((*inputs)[0].reading()->value.value == Approx(6.3212).epsilon(1e-4));
    bench.run(1h);
    CHECK((*inputs)[0].reading()->value == volts(10));
    CHECK(bench.scheduler.events_fired() < 30);

    bench["ai1"].set_faults({.open = true});
    bench.run(10ms);
    CHECK((*inputs)[0].reading()->open_wire);
}

TEST_CASE("A filter passes a sine at its corner with 3 dB less") {
    Bench bench{analog_module()};
    Sampler sampler{bench["ai1"], 100, [] {}};
    sampler.start(0ns, 50us);
    bench["ai1"].drive(Waveform::sine(0ns, volts(0), 1, 100));
    bench.run(1s);
    double peak = 0;
    for (int sample = 0; sample < 200; ++sample, bench.run(50us))
        peak = std::max(peak, sampler.reading()->value.value);
    CHECK(peak == Approx(0.7071).epsilon(0.002));
}

TEST_CASE("An analog output is late by its conversion, sags under load and needs its supply") {
    Bench bench{analog_module()};
    AnalogOutputs outputs{bench.slot, {.conversion = Spread::exactly(1ms), .most_amperes = 0.01}};
    outputs.write(0, volts(8));
    CHECK(bench.time_until("ao1", true) == 1ms);
    bench["ao1"].set_faults({.load = 0.02});
    CHECK(bench["ao1"].value() == volts(4));
    CHECK(outputs.overloaded() == 1);
    bench["supply"].set(volts(0));
    CHECK(bench["ao1"].value() == volts(0));
}

TEST_CASE("Sensors match the published tables") {
    struct Row {
        Sensor sensor;
        double celsius;
        double value;  // ohms or millivolts
        double last_digit;
    };
    using enum Sensor;
    const Row rows[] = {
        {pt100, -200, 18.52, 0.01},    {pt100, -100, 60.26, 0.01},    {pt100, 100, 138.51, 0.01},
        {pt100, 850, 390.48, 0.01},    {pt1000, 200, 1758.6, 0.1},    {ni100, -60, 69.5, 0.1},
        {ni100, 100, 161.8, 0.1},      {ni1000, 250, 2891.6, 0.1},    {kty10, 25, 2000, 1},
        {kty10, 100, 3400, 1},         {kty84, 25, 603, 1.1},         {kty84, 100, 1000, 1},
        {kty84, 300, 2624, 1},         {type_j, -210, -8.095, 0.001}, {type_j, 100, 5.269, 0.001},
        {type_j, 760, 42.919, 0.001},  {type_j, 1200, 69.553, 0.001}, {type_k, -200, -5.891, 0.001},
        {type_k, 100, 4.096, 0.001},   {type_k, 1000, 41.276, 0.001}, {type_k, 1372, 54.886, 0.001},
        {type_n, -200, -3.990, 0.001}, {type_n, 100, 2.774, 0.001},   {type_n, 1300, 47.513, 0.001},
        {type_r, 100, 0.647, 0.001},   {type_r, 1000, 10.506, 0.001}, {type_r, 1500, 17.451, 0.001},
        {type_r, 1700, 20.222, 0.001}, {type_s, 100, 0.646, 0.001},   {type_s, 1000, 9.587, 0.001},
        {type_s, 1500, 15.582, 0.001}, {type_s, 1700, 17.947, 0.001}, {type_t, -200, -5.603, 0.001},
        {type_t, 100, 4.279, 0.001},   {type_t, 400, 20.872, 0.001}};
    for (const Row& row : rows) {
        CAPTURE(row.sensor, row.celsius);
        const double unit = is_thermocouple(row.sensor) ? 1e-3 : 1;
        CHECK(response(row.sensor, row.celsius) / unit ==
              Approx(row.value).margin(row.last_digit / 2).epsilon(0));
        CHECK(temperature_of(row.sensor, row.value * unit) == Approx(row.celsius).margin(0.15));
    }
    CHECK(temperature_of(pt100, 400) == HUGE_VAL);
    CHECK(measured_temperature(pt100, celsius(-201)) == -HUGE_VAL);
    CHECK(Ntc{330, 298.15, 3569}.temperature(100) == Approx(58.0).margin(0.05));
}

TEST_CASE("A thermocouple gives the difference to its cold junction") {
    CHECK(electrical(Sensor::type_k, celsius(100), 25).value == Approx(3.096e-3).margin(1e-6));
    CHECK(measured_temperature(Sensor::type_k, volts(3.096e-3), 25, 25) == Approx(100).margin(0.03));
    CHECK(measured_temperature(Sensor::type_k, celsius(25), 25, 0) == Approx(0).margin(0.001));
}

TEST_CASE("A phase switch keeps to its window and finishes the half-wave") {
    Bench bench{analog_module()};
    Mains mains{bench["mains"]};
    PhaseSwitch gate{mains, bench["do1"]};
    bench["mains"].set(hertz(50));
    bench.run(5ms);
    gate.set({16.2, 163.8});
    CHECK(bench.time_until("do1", true) == 5900us);
    gate.set({});
    CHECK(bench.time_until("do1", false) == 8200us);
    CHECK(bench.time_until("do1", true) == never);

    gate.set(PhaseWindow::whole());
    (void)bench.time_until("do1", true);
    bench.run(3ms);
    gate.set({});
    CHECK(bench.time_until("do1", false) == 7ms);
}

TEST_CASE("The power triac of the DO164's calculation example") {
    const PowerTriac triac{40.8, 20, 0.2, 3.5, 0.6, 0.25, 1.6, 22};
    CHECK(triac.trigger_volts() == Approx(14.3));
    CHECK(triac.latching_volts() == Approx(13.6));
    CHECK(triac.holding_volts() == Approx(6.6));
    const PhaseWindow range = triac.controllable();
    CHECK(range.from == Approx(14.39).margin(0.005));
    CHECK(range.to == Approx(173.41).margin(0.005));
    CHECK(range.from / (50 * 360) * 1e6 == Approx(799.5).margin(1));
    CHECK(range.to / (50 * 360) * 1e6 - 300 == Approx(9333.5).margin(1));

    CHECK(triac.conduction({5, 10}).empty());
    CHECK(triac.conduction({170, 175}).empty());
    CHECK(triac.conduction({5, 20}) == range);
    CHECK(triac.power_watts({90, 180}) == Approx(40.8 * 40.8 / 20 / 2));
}

}  // namespace
}  // namespace canisle::parts
