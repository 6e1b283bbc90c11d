#include "models/schneider_otb/rack.hpp"

#include <fmt/core.h>

namespace canisle::schneider_otb {

namespace {

constexpr int most_expansions = 7;
constexpr ModuleType head_type{"OTB1C0DM9LP", "", 0, 0, head_io};

// Discrete data is padded to 16 bits for each unit.
int share(Per per, const ModuleType& type) {
    const int input_words = (type.discrete.inputs + 15) / 16;
    const int output_words = (type.discrete.outputs + 15) / 16;
    switch (per) {
        case Per::expansion: return &type == &head_type ? 0 : 1;
        case Per::input_word: return input_words;
        case Per::input_byte: return 2 * input_words;
        case Per::output_word: return output_words;
        case Per::output_byte: return 2 * output_words;
        case Per::analog_input: return type.analog.inputs;
        case Per::analog_output: return type.analog.outputs;
        default: return 1;
    }
}

}  // namespace

Rack::Rack(Island& island, canopen::Dictionary& od)
    : od_(od),
      slots_{&island.head()},
      types_{&head_type},
      gap_cuts_bus_(island.options().flag("gap_cuts_bus")) {
    bool has_gap = false;
    for (const auto& module : island.head().modules()) {
        has_gap = has_gap || !module;
        if (!module) continue;
        if (has_gap)
            module->fail("TM2 modules plug into each other, so no empty slot can come before this one");
        const ModuleType& type = type_of(*module);
        if (!type.is_discrete() && !type.is_analog()) continue;
        if (units() > most_expansions) module->fail("an OTB head takes at most 7 expansion modules");
        slots_.push_back(module.get());
        types_.push_back(&type);
    }
    found_ = units();
    check_limits(island);
}

void Rack::check_limits(const Island& island) const {
    int milliamperes = 0;
    int relays = 0;
    for (int unit = 1; unit < units(); ++unit) {
        milliamperes += type(unit).milliamperes;
        relays += type(unit).discrete.relays();
    }
    if (milliamperes >= 450) {
        island.warn(fmt::format("the modules draw {} mA; from 450 mA on, the head's I/O supplies may stop",
                                milliamperes));
    }
    const auto limit = [&](int count, int most, const char* what) {
        if (count > most)
            island.warn(fmt::format("the modules have {} {}; the manual allows {}", count, what, most));
    };
    limit(relays, 96, "relay outputs");
    limit(total(Per::analog_input), 24, "analog inputs");
    limit(total(Per::analog_output), 14, "analog outputs");
    limit(total(Per::analog_input) + total(Per::analog_output), 32, "analog channels");
}

int Rack::offset(Per per, int unit) const {
    int sum = 0;
    for (int ahead = 0; ahead < unit; ++ahead) sum += share(per, type(ahead));
    return sum;
}

int Rack::unit_of(Per per, int sub) const {
    int unit = 0;
    while (unit + 1 < units() && offset(per, unit + 1) < sub) ++unit;
    return unit;
}

canopen::Object& Rack::array(Per per, std::uint16_t index, std::string name, canopen::DataType type,
                             std::int64_t initial) {
    canopen::Object& array = od_.array(index, std::move(name), type, total(per), initial).ends_at_count();
    if (per == Per::analog_input || per == Per::analog_output)
        array.exists_if([count = &array[0]] { return count->value() > 0; });
    arrays_.emplace_back(&array, per);
    return array;
}

void Rack::scan() {
    found_ = 1;
    while (found_ < units() && !slot(found_).removed()) ++found_;
    for (const auto& [array, per] : arrays_) (*array)[0].set_default(found(per)).set(found(per));
}

bool Rack::is_present(int unit) const {
    if (unit >= found_) return false;
    for (int link = gap_cuts_bus_ ? 0 : unit; link <= unit; ++link) {
        if (slot(link).removed()) return false;
    }
    return true;
}

std::string Rack::signature() const {
    std::string codes = "OTB";
    for (int unit = 1; unit < found_; ++unit) codes += fmt::format(" {:04X}", type(unit).code);
    return codes;
}

}  // namespace canisle::schneider_otb
