#include "sim/island/slot.hpp"

#include <stdexcept>

namespace canisle {

void TerminalBlock::add_terminals(const TerminalSpec& spec) {
    const std::string path = path_ + "." + spec.name;
    if (spec.channels.empty()) {
        signals_.push_back(std::make_unique<Signal>(field_, path, spec.signal));
        return;
    }
    std::vector<Signal*> members;
    for (const int channel : spec.channels) {
        signals_.push_back(std::make_unique<Signal>(field_, path + std::to_string(channel), spec.signal));
        members.push_back(signals_.back().get());
    }
    if (spec.name == "di" || spec.name == "do") {
        // A double holds no more bits than this, so a wider row is cut short.
        constexpr std::size_t widest_group = 48;
        std::vector<Signal*> bits;
        for (std::size_t i = 0; i < members.size(); ++i) {
            const auto bit = static_cast<std::size_t>(spec.channels[i] - spec.channels.front());
            if (bit >= widest_group) break;
            bits.resize(bit + 1);
            bits[bit] = members[i];
        }
        signals_.push_back(std::make_unique<Signal>(field_, path, std::move(bits)));
    }
    rows_.emplace_back(spec.name, std::move(members));
}

Signal* TerminalBlock::find_terminal(std::string_view name) const {
    for (const auto& signal : signals_) {
        if (name_of(*signal) == name) return signal.get();
    }
    return nullptr;
}

Signal& TerminalBlock::terminal(std::string_view name) const {
    Signal* signal = find_terminal(name);
    if (signal == nullptr) throw std::logic_error(path_ + " does not declare " + std::string{name});
    return *signal;
}

std::vector<Signal*> TerminalBlock::row(std::string_view name) const {
    for (const auto& [row_name, members] : rows_) {
        if (row_name == name) return members;
    }
    return {};
}

Slot::Slot(Field& field, const Random& random, const Plan& plan, int position, std::string path,
           const std::string& modules_path)
    : TerminalBlock(field, std::move(path)),
      model_(*plan.model),
      options_(model_.options, plan.options),
      timing_(plan.corner, random.stream(this->path())),
      position_(position),
      name_(plan.name),
      where_(plan.where) {
    for (const TerminalSpec& spec : model_.terminals) add_terminals(spec);
    for (const Plan& module : plan.modules) {
        const int place = static_cast<int>(modules_.size()) + 1;
        const std::string inner = modules_path + "." + std::to_string(place);
        modules_.push_back(module.model == nullptr
                               ? nullptr
                               : std::make_unique<Slot>(field, random, module, place, inner, inner));
    }
}

Slot::Counts Slot::counts() const {
    Counts all;
    for (const auto& add : count_sources_) add(all);
    return all;
}

}  // namespace canisle
