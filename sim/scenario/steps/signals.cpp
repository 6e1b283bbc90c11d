// Steps that set, drive and read signals.
#include <fmt/core.h>

#include "sim/scenario/signal_values.hpp"
#include "sim/scenario/steps/stage.hpp"

namespace canisle {

namespace {

using Type = Key::Type;
using Kind = SignalSpec::Kind;

// Makes a wave's waveform for the instant at which it starts.
using Shaper = std::function<Waveform(Time)>;

class Wave final : public Job {
public:
    Wave(Stage& stage, Signal& signal, const Waveform& waveform)
        : stage_(stage), signal_(signal), claim_(stage.claim(signal)), waveform_(waveform) {
        if (signal.spec().kind != Kind::logic || waveform.unit() != Unit::volt) {
            signal.drive(waveform);
            return;
        }
        // A voltage at a digital input: only its thresholds decide when the level changes.
        voltage_.emplace(stage.world().field(), signal.path(),
                         SignalSpec{.kind = Kind::analog, .traced = false});
        voltage_->drive(waveform);
        signal.set(voltage_->value());
        watch_ = voltage_->on_change([this] {
            if (!stage_.holds_claim(signal_, claim_)) return watch_.cancel();
            signal_.set(voltage_->value());
        });
    }

    void clear() override {
        stage_.claim(signal_);
        if (voltage_) return;
        signal_.set(signal_.spec().kind == Kind::logic ? Quantity{} : waveform_.at(stage_.world().now()));
    }

