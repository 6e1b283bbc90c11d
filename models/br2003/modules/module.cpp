#include "models/br2003/modules/module.hpp"

#include <fmt/core.h>

namespace canisle::br2003 {

namespace {

using parts::at_most;
using Fuse = parts::RelayFigures::Fuse;

constexpr parts::InputFigures dc_input{.on_delay = at_most(1ms), .off_delay = at_most(1ms)};
constexpr parts::InputFigures ac_input{
    .on_delay = at_most(50ms), .off_delay = at_most(50ms), .supply{.least_volts = 85}, .dead_volts = 40};

DigitalType mixed(std::uint8_t id, int deciwatts, int channels, bool shows_back_feed = true) {
    return {id,
            deciwatts,
            channels,
            channels,
            dc_input,
            {},
            24,
            {.on_delay = at_most(450us),
             .off_delay = at_most(450us),
             .current_limit = 0.7,
             .module_amperes = 4,
             .groups = {{.supply = "output_supply"}}},
            {},
            false,
            channels > 8,
            shows_back_feed};
}

DigitalType relays(std::uint8_t id, int channels, Fuse fuse, double amperes) {
    return {.id = id,
            .deciwatts = 14,
            .outputs = channels,
            .relays{{.changeover = channels == 4, .fuse = fuse, .fuse_amperes = amperes}}};
}

DigitalType do435() {
    return {.id = 0xEB,
            .deciwatts = 5,
            .inputs = 8,
            .outputs = 8,
            .input = dc_input,
            .transistors{.on_delay{25us, 50us, 250us},
                         .off_delay{85us, 170us, 250us},
                         .current_limit = 2.5,
                         .trip_time = 200us,
                         .module_amperes = 8},
            .shared_pins = true,
            .least_period = 10ms};
}

struct RackModule {
    std::string_view name;
    std::string_view order_number;
    std::string_view summary;
    int most_on_ex270;
    int most_on_ex470;
    DigitalType (*digital)() = nullptr;
    void (*declare)(ModelSpec&) = nullptr;
    std::vector<Station> (*build)(Slot&) = nullptr;
};

struct ScrewInModule {
    std::string_view name;
    std::string_view order_number;
    std::string_view summary;
    const ScrewInType& type;
};

constexpr ScrewInModule screw_in_modules[] = {
    {"AI261", "7AI261.7", "1 strain-gauge bridge, 24 bits", ai261},
    {"AI294", "7AI294.7", "4 potentiometers, 13 bits", ai294},
    {"AI351", "7AI351.70", "1 input of +-10 V, +-20 mA or a potentiometer, 12 bits and sign", ai351},
    {"AI354", "7AI354.70", "4 inputs of +-10 V, 12 bits and sign", ai354},
    {"AI774", "7AI774.70", "4 inputs of 0 to 20 mA, 12 bits", ai774},
    {"AO352", "7AO352.70", "2 outputs of +-10 V or 0 to 20 mA, 12 bits", ao352},
    {"AT324", "7AT324.70", "4 inputs for Pt100, Pt1000, KTY10, KTY84 or a resistance", at324},
    {"AT352", "7AT352.70", "2 inputs for Pt100", at352},
    {"AT664", "7AT664.70", "4 inputs for thermocouples J, K or S", at664},
    {"DI135", "7DI135.70", "1 incremental encoder or 2 event counters at 24 V, with a comparator output",
     di135},
    {"DO135", "7DO135.70", "4 push-pull outputs of 0.1 A, on/off or PWM", do135},
    {"DO164", "7DO164.70", "4 triac couplers and a zero-crossing input", do164},
    {"NC161", "7NC161.7", "1 incremental or SSI encoder at 5 V, with a comparator output", nc161}};

void declare_af101(ModelSpec& model) {
    model.slots = Station::positions;
    model.options = {option::choice(
        "software", {"02.00", "01.10"},
        "From 02.00 it answers from its own I/O image, which defeats the AI261's read-once mode")};
    for (const std::string& name : numbered("slot", Station::positions)) {
        model.terminals.push_back(terminal::led(name, {"off", "on", "slow_blinking", "fast_blinking"},
                                                "Absent, ready, communication error, or new type"));
    }
}

std::vector<Station> build_af101(Slot& slot) {
    std::vector<Station> stations;
    Station& carrier = stations.emplace_back(Station{.slot = &slot, .carrier_code = 0xC0, .deciwatts = 3});
    for (const auto& inner : slot.modules()) {
        if (!inner) continue;
        for (const ScrewInModule& known : screw_in_modules) {
            if (known.name != inner->model().name) continue;
            auto& unit = carrier.units.at(inner->position() - 1) = known.type.build(*inner);
            unit->set_automatic_mode(slot.options().text("software") == "02.00");
        }
    }
    return stations;
}

constexpr RackModule rack_modules[] = {
    {"AF101", "7AF101.7", "Adapter for 4 screw-in modules", 2, 4, nullptr, declare_af101, build_af101},
    {"CM211", "7CM211.7", "8 inputs with counters, 8 outputs, 2 analog inputs, 2 analog outputs", 2, 2,
     nullptr, declare_cm211, build_cm211},
    {"CM411", "7CM411.70-1", "3 counter inputs, 2 outputs, 3 analog inputs, 3 analog outputs", 1, 2, nullptr,
     declare_cm411, build_cm411},
    {"DI435", "7DI435.7", "8 inputs, 24 V", 4, 8,
     [] {
         return DigitalType{0xE1, 2, 8, 0, dc_input};
     }},
    {"DI439.7", "7DI439.7", "16 inputs, 24 V", 2, 4,
     [] {
         return DigitalType{0xED, 4, 16, 0, dc_input};
     }},
    {"DI439.72", "7DI439.72", "16 inputs in two isolated groups, 24 V", 2, 4,
     [] {
         return DigitalType{
             .id = 0xE9, .deciwatts = 4, .inputs = 16, .input = dc_input, .two_input_groups = true};
     }},
    {"DI645", "7DI645.7", "8 inputs, 100 to 240 V AC", 4, 8,
     [] {
         return DigitalType{0xE5, 2, 8, 0, ac_input, {40, 79}, 230};
     }},
    {"DM435", "7DM435.7", "8 inputs and 8 outputs of 0.5 A, 24 V", 4, 8, [] { return mixed(0xE3, 5, 8); }},
    {"DM438", "7DM438.72", "8 inputs and 8 outputs of 0.5 A on a D-sub plug, 24 V", 4, 8,
     [] { return mixed(0xE7, 5, 8, false); }},
    {"DM465", "7DM465.7", "16 inputs and 16 outputs of 0.5 A, 24 V", 2, 4,
     [] { return mixed(0xF7, 11, 16); }},
    {"DO435", "7DO435.7", "8 channels, each an input or an output of 2 A, 24 V", 4, 8, do435},
    {"DO720", "7DO720.7", "8 relays of 2 A with one common", 2, 8,
     [] { return relays(0xE2, 8, Fuse::common, 16); }},
    {"DO721", "7DO721.7", "4 changeover relays of 4 A", 2, 8, [] { return relays(0xE6, 4, Fuse::each, 5); }},
    {"DO722", "7DO722.7", "8 isolated relays of 2.5 A", 2, 8,
     [] { return relays(0xF2, 8, Fuse::each, 3.15); }}};

std::vector<std::string> names_for(std::string_view name, std::string_view order_number) {
    return {std::string{name}, std::string{order_number}};
}

ModelSpec summarised(ModelSpec::Kind kind, std::string_view summary) {
    return {.family = "br2003", .kind = kind, .summary = std::string{summary}};
}

void add_unsupported(Catalogue& catalogue) {
    const auto add = [&](std::initializer_list<std::string_view> order_numbers, std::string_view why) {
        for (const std::string_view number : order_numbers) {
            catalogue.add(names_for(number.substr(1, 5), number),
                          [why] { return summarised(ModelSpec::Kind::unsupported, why); });
        }
    };
    add({"7CP430.60-1", "7CP470.60-1", "7CP474.60-1", "7CP476.60-1", "7CP770.60-1", "7CP774.60-1"},
        "a CPU is a master and no part of a CAN island; the bus controllers are EX270, EX470 and EX770");
    add({"7EX477.50-2", "7EX777.50-1"},
        "it is a controller for B&R's RS485 remote I/O bus and has no CAN; the CAN bus controllers are "
        "EX270, EX470 and EX770");
    add({"7IF311.7", "7IF321.7", "7IF361.70-1", "7IF371.70-1"},
        "an interface module goes on a CPU, never on the AF101 of a CAN island");
    add({"7ME010.9", "7ME020.9"}, "it expands the CPU CP476, which is no part of a CAN island");
    add({"7ME770.5"},
        "it plugs into the bus controller and takes no slot: give the island \"options\": {\"me770\": true}");
    add({"7BP701.1", "7BP702.0", "7BP703.0", "7BP704.0", "7BP705.0", "7BP706.0", "7BP707.0", "7BP708.0",
         "7BP709.0", "7BP710.0"},
        "a module rack is passive and needs no entry: list only the modules in it");
}

ModelSpec rack_model(const RackModule& known) {
    ModelSpec model = summarised(ModelSpec::Kind::module, known.summary);
    if (known.digital == nullptr) {
        known.declare(model);
        return model;
    }
    const DigitalType type = known.digital();
    declare(model, type);
    model.figures = {{"B&R ID code", fmt::format("${:02X}", type.id)},
                     {"Power", to_text(watts(type.deciwatts / 10.0))}};
    return model;
}

ModelSpec screw_in_model(const ScrewInModule& known) {
    ModelSpec model = summarised(ModelSpec::Kind::submodule, known.summary);
    model.faults = {{"inactive", "It is plugged in, but does not work: alarm 5000/36"},
                    {"communication_error", "The AF101 cannot reach it: alarm 5000/37"},
                    {"type_changed", "Another type sits in its place: alarm 5000/38"}};
    known.type.declare(model);
    return model;
}

const RackModule& type_of(const Slot& slot) {
    for (const RackModule& known : rack_modules) {
        if (known.name == slot.model().name) return known;
    }
    throw std::logic_error(slot.model().name + " is no rack module");
}

}  // namespace

ModelFault converter_error() {
    return {"converter_error", "The converter fails: its inputs read $8000, with alarm 5000/34"};
}

void add_modules(Catalogue& catalogue) {
    for (const RackModule& known : rack_modules) {
        std::vector names = names_for(known.name, known.order_number);
        if (known.name == "DI439.7") names.emplace_back("DI439");
        catalogue.add(std::move(names), [&known] { return rack_model(known); });
    }
    for (const ScrewInModule& known : screw_in_modules)
        catalogue.add(names_for(known.name, known.order_number), [&known] { return screw_in_model(known); });
    add_unsupported(catalogue);
}

std::vector<Station> build_module(Slot& slot) {
    const RackModule& known = type_of(slot);
    if (known.digital == nullptr) return known.build(slot);
    const DigitalType type = known.digital();
    std::vector<Station> stations;
    for (int half = 0; half < (type.inputs > 8 ? 2 : 1); ++half) {
        Station& station =
            stations.emplace_back(Station{&slot, std::make_unique<DigitalPort>(slot, type, half)});
        station.deciwatts = station.port->deciwatts();
    }
    return stations;
}

int most_of_type(const Slot& slot, bool on_ex270) {
    return on_ex270 ? type_of(slot).most_on_ex270 : type_of(slot).most_on_ex470;
}

}  // namespace canisle::br2003
