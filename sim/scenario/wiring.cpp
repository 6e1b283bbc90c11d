#include "sim/scenario/wiring.hpp"

#include <fmt/core.h>

#include "sim/scenario/island_plans.hpp"
#include "sim/scenario/signal_values.hpp"
#include "sim/scenario/world.hpp"

namespace canisle {

namespace {

using Type = Key::Type;
using Kind = SignalSpec::Kind;
using Role = SignalSpec::Role;

Duration positive_duration(const Json& value) {
    if (value.as_duration() == 0ns) value.fail(in_quotes(value.key()) + " must be longer than 0");
    return value.as_duration();
}

bool share_a_unit(Units a, Units b) {
    for (int unit = 0; unit <= static_cast<int>(Unit::watt); ++unit) {
        if (a.contains(static_cast<Unit>(unit)) && b.contains(static_cast<Unit>(unit))) return true;
    }
    return false;
}

class Electrician {
public:
    explicit Electrician(World& world) : world_(world) {}

    void build(const Json& entry) {
        const Json* plant = entry.find("plant");
        if (plant == nullptr) return wire(entry);
        const Form& form = plant_forms()[plant->as_choice(names_of(plant_forms()))];
        check_keys(entry, form.keys, {"plant"});
        const Json* name = entry.find("name");
        const std::string path =
            name != nullptr ? read_name(*name) : form.name + std::to_string(++unnamed_[form.name]);
        TerminalBlock& block = world_.add_block(path, entry.where());
        if (form.name == "cylinder") return cylinder(entry, block);
        if (form.name == "heater") return heater(entry, block);
        axis(entry, block);
    }

private:
    Signal& source(const Json& path) {
        Signal& signal = world_.signal(path);
        if (signal.spec().role == Role::input)
            path.fail(signal.path() + " is an input; a wire starts at an output");
        // Something that can be both set and wired on could close a loop in which no time passes.
        if (driven_.contains(&signal))
            path.fail(signal.path() + " is the end of a wire, and cannot also begin one");
        driving_.insert(&signal);
        if (signal.spec().kind == Kind::text)
            path.fail(signal.path() + " shows words, which no wire can carry");
        return signal;
    }

    Signal& sink(const Json& path) {
        Signal& signal = world_.signal(path);
        require_settable(path, signal);
        if (signal.spec().kind == Kind::text)
            path.fail(signal.path() + " takes words, which no wire can carry");
        if (driving_.contains(&signal))
            path.fail(signal.path() + " begins a wire, and cannot also be the end of one");
        for (Signal* terminal : signal.is_group() ? signal.bits() : std::vector{&signal}) {
            if (terminal == nullptr) continue;
            const auto [earlier, fresh] = driven_.try_emplace(terminal, path.where());
            if (!fresh)
                path.fail(
                    fmt::format("{} is driven already, at {}", terminal->path(), earlier->second.text()));
        }
        return signal;
    }

    static Signal* digital(const Json& path, Signal& signal) {
        if (signal.spec().kind != Kind::logic) path.fail(signal.path() + " is not a single digital terminal");
        return &signal;
    }

    Signal* digital_source(const Json* path) {
        return path == nullptr ? nullptr : digital(*path, source(*path));
    }
    Signal* digital_sink(const Json* path) { return path == nullptr ? nullptr : digital(*path, sink(*path)); }

    Drive drive(const Json& entry) {
        Signal& signal = source(entry.at("from"));
        if (signal.is_group())
            entry.at("from").fail(signal.path() + " is a whole row; name one of its terminals");
        if (signal.spec().kind == Kind::logic) return {&signal, 1};
        const Json* full = entry.find("full");
        if (full == nullptr)
            entry.fail(signal.path() + " is analog, so \"full\" must give the value that means 100 %");
        const double value = read_value(*full, signal).value;
        if (value == 0) full->fail("\"full\" cannot be 0");
        return {&signal, value};
    }

    static Wire::Scale scale_of(const Json& entry, Signal& from, const Signal& to) {
        const Json* invert = entry.find("invert");
        const Json* scale = entry.find("scale");
        const bool digital_ends = from.spec().kind == Kind::logic && to.spec().kind == Kind::logic;
        if (invert != nullptr && !digital_ends)
            invert->fail("\"invert\" is for digital wires; turn \"scale\" round instead");
        if (digital_ends && scale != nullptr) scale->fail("a digital wire has nothing to scale");
        if (digital_ends) return invert != nullptr && invert->as_bool() ? Wire::Scale{-1, 1} : Wire::Scale{};

        const Units accepted = to.spec().kind == Kind::logic ? Units{Unit::volt} : to.spec().units;
        if (scale == nullptr) {
            // A digital output switches the usual field supply.
            if (from.spec().kind == Kind::logic && accepted.contains(Unit::volt)) return {24, 0, Unit::volt};
            if (from.spec().kind != Kind::logic && share_a_unit(from.spec().units, accepted)) return {};
            entry.fail(fmt::format("{} takes {}, which {} does not give; add a \"scale\"", to.path(),
                                   accepted.text(), from.path()));
        }
        scale->allow_keys({"from", "to"});
        const auto [in_low, in_high] = read_pair(scale->at("from"));
        const auto [out_low, out_high] = read_pair(scale->at("to"));
        const double low = read_value(in_low, from).value;
        const double span = read_value(in_high, from).value - low;
        if (span == 0) in_high.fail("the two ends of \"from\" must differ");
        const Quantity first = out_low.as_quantity(accepted);
        const Quantity second = out_high.as_quantity(first.unit == Unit::none ? accepted : Units{first.unit});
        const double gain = (second.value - first.value) / span;
        return {gain, first.value - low * gain, first.unit == Unit::none ? second.unit : first.unit};
    }

