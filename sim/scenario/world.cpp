#include "sim/scenario/world.hpp"

#include <fmt/core.h>

#include "sim/scenario/island_plans.hpp"
#include "sim/scenario/object_values.hpp"
#include "sim/scenario/wiring.hpp"

namespace canisle {

namespace {

std::uint64_t seed_of(const Document& document) {
    const Json* seed = document.root.find("seed");
    return seed == nullptr ? 1 : static_cast<std::uint64_t>(seed->as_wide_integer(0, UINT64_MAX));
}

int bit_rate_of(const Document& document) {
    const Json& bus = document.root.at("bus");
    check_keys(bus, bus_keys());
    const Json* rate = bus.find("bitrate");
    return rate == nullptr ? 250'000 : static_cast<int>(rate->as_integer(10'000, 1'000'000));
}

bool has_listener(const Document& document) {
    const Json* ack = document.root.at("bus").find("ack");
    return ack == nullptr || ack->as_bool();
}

// Takes the text up to the first dot off `path`.
std::string_view take_part(std::string_view& path) {
    const std::string_view part = path.substr(0, path.find('.'));
    path.remove_prefix(std::min(path.size(), part.size() + 1));
    return part;
}

bool is_number(std::string_view text) {
    return !text.empty() && text.find_first_not_of("0123456789") == std::string_view::npos;
}

Slot* find_module(const Slot& parent, std::string_view part) {
    for (const auto& module : parent.modules()) {
        if (module && !part.empty() && (module->name() == part || std::to_string(module->position()) == part))
            return module.get();
    }
    return nullptr;
}

Signal* find_terminal(const TerminalBlock& block, std::string_view name) {
    if (Signal* exact = block.find_terminal(name)) return exact;
    const auto object = parse_object_address(name);
    if (Signal* entry = object ? block.find_terminal(to_text(*object)) : nullptr) return entry;
    const std::string lower = lower_case(name);
    for (const auto& signal : block.signals()) {
        if (lower_case(block.name_of(*signal)) == lower) return signal.get();
    }
    return nullptr;
}

void collect(const TerminalBlock& block, std::vector<Signal*>& signals) {
    for (const auto& signal : block.signals()) signals.push_back(signal.get());
}

void collect_rack(const Slot& slot, std::vector<Signal*>& signals) {
    collect(slot, signals);
    for (const auto& module : slot.modules()) {
        if (module) collect_rack(*module, signals);
    }
}

[[noreturn]] void refuse_signal(const Json& path, const std::string& why,
                                const std::vector<Signal*>& candidates) {
    std::vector<std::string> paths;
    for (const Signal* signal : candidates) paths.push_back(signal->path());
    path.fail(fmt::format("unknown signal {}: {}{}", in_quotes(path.as_text()), why,
                          suggestion(path.as_text(), paths)));
}

}  // namespace

World::World(const Catalogue& catalogue, const Document& document, std::optional<std::uint64_t> seed,
             Warn warn)
    : catalogue_(catalogue),
      seed_(seed.value_or(seed_of(document))),
      cable_(scheduler_, bit_rate_of(document), Random{seed_}.stream("cable")),
      master_(cable_, has_listener(document)),
      site_{field_, cable_, Random{seed_}},
      warnings_(site_.warnings.subscribe(std::move(warn))),
      master_signals_(add_block("master", {})),
      master_watch_(master_.counters_changed.subscribe([this] { master_signals_.show(master_.chip()); })) {
    for (const std::string& warning : document.warnings) site_.warnings.notify(warning);
    for (const Island::Plan& plan : plan_islands(document, catalogue, site_)) {
        islands_.push_back(std::make_unique<Island>(site_, plan, static_cast<int>(islands_.size()) + 1));
        islands_by_name_[plan.name] = islands_.back().get();
    }
    build_wiring(document.root.at("wires"), *this);
}

World::~World() = default;

TerminalBlock& World::add_block(const std::string& name, const Location& where) {
    const auto [block, fresh] = blocks_.try_emplace(name, field_, name);
    if (!fresh || islands_by_name_.contains(name))
        throw InputError(where, "the name " + in_quotes(name) + " is taken");
    return block->second;
}

Island& World::island(const Json& name) const {
    const auto found = islands_by_name_.find(trimmed(name.as_text()));
    if (found != islands_by_name_.end()) return *found->second;
    std::vector<std::string> names;
    for (const auto& island : islands_) names.push_back(island->name());
    name.fail("unknown island " + in_quotes(name.as_text()) + suggestion(name.as_text(), names));
}

int World::node(const Json& node, int least) const {
    if (node.is_text() && (islands_by_name_.contains(node.as_text()) || !parse_integer(node.as_text()))) {
        return island(node).node();
    }
    return static_cast<int>(node.as_integer(least, 127));
}

Chip& World::chip(const Json& name) {
    return name.as_text() == "master" ? master_.chip() : island(name).chip();
}

World::Place World::place(const Json& path) const {
    std::string_view rest = trimmed(path.as_text());
    const std::string_view first = take_part(rest);
    std::vector<Signal*> candidates;
    if (const auto block = blocks_.find(first); block != blocks_.end()) {
        if (Signal* signal = find_terminal(block->second, rest)) return {.signal = signal};
        collect(block->second, candidates);
        refuse_signal(path, block->first + " has no such signal", candidates);
    }

    Json island_name = path;
    island_name.replace_value(first);
    Place found{.island = &island(island_name)};
    if (rest.empty()) return found;
    found.signal = find_terminal(found.island->own_signals(), rest);
    if (found.signal != nullptr) return found;

    const std::string_view slot = take_part(rest);
    found.slot = slot == "0" ? &found.island->head() : find_module(found.island->head(), slot);
    if (found.slot == nullptr) {
        collect(found.island->own_signals(), candidates);
        collect_rack(found.island->head(), candidates);
        refuse_signal(path,
                      is_number(slot) ? fmt::format("{} has no module in slot {}", first, slot)
                                      : fmt::format("{} has no such module or signal", first),
                      candidates);
    }
    std::string_view inner_rest = rest;
    if (Slot* inner = slot == "0" ? nullptr : find_module(*found.slot, take_part(inner_rest))) {
        found.slot = inner;
        rest = inner_rest;
    }
    if (rest.empty()) return found;
    found.signal = find_terminal(*found.slot, rest);
    if (found.signal != nullptr) return found;

    collect_rack(*found.slot, candidates);
    std::vector<std::string> rows;
    for (const TerminalSpec& row : found.slot->model().terminals) rows.push_back(row.range_text());
    refuse_signal(path,
                  rows.empty() ? found.slot->model().name + " has no such terminal"
                               : fmt::format("{} has {}", found.slot->model().name, listed(rows, "and")),
                  candidates);
}

Signal& World::signal(const Json& path) const {
    const Place found = place(path);
    if (found.signal != nullptr) return *found.signal;
    std::vector<Signal*> candidates;
    collect(found.slot != nullptr ? *found.slot : found.island->own_signals(), candidates);
    refuse_signal(path, "a signal is ISLAND.SLOT.TERMINAL, or such as ISLAND.state", candidates);
}

std::vector<Signal*> World::signals() const {
    std::vector<Signal*> all;
    for (const auto& island : islands_) {
        collect(island->own_signals(), all);
        collect_rack(island->head(), all);
    }
    collect(blocks_.at("master"), all);
    for (const auto& [name, block] : blocks_) {
        if (name != "master") collect(block, all);
    }
    return all;
}

}  // namespace canisle
