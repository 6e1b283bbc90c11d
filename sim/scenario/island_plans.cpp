#include "sim/scenario/island_plans.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "sim/scenario/limits.hpp"

namespace canisle {

namespace {

using Type = Key::Type;
using Kind = ModelSpec::Kind;

constexpr std::size_t nodes_per_segment = 64;

bool contains(const std::vector<int>& rates, int rate) {
    return std::count(rates.begin(), rates.end(), rate) > 0;
}

Corner corner_of(const Json& object, Corner inherited) {
    const Json* timing = object.is_object() ? object.find("timing") : nullptr;
    return timing == nullptr ? inherited : static_cast<Corner>(timing->as_choice(timing_corners()));
}

const ModelSpec& find_model(const Catalogue& catalogue, const Json& name) {
    const ModelSpec& model = catalogue.find(name.as_text(), name.where());
    if (model.kind == Kind::unsupported) name.fail(model.name + " cannot be simulated: " + model.summary);
    return model;
}

void plan_modules(const Json& entry, const Catalogue& catalogue, Slot::Plan& parent);

// Options, timing and inner modules are the same for a controller and for a module.
void plan_device(const Json& entry, const Catalogue& catalogue, Slot::Plan& plan) {
    plan.where = entry.where();
    if (!entry.is_object()) return;
    plan.corner = corner_of(entry, plan.corner);
    if (const Json* options = entry.find("options")) {
        (void)options->members();
        plan.options = *options;
        plan.corner = corner_of(*options, plan.corner);
        plan.options.erase("timing");
    }
    plan_modules(entry, catalogue, plan);
}

Slot::Plan plan_module(const Json& entry, const Catalogue& catalogue, const Slot::Plan& parent) {
    Slot::Plan plan{.corner = parent.corner, .where = entry.where()};
    if (entry.is_null()) return plan;
    if (entry.is_object()) check_keys(entry, module_keys());
    const Json& type = entry.is_object() ? entry.at("type") : entry;
    plan.model = &find_model(catalogue, type);
    const ModelSpec& host = *parent.model;
    if (plan.model->kind == Kind::controller)
        type.fail(plan.model->name + " is a bus controller, not a module");
    if (plan.model->family != host.family) {
        type.fail(fmt::format("{} belongs to the family {} and does not fit {}, which is {}",
                              plan.model->name, plan.model->family, host.name, host.family));
    }
    if ((plan.model->kind == Kind::submodule) != (host.kind == Kind::module)) {
        type.fail(host.kind == Kind::module
                      ? fmt::format("{} does not fit the slots of {}", plan.model->name, host.name)
                      : plan.model->name +
                            " goes into the \"modules\" of a carrier module, not into the rack itself");
    }
    if (const Json* name = entry.is_object() ? entry.find("name") : nullptr) {
        plan.name = read_name(*name);
        if (parse_integer(plan.name) && plan.name.find_first_not_of("0123456789") == std::string::npos) {
            name->fail("a module's name cannot be a number, which would read as a slot");
        }
        if (plan.name == "led")
            name->fail("\"led\" cannot be a module's name, as ISLAND.led.NAME means an LED");
        for (const Slot::Plan& sibling : parent.modules) {
            if (sibling.name == plan.name) name->fail("two modules here are named " + in_quotes(plan.name));
        }
    }
    plan_device(entry, catalogue, plan);
    return plan;
}

void plan_modules(const Json& entry, const Catalogue& catalogue, Slot::Plan& parent) {
    const Json* modules = entry.find("modules");
    if (modules == nullptr) return;
    const ModelSpec& host = *parent.model;
    if (const std::size_t most = std::min(host.slots, limits::modules_per_rack);
        modules->items().size() > most) {
        modules->fail(most == 0 ? host.name + " takes no modules"
                                : fmt::format("{} takes at most {} modules, not {}", host.name, most,
                                              modules->items().size()));
    }
    for (const Json& module : modules->items())
        parent.modules.push_back(plan_module(module, catalogue, parent));
}

void plan_bit_rate(const Json& entry, Site& site, Island::Plan& plan) {
    const ModelSpec& model = *plan.head.model;
    const ControllerSpec& spec = model.controller;
    const bool takes_any = spec.bit_rates.empty() && spec.searchable.empty();
    if (const Json* given = entry.find("bitrate")) {
        plan.bit_rate_given = true;
        if (given->is_text() && lower_case(trimmed(given->as_text())) == "auto") {
            if (spec.searchable.empty()) given->fail(model.name + " cannot search for the bit rate");
            return;
        }
        plan.bit_rate = static_cast<int>(given->as_integer(10'000, 1'000'000));
        if (takes_any || contains(spec.bit_rates, plan.bit_rate)) return;
        std::vector<std::string> rates;
        for (const int rate : spec.bit_rates) rates.push_back(std::to_string(rate));
        if (!spec.searchable.empty()) rates.emplace_back("\"auto\"");
        given->fail(fmt::format("{} cannot be set to {} bit/s, only to {}", model.name, plan.bit_rate,
                                listed(rates)));
    }
    const int bus = site.cable.bit_rate();
    if (takes_any || contains(spec.bit_rates, bus)) {
        plan.bit_rate = bus;
    } else if (!contains(spec.searchable, bus)) {
        for (const int rate : spec.bit_rates) {
            if (plan.bit_rate == 0 || std::abs(rate - bus) < std::abs(plan.bit_rate - bus))
                plan.bit_rate = rate;
        }
        site.warnings.notify(entry.where().prefixed(fmt::format(
            "{}: {} cannot run at the bus's {} bit/s, and {}", plan.name, model.name, bus,
            plan.bit_rate == 0 ? "will search in vain" : fmt::format("is set to {}", plan.bit_rate))));
    }
}

Island::Plan plan_island(const Json& entry, const Catalogue& catalogue, Site& site, Corner corner) {
    // A misspelt key is a better message than the missing one that it causes.
    if (entry.find("controller") == nullptr) check_keys(entry, island_keys(), {"eds"});
    const Json& type = entry.at("controller");
    const ModelSpec& model = find_model(catalogue, type);
    if (model.kind != Kind::controller) type.fail(model.name + " is a module, not a bus controller");
    check_keys(entry, island_keys(), model.controller.island_keys);

    Island::Plan plan{.name = read_name(entry.at("name")), .head = {.model = &model, .corner = corner}};
    if (plan.name == "master")
        entry.at("name").fail("\"master\" names the master's end; call the island something else");
    plan.node = static_cast<int>(
        entry.at("node").as_integer(model.controller.first_node, model.controller.last_node));
    if (const Json* powered = entry.find("powered")) plan.powered = powered->as_bool();
    plan_device(entry, catalogue, plan.head);
    for (const std::string& key : model.controller.island_keys) {
        if (plan.head.options.is_null()) plan.head.options = Json::object();
        if (const Json* value = entry.find(key)) plan.head.options.set(key, *value);
    }
    plan_bit_rate(entry, site, plan);
    return plan;
}

}  // namespace

const std::string& read_name(const Json& name) {
    const std::string& text = name.as_text();
    const bool control =
        std::any_of(text.begin(), text.end(), [](unsigned char code) { return code < 0x20 || code == 0x7F; });
    if (text.empty() || text.size() > 80 || control || text.find('.') != std::string::npos ||
        trimmed(text) != text) {
        name.fail(
            in_quotes(text) +
            " cannot be a name: it needs 1 to 80 bytes, and no dot, control character or blank at its ends");
    }
    return text;
}

std::vector<Island::Plan> plan_islands(const Document& document, const Catalogue& catalogue, Site& site) {
    const std::vector<Json>& entries = document.root.at("islands").items();
    if (entries.size() > limits::islands) {
        entries[limits::islands].fail(fmt::format("more islands than the limit of {}", limits::islands));
    }
    const Corner corner = corner_of(document.root, Corner::typical);
    std::vector<Island::Plan> plans;
    std::set<std::string> names;
    std::map<std::pair<ControllerSpec::Protocol, int>, std::string> owners;
    for (const Json& entry : entries) {
        const Island::Plan& plan = plans.emplace_back(plan_island(entry, catalogue, site, corner));
        if (!names.insert(plan.name).second)
            entry.at("name").fail("two islands are named " + in_quotes(plan.name));
        const auto [owner, fresh] =
            owners.try_emplace({plan.head.model->controller.protocol, plan.node}, plan.name);
        if (fresh) continue;
        site.warnings.notify(entry.where().prefixed(
            fmt::format("{}: node {} is used twice, also by {}; their frames will collide", plan.name,
                        plan.node, owner->second)));
    }
    if (plans.size() > nodes_per_segment) {
        site.warnings.notify(entries[nodes_per_segment].where().prefixed(
            fmt::format("{} nodes on one segment; a real cable needs a repeater beyond {}", plans.size(),
                        nodes_per_segment)));
    }
    return plans;
}

const std::vector<Key>& island_keys() {
    static const std::vector<Key> keys{
        {"name", Type::text, "what steps and signals call the island", true},
        {"controller", Type::text, "the bus controller's model", true},
        {"node", Type::integer, "the node number on its switches", true},
        {"modules", Type::any, "the rack, from left to right"},
        {"options", Type::any, "the controller's options"},
        {"bitrate", Type::any, "bits a second or \"auto\"; default: the bus's rate"},
        {"powered", Type::flag, "whether it has power at time 0; default true"},
        {"timing", Type::choice, "where within their data sheets its modules behave", false,
         timing_corners()},
    };
    return keys;
}

const std::vector<Key>& module_keys() {
    static const std::vector<Key> keys{
        {"type", Type::text, "the module's model", true},
        {"name", Type::text, "a name to use in signals instead of the slot's number"},
        {"options", Type::any, "the module's options"},
        {"modules", Type::any, "what is in the module's own slots"},
        {"timing", Type::choice, "where within its data sheet it behaves", false, timing_corners()},
    };
    return keys;
}

}  // namespace canisle