    void wire(const Json& entry) {
        check_keys(entry, wire_keys(), {"plant"});
        Signal& from = source(entry.at("from"));
        Signal& to = sink(entry.at("to"));
        const Json* delay_key = entry.find("delay");
        const Duration delay = delay_key == nullptr ? 0ns : delay_key->as_duration();
        const auto join = [&](Signal& start, Signal& end) {
            world_.add_plant(std::make_unique<Wire>(start, end, delay, scale_of(entry, start, end)));
        };
        if (from.is_group() != to.is_group())
            entry.fail("a whole row of terminals can be wired only to another row");
        if (!from.is_group()) return join(from, to);
        for (std::size_t bit = 0; bit < std::min(from.bits().size(), to.bits().size()); ++bit) {
            if (from.bits()[bit] != nullptr && to.bits()[bit] != nullptr)
                join(*from.bits()[bit], *to.bits()[bit]);
        }
    }

    static Signal& add_signal(TerminalBlock& block, const std::string& name, Unit unit) {
        block.add_terminals(terminal::analog(name, Role::status, unit, {0, unit}, {}));
        return block.terminal(name);
    }

    void cylinder(const Json& entry, TerminalBlock& block) {
        const Json* back = entry.find("travel_back");
        const Cylinder::Plan plan{digital_source(entry.find("extend")),
                                  digital_source(entry.find("retract")),
                                  positive_duration(entry.at("travel")),
                                  positive_duration(back != nullptr ? *back : entry.at("travel")),
                                  digital_sink(entry.find("extended")),
                                  digital_sink(entry.find("retracted"))};
        world_.add_plant(std::make_unique<Cylinder>(plan, add_signal(block, "position", Unit::none)));
    }

    void heater(const Json& entry, TerminalBlock& block) {
        const Json* ambient = entry.find("ambient");
        const Heater::Plan plan{
            drive(entry), ambient == nullptr ? 20 : ambient->as_quantity(Unit::celsius).value,
            entry.at("hot").as_quantity(Unit::celsius).value, positive_duration(entry.at("time_constant"))};
        Signal& temperature = add_signal(block, "temperature", Unit::celsius);
        world_.add_plant(std::make_unique<Heater>(plan, temperature));
        const Json* to = entry.find("to");
        if (to == nullptr) return;
        Signal& input = sink(*to);
        if (!input.spec().units.contains(Unit::celsius)) {
            to->fail(fmt::format("{} takes no temperature; wire {} to it with a \"scale\"", input.path(),
                                 temperature.path()));
        }
        world_.add_plant(std::make_unique<Wire>(temperature, input, 0ns, Wire::Scale{}));
    }

    void axis(const Json& entry, TerminalBlock& block) {
        const auto [a, b] = read_pair(entry.at("to"));
        const double speed = entry.at("speed").as_quantity(Unit::hertz).value;
        if (speed <= 0 || speed > 1e8) entry.at("speed").fail("\"speed\" must be above 0 and at most 100MHz");
        const Axis::Plan plan{drive(entry), digital_source(entry.find("reverse")), speed, digital_sink(&a),
                              digital_sink(&b)};
        world_.add_plant(std::make_unique<Axis>(plan, add_signal(block, "position", Unit::none)));
    }

    World& world_;
    std::map<const Signal*, Location> driven_;
    std::set<const Signal*> driving_;
    std::map<std::string, int> unnamed_;
};

}  // namespace

void build_wiring(const Json& wires, World& world) {
    Electrician electrician{world};
    for (const Json& entry : wires.items()) electrician.build(entry);
}

const std::vector<Key>& wire_keys() {
    static const std::vector<Key> keys{
        {"from", Type::signal, "the output that drives the wire", true},
        {"to", Type::signal, "the input at its other end", true},
        {"delay", Type::duration, "how much later the input follows"},
        {"invert", Type::flag, "whether a digital level arrives inverted"},
        {"scale", Type::any,
         R"(two points of a straight line: {"from": ["0V", "10V"], "to": ["4mA", "20mA"]})"},
    };
    return keys;
}

const std::vector<Form>& plant_forms() {
    static const Key name{"name", Type::text, "the first part of the block's own signals"};
    static const Key full{"full", Type::quantity, "the value of an analog output that means 100 %"};
    static const std::vector<Form> forms{
        {"cylinder",
         "A piston with a travel time and two limit switches; shows NAME.position from 0 to 1",
         {name,
          {"extend", Type::signal, "the output that drives it out", true},
          {"retract", Type::signal, "the output that drives it back; without one, a spring does"},
          {"travel", Type::duration, "the time from end to end", true},
          {"travel_back", Type::duration, "the time for the way back, if it differs"},
          {"extended", Type::signal, "the input of the outer limit switch"},
          {"retracted", Type::signal, "the input of the inner limit switch"}}},
        {"heater",
         "A first-order lag from an output to a temperature; shows NAME.temperature",
         {name,
          {"from", Type::signal, "the output that heats", true},
          full,
          {"to", Type::signal, "the temperature input"},
          {"ambient", Type::quantity, "the temperature without heating; default 20degC"},
          {"hot", Type::quantity, "the temperature that full power ends at", true},
          {"time_constant", Type::duration, "the time to 63 % of a change", true}}},
        {"axis",
         "A motor that turns an incremental encoder; shows NAME.position in encoder cycles",
         {name,
          {"from", Type::signal, "the output that sets the speed", true},
          full,
          {"reverse", Type::signal, "an output that turns the direction round"},
          {"speed", Type::quantity, "the encoder's frequency at full speed", true},
          {"to", Type::pair, "the inputs of the tracks A and B", true}}},
    };
    return forms;
}

}  // namespace canisle
