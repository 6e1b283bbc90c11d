#include "models/parts/figures.hpp"

namespace canisle::parts {

void declare_option(ModelSpec& model, OptionSpec option, bool assumed) {
    for (const OptionSpec& known : model.options) {
        if (known.name == option.name) return;
    }
    option.is_assumed = assumed;
    model.options.push_back(std::move(option));
}

void declare_time(ModelSpec& model, std::string name, const Spread& figure, std::string help, bool assumed) {
    if (figure.min != figure.max)
        help += "; unless given, " + to_text(figure.min) + " to " + to_text(figure.max) + " by timing";
    declare_option(model, option::duration(std::move(name), figure.typical, 0ns, 1h, std::move(help)),
                   assumed);
}

Spread given_or(const Slot& slot, std::string_view option, const Spread& figure) {
    return slot.options().given(option) ? Spread::exactly(slot.options().duration(option)) : figure;
}

Duration given_or(const Slot& slot, std::string_view option, Duration figure) {
    return slot.options().given(option) ? slot.options().duration(option) : figure;
}

double given_or(const Slot& slot, std::string_view option, double figure) {
    return slot.options().given(option) ? slot.options().quantity(option) : figure;
}

}  // namespace canisle::parts
