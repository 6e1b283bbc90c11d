// canisle models
#include <fmt/core.h>

#include "sim/cli/commands.hpp"
#include "sim/cli/console.hpp"
#include "sim/scenario/faults/fault.hpp"

namespace canisle {

namespace {

using Rows = std::vector<std::vector<std::string>>;

bool is_controller(const ModelSpec& model) { return model.kind == ModelSpec::Kind::controller; }

std::string values_text(const SignalSpec& spec) {
    switch (spec.kind) {
        case SignalSpec::Kind::logic: return "0 or 1";
        case SignalSpec::Kind::text: return listed(spec.labels);
        case SignalSpec::Kind::integer:
            return to_text(Quantity{spec.least}) + " to " + to_text(Quantity{spec.most});
        case SignalSpec::Kind::analog: break;
    }
    return spec.units.text() + (spec.initial.value != 0 ? "; default " + to_text(spec.initial) : "");
}

std::string role_text(const SignalSpec& spec) {
    static constexpr const char* names[] = {"input", "output", "setting", "status"};
    return names[static_cast<int>(spec.role)];
}

Json signals_json(const std::vector<TerminalSpec>& rows) {
    Json list = Json::array();
    for (const TerminalSpec& row : rows) {
        Json channels = Json::array();
        for (const int channel : row.channels) channels.push(channel);
        list.push(Json::object()
                      .set("name", row.name)
                      .set("channels", std::move(channels))
                      .set("role", role_text(row.signal))
                      .set("values", values_text(row.signal))
                      .set("help", row.help));
    }
    return list;
}

Json model_json(const ModelSpec& model) {
    Json json =
        Json::object().set("name", model.name).set("family", model.family).set("kind", to_text(model.kind));
    json.set("aliases", Json::array_of(model.aliases))
        .set("summary", model.summary)
        .set("slots", model.slots);
    json.set("signals", signals_json(model.terminals));
    if (is_controller(model)) json.set("island_signals", signals_json(island_terminals(model.controller)));
    Json options = Json::array();
    for (const OptionSpec& option : model.options) {
        options.push(Json::object()
                         .set("name", option.name)
                         .set("default", option.fallback)
                         .set("values", option.range_text())
                         .set("assumed", option.is_assumed)
                         .set("help", option.help));
    }
    Json faults = Json::array();
    for (const OfferedFault& fault : faults_of(model))
        faults.push(
            Json::object().set("name", fault.name).set("target", fault.target).set("help", fault.help));
    Json figures = Json::object();
    for (const auto& [name, value] : model.figures) figures.set(name, value);
    return json.set("options", std::move(options))
        .set("faults", std::move(faults))
        .set("figures", std::move(figures));
}

std::string section(std::string_view title, const Rows& rows) {
    return rows.empty() ? "" : fmt::format("\n{}\n", title) + console::table(rows);
}

Rows signal_rows(const std::vector<TerminalSpec>& terminals) {
    Rows rows;
    for (const TerminalSpec& row : terminals)
        rows.push_back({row.range_text(), role_text(row.signal), row.help + ": " + values_text(row.signal)});
    return rows;
}

Rows figure_rows(const ModelSpec& model) {
    Rows rows;
    if (is_controller(model)) {
        std::vector<std::string> rates;
        for (const int rate : model.controller.bit_rates) rates.push_back(std::to_string(rate));
        if (!model.controller.searchable.empty()) rates.emplace_back("auto");
        rows.push_back({"Node numbers",
                        fmt::format("{} to {}", model.controller.first_node, model.controller.last_node)});
        rows.push_back({"Bit rates", rates.empty() ? "any" : listed(rates)});
    }
    if (model.slots > 0) rows.push_back({"Modules", fmt::format("up to {}", model.slots)});
    for (const auto& [name, value] : model.figures) rows.push_back({name, value});
    return rows;
}

std::string model_text(const ModelSpec& model) {
    std::string text =
        fmt::format("{} ({}, {})\n{}\n", model.name, model.family, to_text(model.kind), model.summary);
    if (!model.aliases.empty()) text += "Also: " + listed(model.aliases, "and") + "\n";
    text += section("Figures", figure_rows(model));
    if (is_controller(model))
        text += section("Signals of the island (ISLAND.NAME), besides can_state, tec and rec",
                        signal_rows(island_terminals(model.controller)));
    text += section(is_controller(model) ? "Signals (ISLAND.0.NAME)" : "Signals (ISLAND.SLOT.NAME)",
                    signal_rows(model.terminals));
    for (const bool assumed : {false, true}) {
        Rows rows;
        for (const OptionSpec& option : model.options) {
            if (option.is_assumed == assumed)
                rows.push_back({option.name, option.fallback.is_null() ? "none" : option.fallback.dump(),
                                option.help + " (" + option.range_text() + ")"});
        }
        text += section(assumed ? "Options for assumed values, where the manual is silent" : "Options", rows);
    }
    Rows faults;
    for (const OfferedFault& fault : faults_of(model))
        faults.push_back({fault.name, fault.target, fault.help});
    return text + section("Faults", faults);
}

}  // namespace

int models_command(const Invocation& invocation) {
    const Arguments& arguments = invocation.arguments;
    if (!arguments.operands.empty()) {
        const ModelSpec& model = invocation.catalogue.find(arguments.operands.front());
        console::print(arguments.json ? model_json(model).dump(2) + '\n' : model_text(model));
        return exit_status::passed;
    }
    Json list = Json::array();
    Rows rows;
    for (const ModelSpec& model : invocation.catalogue.models()) {
        if (model.kind == ModelSpec::Kind::unsupported) continue;
        if (arguments.json) list.push(model_json(model));
        rows.push_back({model.name, model.family, std::string{to_text(model.kind)}, model.summary});
    }
    console::print(arguments.json ? list.dump(2) + '\n' : console::table(rows, ""));
    return exit_status::passed;
}

}  // namespace canisle