    [[nodiscard]] bool is_over() const override {
        return !stage_.holds_claim(signal_, claim_) || waveform_.settles_at() < stage_.world().now() ||
               (waveform_.settles_at() == stage_.world().now() && !voltage_);
    }

private:
    Stage& stage_;
    Signal& signal_;
    std::uint64_t claim_;
    Waveform waveform_;
    std::optional<Signal> voltage_;
    Subscription watch_;
};

double read_frequency(const Json& value) {
    const double frequency = value.as_quantity(Unit::hertz).value;
    if (frequency < 1e-6 || frequency > 1e8) value.fail("a frequency must be above 0 and at most 100MHz");
    return frequency;
}

void require_digital(const Json& step, const Signal& signal) {
    if (signal.spec().kind == Kind::logic) return;
    step.at("wave").fail(fmt::format("the wave {} needs a single digital input, which {} is not",
                                     step.at("wave").as_text(), signal.path()));
}

Quantity read_level(const Json& value, Signal& signal) {
    if (signal.spec().kind == Kind::logic) return volts(value.as_quantity(Unit::volt).value);
    if (signal.is_group()) value.fail(signal.path() + " is a whole row; drive one of its terminals");
    return read_applied_value(value, signal);
}

Shaper read_pulses(const Json& step, const Signal& signal) {
    require_digital(step, signal);
    const Json* count = step.find("count");
    const Json* duty_key = step.find("duty");
    const double duty = duty_key == nullptr ? 0.5 : duty_key->as_number(0, 1);
    const double frequency = read_frequency(step.at("frequency"));
    const std::uint64_t pulses = count == nullptr ? PulseTrain::endless : count->as_integer(0, INT64_MAX);
    return [=](Time now) {
        const PulseTrain train = PulseTrain::with_frequency(now, frequency, duty, duty == 0 ? 0 : pulses);
        if (duty < 1 || pulses == 0) return Waveform::pulses(train);
        // Pulses without a gap are one long pulse.
        const Duration length =
            std::min(longest_duration, from_seconds(static_cast<double>(pulses) / frequency));
        return Waveform::pulses(PulseTrain::with_period(now, 2 * length, length, 1));
    };
}

std::vector<Shaper> read_quadrature(const Json& step) {
    const Json* count = step.find("count");
    const std::int64_t cycles = count == nullptr ? 0 : count->as_integer(-INT64_MAX, INT64_MAX);
    const std::uint64_t pulses = count == nullptr ? PulseTrain::endless : std::abs(cycles);
    const auto track = [pulses, frequency = read_frequency(step.at("frequency"))](double lag) -> Shaper {
        return [=](Time now) {
            return Waveform::pulses(PulseTrain::with_frequency(now, frequency, 0.5, pulses).lagging(lag));
        };
    };
    return {track(cycles < 0 ? 0.25 : 0), track(cycles < 0 ? 0 : 0.25)};
}

Shaper read_bounce(const Json& step, Signal& signal) {
    require_digital(step, signal);
    const bool to = step.find("to") == nullptr || read_value(step.at("to"), signal).value != 0;
    const std::int64_t count = step.find("count") == nullptr ? 3 : step.at("count").as_integer(1, 1000);
    const Duration length = step.find("for") == nullptr ? 2ms : step.at("for").as_duration();
    if (length < 10us) step.at("for").fail("a contact bounces for at least 10us");
    return [=](Time now) {
        // The contact reaches `to` at once, and each pulse is one rebound.
        const Duration period = length / count;
        const Waveform rebounds =
            Waveform::pulses(PulseTrain::with_period(now + period - period / 2, period, period / 2, count));
        return to ? rebounds.inverted() : rebounds;
    };
}

Shaper read_analog(const std::string& wave, const Json& step, Signal& signal, Stage& stage) {
    const bool ramp = wave == "ramp";
    const Json& second_key = step.at(ramp ? "to" : "amplitude");
    const Json* first_key = step.find(ramp ? "from" : "mean");
    const Quantity second = read_level(second_key, signal);
    const Quantity first = first_key == nullptr ? Quantity{0, second.unit} : read_level(*first_key, signal);
    if (first.unit != second.unit && first.value != 0 && second.value != 0)
        second_key.fail("both values of a wave need the same kind of unit");
    const Unit unit = second.value != 0 ? second.unit : first.unit;
    const Quantity base{first.value, unit};
    if (ramp)
        return [=, length = step.at("for").as_duration()](Time now) {
            return Waveform::ramp(now, base, {second.value, unit}, length);
        };
    if (wave == "sine") {
        return [=, frequency = read_frequency(step.at("frequency"))](Time now) {
            return Waveform::sine(now, base, second.value, frequency);
        };
    }
    const Duration hold = step.find("every") == nullptr ? 1ms : step.at("every").as_duration();
    if (hold < 1us) step.at("every").fail("\"every\" must be at least 1us");
    return [=, &stage](Time now) {
        return Waveform::noise(now, base, second.value, hold, stage.random().next());
    };
}

Action read_drive(const Json& step, Stage& stage) {
    const Form& form = wave_forms()[step.at("wave").as_choice(names_of(wave_forms()))];
    check_keys(step, form.keys, {"drive", "wave", "as", "at"});
    const Json& paths = step.at("drive");
    const bool quadrature = form.name == "quadrature";
    if (quadrature && (!paths.is_array() || paths.items().size() != 2))
        paths.fail("a quadrature wave drives two inputs: [A, B]");
    std::vector<Signal*> signals;
    for (const Json& path : quadrature ? paths.items() : std::vector{paths}) {
        signals.push_back(&stage.world().signal(path));
        require_settable(path, *signals.back());
        if (quadrature) require_digital(step, *signals.back());
    }
    if (quadrature && signals[0] == signals[1]) paths.fail("the tracks A and B must be two different inputs");
    const std::vector<Shaper> shapers = quadrature              ? read_quadrature(step)
                                        : form.name == "pulses" ? std::vector{read_pulses(step, *signals[0])}
                                        : form.name == "bounce"
                                            ? std::vector{read_bounce(step, *signals[0])}
                                            : std::vector{read_analog(form.name, step, *signals[0], stage)};
    return at_once([&stage, signals, shapers, label = stage.declare_label(step)] {
        for (std::size_t i = 0; i < signals.size(); ++i) {
            stage.launch(label, std::make_unique<Wave>(stage, *signals[i], shapers[i](stage.world().now())));
        }
    });
}

Action read_forced_state(const Json& value, Signal& signal, Island& island) {
    const auto state = static_cast<NodeState>(read_value(value, signal).value);
    if (state == NodeState::off)
        value.fail("to switch an island off, use the fault power_loss or set its supply");
    return [&island, state](Ending& ending) {
        if (island.state() == NodeState::off || island.state() == NodeState::booting) {
            ending.fail(
                fmt::format("expected {} to be running so that it could change its state, but it is {}",
                            island.name(), island.powered() ? "booting" : "off"));
        } else {
            island.controller().force_state(state);
            ending.succeed();
        }
        return nullptr;
    };
}

Action read_set(const Json& step, Stage& stage) {
    const Json& path = step.at("set");
    Signal& signal = stage.world().signal(path);
    Island* island = stage.world().place(path).island;
    if (island != nullptr && &signal == island->own_signals().find_terminal("state")) {
        return read_forced_state(step.at("value"), signal, *island);
    }
    require_settable(path, signal);
    return at_once([&stage, &signal, value = read_applied_value(step.at("value"), signal)] {
        stage.claim(signal);
        for (const Signal* bit : signal.bits()) {
            if (bit != nullptr) stage.claim(*bit);
        }
        signal.set(value);
    });
}

Action read_get(const Json& step, Stage& stage) {
    return [&signal = stage.world().signal(step.at("get"))](Ending& ending) {
        ending.succeed(value_as_json(signal, signal.value()));
        return nullptr;
    };
}

}  // namespace

const std::vector<Form>& wave_forms() {
    static const Key frequency{"frequency", Type::quantity, "cycles a second, such as \"1kHz\"", true};
    static const Key mean{"mean", Type::quantity, "the value in the middle; default 0"};
    static const Key amplitude{"amplitude", Type::quantity, "how far it goes each way", true};
    static const std::vector<Form> forms{
        {"pulses",
         "Equal pulses, beginning with a rising edge",
         {frequency,
          {"count", Type::integer, "how many; default until cleared"},
          {"duty", Type::number, "the share of each cycle at 1; default 0.5"}}},
        {"quadrature",
         "An encoder's tracks [A, B], beginning and ending with both at 0",
         {frequency,
          {"count", Type::integer, "whole cycles, negative where B leads; default forwards until cleared"}}},
        {"ramp",
         "A straight line from one value to another",
         {{"from", Type::quantity, "the first value", true},
          {"to", Type::quantity, "the last value", true},
          {"for", Type::duration, "how long it takes", true}}},
        {"sine", "A sine that begins at its mean, rising", {frequency, amplitude, mean}},
        {"noise",
         "Seeded values, evenly spread around a mean",
         {amplitude, mean, {"every", Type::duration, "how long each value holds; default 1ms"}}},
        {"bounce",
         "A contact that switches, rebounds and comes to rest",
         {{"to", Type::any, "the level that it comes to rest at; default 1"},
          {"count", Type::integer, "the number of rebounds; default 3"},
          {"for", Type::duration, "how long it bounces; default 2ms"}}},
    };
    return forms;
}

std::vector<Verb> signal_verbs() {
    return {
        {{"set", Type::signal, "Give an input, a supply or an island's state a value"},
         R"({"set": "press.0.di0", "value": 1})",
         {{"value", Type::any, "the new value", true}},
         {"value"},
         read_set},
        {{"get", Type::signal, "Tell a signal's value, in the shell or on the control socket"},
         R"({"get": "press.state"})",
         {},
         {},
         read_get},
        {{"drive", Type::signals, "Put a wave on an input"},
         R"({"drive": "press.0.di8", "wave": "pulses", "frequency": "1kHz", "count": 100})",
         {{"wave", Type::choice, "its shape, which has keys of its own", true, names_of(wave_forms())},
          {"as", Type::text, "a label to clear it by"}},
         {"wave"},
         read_drive,
         true},
    };
}

}  // namespace canisle
