#include <fmt/core.h>

#include <algorithm>

#include "sim/scenario/faults/fault.hpp"
#include "sim/scenario/object_values.hpp"
#include "sim/scenario/signal_values.hpp"

namespace canisle {

namespace {

using Effect = Fault::Effect;
using Type = Key::Type;
using Role = SignalSpec::Role;

// What a target is; one can be several of these.
enum Trait : unsigned {
    cable = 1U << 0,
    master = 1U << 1,
    island = 1U << 2,
    canopen_island = 1U << 3,
    module = 1U << 4,
    supplied = 1U << 5,
    wire = 1U << 6,
    overloadable = 1U << 7,
};

struct FaultKind : Form {
    Effect effect;
    unsigned targets;
};

const std::vector<std::string>& quirk_names() {
    static const std::vector<std::string> names{"no_size", "always_four_bytes", "stale_padding",
                                                "short_frames", "bad_toggle"};
    return names;
}

std::vector<FaultKind> declare_kinds() {
    const Key count{"count", Type::integer, "how many it strikes before it ends; default all"};
    const Key probability{"probability", Type::number,
                          "the chance that it strikes each, from 0 to 1; default 1"};
    const Key match{"match", Type::patterns, "the frames that it strikes; default all"};
    const Key object{"object", Type::text, "only requests for this object, such as \"1018:01\""};
    const Key by{"by", Type::duration, "how much later", true};
    const auto on_frames = [&](std::vector<Key> own) {
        own.insert(own.begin(), {match, count, probability});
        return own;
    };
    return {
        {{"cable_break",
          "The line is cut just before the island: it and those behind it form a bus of their own"},
         Effect::cable_break,
         island},
        {{"unplug", "The node's own stub is off the bus"}, Effect::unplug, island | master},
        {{"loose_contact", "The node's stub, or the terminal's wire, comes and goes"},
         Effect::unplug,
         island | master | wire},
        {{"bus_short", "No frame gets through; senders get bit errors"}, Effect::bus_short, cable},
        {{"noise",
          "Seeded bit errors, with error frames and retransmission",
          {{"bit_error_rate", Type::number, "the chance that a bit is disturbed, from 0 to 1", true}}},
         Effect::noise,
         cable},
        {{"no_termination",
          "Reflections disturb bits, the more so the higher the bit rate",
          {{"bit_error_rate", Type::number,
            "default (assumed): 0.01 at 1 Mbit/s, falling with the square of the bit rate"}}},
         Effect::noise,
         cable},
        {{"bus_off",
          "The node's transmissions fail until it is bus-off; with \"for\", again after each recovery"},
         Effect::bus_off,
         island | master},
        {{"drop", "Matching frames are lost, and their sender notices nothing", on_frames({})},
         Effect::drop,
         cable | island | master},
        {{"delay", "Matching frames arrive late", on_frames({by})}, Effect::delay, cable | island | master},
        {{"duplicate", "Matching frames are on the cable twice", on_frames({})},
         Effect::duplicate,
         cable | island | master},
        {{"corrupt", "Bits of matching frames flip, under a valid CRC",
          on_frames({{"xor", Type::text, "the bits to flip, as hex bytes from byte 0", true}})},
         Effect::corrupt,
         cable | island | master},
        {{"resize", "Matching frames are cut short, or padded with 0",
          on_frames({{"length", Type::integer, "the new number of bytes", true}})},
         Effect::resize,
         cable | island | master},
        {{"babble",
          "A stranger fills a share of the bus",
          {{"frame", Type::frame, "what it sends", true},
           {"load", Type::number, "its share of the bus, from 0 to 1; default 1"}}},
         Effect::babble,
         cable},
        {{"power_loss", "The island is off, and boots when the fault ends"}, Effect::power_loss, island},
        {{"boot_delay", "Every boot and reset takes longer", {by}}, Effect::boot_delay, island},
        {{"hang", "The firmware stands still, while the CAN chip still acknowledges"}, Effect::hang, island},
        {{"guard_timeout", "Guarding and heartbeat frames to and from the island are lost"},
         Effect::guard_timeout,
         island},
        {{"stuck_toggle", "The guarding toggle bit repeats its last value"}, Effect::stuck_toggle, island},
        {{"clock_drift",
          "The island's timers run fast or slow",
          {{"ppm", Type::number, "parts per million; positive is fast", true}}},
         Effect::clock_drift,
         island},
        {{"sdo_abort",
          "The SDO server refuses",
          {object, count, probability, {"code", Type::integer, "the abort code; default 0x08000000"}}},
         Effect::sdo_abort,
         canopen_island},
        {{"sdo_delay", "The SDO server answers late", {object, count, probability, by}},
         Effect::sdo_delay,
         canopen_island},
        {{"sdo_silent", "The SDO server says nothing", {object, count, probability}},
         Effect::sdo_silent,
         canopen_island},
        {{"sdo_quirk",
          "The SDO server answers as odd devices do",
          {{"style", Type::choice, listed(quirk_names()), true, quirk_names()}}},
         Effect::sdo_quirk,
         canopen_island},
        {{"override",
          "An object reads as another value",
          {{"object", Type::text, "the object, such as \"1018:02\"", true},
           {"type", Type::choice, "the value's type, such as u32", true, names_of(ValueType::all())},
           {"value", Type::any, "what it reads as", true}}},
         Effect::override_value,
         canopen_island},
        {{"module_removed", "The module is pulled from the rack"}, Effect::module_removed, module},
        {{"field_supply_loss", "The module's field supply is gone"}, Effect::field_supply_loss, supplied},
        {{"overcurrent",
          "The output is shorted or overloaded",
          {{"current", Type::quantity, "what the load would draw; default a short circuit"}}},
         Effect::overcurrent,
         overloadable},
        {{"wire_break", "The terminal's circuit is open"}, Effect::wire_break, wire},
        {{"stuck",
          "The terminal stays at one value, as with a shorted wire or a welded contact",
          {{"value", Type::any, "the value that it stays at", true}}},
         Effect::stuck,
         wire},
    };
}

const std::vector<FaultKind>& kinds() {
    static const std::vector<FaultKind> all = declare_kinds();
    return all;
}

unsigned traits_of_island(const ModelSpec& controller) {
    return island |
           (controller.controller.protocol == ControllerSpec::Protocol::canopen ? canopen_island : 0U);
}

unsigned traits_of_signal(const SignalSpec& spec) {
    if (spec.role != Role::input && spec.role != Role::output) return 0;
    return wire | (spec.can_overload ? overloadable : 0U);
}

// Fills in whom the fault strikes, and returns what that is.
unsigned resolve_target(const Json* target, World& world, Fault& fault) {
    if (target == nullptr) return cable;
    fault.target = trimmed(target->as_text());
    if (fault.target == "master") {
        fault.chip = &world.master().chip();
        return master;
    }
    const World::Place place = world.place(*target);
    fault.island = place.island;
    if (Signal* signal = place.signal) {
        fault.target = signal->path();
        for (Signal* terminal : signal->is_group() ? signal->bits() : std::vector{signal}) {
            if (terminal != nullptr) fault.terminals.emplace_back(terminal, Quantity{});
        }
        return traits_of_signal(fault.terminals.front().first->spec());
    }
    fault.slot = place.slot != nullptr ? place.slot : &place.island->head();
    if (place.slot == nullptr) {
        fault.chip = &place.island->chip();
        return traits_of_island(fault.slot->model());
    }
    fault.target = fault.slot->path();
    return (fault.slot->position() > 0 ? module : 0U) |
           (fault.slot->find_terminal("supply") != nullptr ? supplied : 0U);
}

[[noreturn]] void refuse(const Json& step, const Fault& fault, unsigned traits, const Catalogue& catalogue) {
    std::vector<std::string> possible;
    std::vector<std::string> known = names_of(kinds());
    for (const FaultKind& kind : kinds()) {
        if ((kind.targets & traits) != 0) possible.push_back(kind.name);
    }
    for (const ModelSpec& model : catalogue.models()) {
        for (const ModelFault& own : model.faults) {
            known.push_back(own.name);
            if (fault.slot != nullptr && &model == &fault.slot->model()) possible.push_back(own.name);
        }
    }
    const Json& name = step.at("fault");
    if (std::count(known.begin(), known.end(), fault.name) == 0) {
        name.fail("unknown fault " + in_quotes(name.as_text()) + suggestion(name.as_text(), known));
    }
    if (traits == cable) name.fail(fmt::format("the fault {} needs a \"target\"", fault.name));
    step.at("target").fail(fmt::format("{} cannot have the fault {}; it can have {}", fault.target,
                                       fault.name, possible.empty() ? "none" : listed(possible)));
}

void read_course(const Json& step, Fault& fault) {
    if (const Json* length = step.find("for")) fault.length = length->as_duration();
    const bool loose = fault.name == "loose_contact";
    if (!loose && step.find("on") == nullptr && step.find("off") == nullptr) return;
    const auto phase = [&](const char* key, Fault::Range assumed) {
        if (loose && step.find(key) == nullptr) return assumed;
        const Fault::Range range = read_duration_range(step.at(key));
        if (range.first < 1us) step.at(key).fail(in_quotes(key) + " must be at least 1us");
        return range;
    };
    fault.on_and_off = {phase("on", {1ms, 50ms}), phase("off", {20ms, 500ms})};
}

void read_stuck_value(const Json& value, Signal& target, Fault& fault) {
    const Quantity stuck = read_value(value, target);
    if (!target.is_group()) fault.terminals.front().second = stuck;
    auto terminal = fault.terminals.begin();
    for (std::size_t bit = 0; bit < target.bits().size(); ++bit) {
        if (target.bits()[bit] == nullptr) continue;
        (terminal++)->second = {static_cast<double>((static_cast<std::uint64_t>(stuck.value) >> bit) & 1)};
    }
}

void read_keys(const Json& step, World& world, Fault& fault) {
    if (const Json* match = step.find("match")) {
        for (const Json& pattern : match->is_array() ? match->items() : std::vector{*match}) {
            fault.match.push_back(FramePattern::parse(pattern.as_text(), pattern.where()));
        }
    }
    if (const Json* count = step.find("count")) fault.count = count->as_integer(1, INT64_MAX);
    fault.is_counted = step.find("count") != nullptr;
    if (const Json* probability = step.find("probability")) fault.probability = probability->as_number(0, 1);
    if (const Json* by = step.find("by")) fault.by = by->as_duration();
    if (const Json* object = step.find("object")) fault.object = read_object_address(*object);

    const auto given = [&](const char* key) { return step.find(key) != nullptr; };
    switch (fault.effect) {
        case Effect::noise: {
            const double speed = world.cable().bit_rate() / 1e6;
            fault.amount =
                given("bit_error_rate") ? step.at("bit_error_rate").as_number(0, 1) : 0.01 * speed * speed;
            break;
        }
        case Effect::corrupt:
            fault.bytes = ValueType{"bytes", ValueType::Kind::bytes}.encode(step.at("xor"));
            if (fault.bytes.size() > 8) step.at("xor").fail("\"xor\" has more than a frame's eight bytes");
            break;
        case Effect::resize: fault.amount = static_cast<double>(step.at("length").as_integer(0, 8)); break;
        case Effect::babble:
            fault.frame = parse_frame(step.at("frame").as_text(), step.at("frame").where());
            fault.amount = given("load") ? step.at("load").as_number(0, 1) : 1;
            break;
        case Effect::clock_drift: fault.amount = step.at("ppm").as_number(-900'000, 9'000'000); break;
        case Effect::sdo_abort:
            fault.amount =
                given("code") ? static_cast<double>(step.at("code").as_integer(0, UINT32_MAX)) : 0x08000000;
            break;
        case Effect::sdo_quirk:
            fault.quirk = static_cast<SdoQuirk>(step.at("style").as_choice(quirk_names()));
            break;
        case Effect::override_value:
            fault.bytes = ValueType::read(step.at("type")).encode(step.at("value"));
            break;
        case Effect::field_supply_loss:
            fault.terminals = {{&fault.slot->terminal("supply"), volts(0)}};
            break;
        case Effect::overcurrent:
            fault.amount = given("current") ? step.at("current").as_quantity(Unit::ampere).value
                                            : TerminalFaults::short_circuit;
            if (fault.amount <= 0) step.at("current").fail("\"current\" must be above 0");
            break;
        case Effect::stuck: read_stuck_value(step.at("value"), world.signal(step.at("target")), fault); break;
        default: break;
    }
}

std::vector<std::string> common_key_names() {
    std::vector<std::string> names = names_of(common_fault_keys());
    names.insert(names.end(), {"fault", "at"});
    return names;
}

// What a physical cable outside decides by itself, or what would need its frame time.
void refuse_on_external_cable(const Json& step, const Fault& fault, const Cable& line) {
    const bool on_master =
        fault.target == "master" && (fault.effect == Effect::bus_off || fault.effect == Effect::unplug);
    const bool electrical =
        fault.effect == Effect::bus_short || fault.effect == Effect::noise || fault.effect == Effect::babble;
    if (line.external() && (on_master || electrical)) {
        step.fail(fmt::format(
            "the fault {} cannot work with --cable external, since the physical cable is beyond our reach",
            fault.name));
    }
}

}  // namespace

Fault read_fault(const Json& step, World& world) {
    Fault fault{.name = lower_case(trimmed(step.at("fault").as_text()))};
    const unsigned traits = resolve_target(step.find("target"), world, fault);
    read_course(step, fault);

    for (const FaultKind& kind : kinds()) {
        if (kind.name != fault.name) continue;
        check_keys(step, kind.keys, common_key_names());
        if ((kind.targets & traits) == 0) break;
        fault.effect =
            kind.effect == Effect::unplug && (traits & wire) != 0 ? Effect::wire_break : kind.effect;
        read_keys(step, world, fault);
        refuse_on_external_cable(step, fault, world.cable());
        return fault;
    }
    if (fault.slot == nullptr) refuse(step, fault, traits, world.catalogue());
    for (const ModelFault& own : fault.slot->model().faults) {
        if (own.name != fault.name) continue;
        Json keys = step;
        for (const std::string& common : common_key_names()) keys.erase(common);
        fault.effect = Effect::model_specific;
        fault.model_keys.emplace(own.keys, std::move(keys));
        return fault;
    }
    refuse(step, fault, traits, world.catalogue());
}

const std::vector<Form>& fault_forms() {
    static const std::vector<Form> forms(kinds().begin(), kinds().end());
    return forms;
}

const std::vector<Key>& common_fault_keys() {
    static const std::vector<Key> keys{
        {"target", Type::target, "the island, module or terminal that it strikes"},
        {"for", Type::duration, "how long it lasts; default until cleared"},
        {"as", Type::text, "a label to clear it by"},
        {"on", Type::any, "with \"off\": how long it is in force each time; [min, max] draws by the seed"},
        {"off", Type::any, "with \"on\": how long it stays away in between"},
    };
    return keys;
}

std::vector<OfferedFault> faults_of(const ModelSpec& model) {
    std::vector<OfferedFault> offered;
    if (model.kind == ModelSpec::Kind::unsupported) return offered;
    const bool is_controller = model.kind == ModelSpec::Kind::controller;
    const char* itself = is_controller ? "island" : "module";
    for (const FaultKind& kind : kinds()) {
        std::vector<std::string> targets;
        if ((kind.targets & (is_controller ? traits_of_island(model) : module)) != 0)
            targets.emplace_back(itself);
        for (const TerminalSpec& row : model.terminals) {
            if ((kind.targets & traits_of_signal(row.signal)) != 0) targets.push_back(row.range_text());
            if ((kind.targets & supplied) != 0 && row.name == "supply" && row.channels.empty()) {
                targets.emplace_back(is_controller ? "slot 0" : itself);
            }
        }
        if (!targets.empty()) offered.push_back({kind.name, listed(targets), kind.help});
    }
    for (const ModelFault& own : model.faults) offered.push_back({own.name, itself, own.help});
    return offered;
}

}  // namespace canisle
