// canisle schema: JSON Schema, draft 7, from the declarations that validation uses.
#include <algorithm>
#include <map>

#include "sim/cli/commands.hpp"
#include "sim/cli/console.hpp"
#include "sim/scenario/island_plans.hpp"
#include "sim/scenario/steps/stage.hpp"
#include "sim/scenario/wiring.hpp"

namespace canisle {

namespace {

using Type = Key::Type;

Json one(std::string_view key, Json value) { return Json::object().set(key, std::move(value)); }
Json reference(const std::string& name) { return one("$ref", "#/definitions/" + name); }
Json of_type(const char* type) { return one("type", type); }
Json list_of(Json item) { return of_type("array").set("items", std::move(item)); }

Json any_of(std::initializer_list<Json> choices) {
    Json list = Json::array();
    for (const Json& choice : choices) list.push(choice);
    return one("anyOf", std::move(list));
}

Json or_variable(Json schema) { return any_of({std::move(schema), reference("variable")}); }
Json text_like(const char* pattern) { return of_type("string").set("pattern", pattern); }
Json choice_of(const std::vector<std::string>& words) {
    return or_variable(one("enum", Json::array_of(words)));
}

Json schema_of(Type type, const std::vector<std::string>& choices) {
    switch (type) {
        case Type::any: return Json::object();
        case Type::flag: return or_variable(of_type("boolean"));
        case Type::choice: return choice_of(choices);
        case Type::integer: return any_of({reference("integer")});
        case Type::number: return any_of({of_type("number"), of_type("string")});
        case Type::duration: return any_of({reference("duration")});
        case Type::quantity: return any_of({reference("quantity")});
        case Type::frame:
        case Type::pattern: return any_of({reference("frame")});
        case Type::patterns: return any_of({reference("frame"), list_of(reference("frame"))});
        case Type::signals: return any_of({of_type("string"), list_of(of_type("string"))});
        case Type::node: return any_of({of_type("integer"), of_type("string")});
        case Type::pair: return or_variable(of_type("array").set("minItems", 2).set("maxItems", 2));
        case Type::steps: return any_of({reference("steps")});
        case Type::branches: return or_variable(list_of(reference("steps")));
        default: return of_type("string");
    }
}

Json schema_of(const OptionSpec& option) {
    using Kind = OptionSpec::Kind;
    static const std::map<Kind, Type> types{
        {Kind::flag, Type::flag},         {Kind::integer, Type::integer}, {Kind::quantity, Type::quantity},
        {Kind::duration, Type::duration}, {Kind::choice, Type::choice},   {Kind::text, Type::text},
        {Kind::structure, Type::any}};
    Json schema = schema_of(types.at(option.kind), option.choices);
    schema.set("description", option.help + " (" + option.range_text() +
                                  (option.is_assumed ? "; the default is assumed)" : ")"));
    return option.fallback.is_null() ? schema : schema.set("default", option.fallback);
}

// An object with these keys and no others. `special` replaces or adds the schemas of some.
Json object_with(const std::vector<Key>& keys, const Json& special = Json::object()) {
    Json properties = one("note", one("description", "Ignored"));
    std::vector<std::string> required;
    for (const Json& property : special.members()) properties.set(property.key(), property);
    for (const Key& key : keys) {
        const Json* own = special.find(key.name);
        properties.set(key.name, Json{own != nullptr ? *own : schema_of(key.type, key.choices)}.set(
                                     "description", key.help));
        if (key.required) required.push_back(key.name);
    }
    Json schema =
        of_type("object").set("properties", std::move(properties)).set("additionalProperties", false);
    return required.empty() ? schema : schema.set("required", Json::array_of(required));
}

Json properties_for(const std::vector<OptionSpec>& options) {
    Json properties = Json::object();
    for (const OptionSpec& option : options) properties.set(option.name, schema_of(option));
    return properties;
}

Json has(const std::string& key) { return of_type("object").set("required", Json::array_of({key})); }

Json when(const std::string& key, const std::vector<std::string>& values, Json then) {
    return one("if", has(key).set("properties", one(key, one("enum", Json::array_of(values)))))
        .set("then", std::move(then));
}

// The cases in which the value of `selector` brings keys of its own.
void add_forms(Json& cases, const std::string& selector, const std::vector<Form>& forms,
               const std::vector<Key>& common) {
    for (const Form& form : forms) {
        std::vector<Key> keys = common;
        keys.insert(keys.end(), form.keys.begin(), form.keys.end());
        cases.push(when(selector, {form.name}, object_with(keys).set("description", form.help)));
    }
}

Json step_schema(const Catalogue& catalogue) {
    Json words = Json::object();
    Json one_verb = Json::array();
    Json cases = Json::array();
    for (Verb& verb : all_verbs(catalogue)) {
        std::vector<Key> keys = verb.keys;
        std::map<std::string, std::vector<OptionSpec>> own_faults;
        for (const ModelSpec& model : catalogue.models()) {
            for (const ModelFault& fault : model.faults) {
                if (verb.word.name != "fault") continue;
                if (!own_faults.contains(fault.name)) verb.word.choices.push_back(fault.name);
                own_faults[fault.name].insert(own_faults[fault.name].end(), fault.keys.begin(),
                                              fault.keys.end());
            }
        }
        keys.insert(keys.end(), {verb.word, {"at", Type::duration, "hold the step until this time"}});
        words.set(verb.word.name, schema_of(verb.word.type, verb.word.choices)
                                      .set("description", verb.word.help + ": " + verb.example));
        one_verb.push(has(verb.word.name));
        if (verb.word.name == "fault") {
            add_forms(cases, "fault", fault_forms(), keys);
            for (const auto& [name, options] : own_faults)
                cases.push(when("fault", {name}, object_with(keys, properties_for(options))));
        } else if (verb.word.name == "drive") {
            add_forms(cases, "wave", wave_forms(), keys);
            cases.push(one("if", has("drive"))
                           .set("then", has("wave").set("properties",
                                                        one("wave", choice_of(names_of(wave_forms()))))));
        } else {
            cases.push(one("if", has(verb.word.name))
                           .set("then", object_with(keys, one(verb.word.name, Json::object()))));
        }
    }
    return of_type("object")
        .set("properties", std::move(words))
        .set("oneOf", std::move(one_verb))
        .set("allOf", std::move(cases));
}

// Editors offer the names, but any spelling passes, since case, blanks and hyphens do not matter.
Json model_names(const Catalogue& catalogue, bool controllers) {
    std::vector<std::string> names;
    for (const ModelSpec& model : catalogue.models()) {
        if (model.kind != ModelSpec::Kind::unsupported &&
            (model.kind == ModelSpec::Kind::controller) == controllers)
            names.push_back(model.name);
    }
    return any_of({one("enum", Json::array_of(names)), of_type("string")});
}

Json option_cases(const Catalogue& catalogue, const std::string& selector, bool controllers) {
    Json cases = Json::array();
    for (const ModelSpec& model : catalogue.models()) {
        if (model.kind == ModelSpec::Kind::unsupported ||
            (model.kind == ModelSpec::Kind::controller) != controllers)
            continue;
        std::vector<std::string> names = model.aliases;
        names.push_back(model.name);
        const Json options =
            object_with({}, properties_for(model.options).set("timing", choice_of(timing_corners())));
        cases.push(when(selector, names, one("properties", one("options", or_variable(options)))));
    }
    return cases;
}

Json island_schema(const Catalogue& catalogue) {
    Json special =
        one("controller", model_names(catalogue, true)).set("modules", any_of({reference("modules")}));
    for (const ModelSpec& model : catalogue.models()) {
        for (const OptionSpec& option : model.options) {
            const auto& keys = model.controller.island_keys;
            if (std::count(keys.begin(), keys.end(), option.name) > 0)
                special.set(option.name, schema_of(option));
        }
    }
    return object_with(island_keys(), special).set("allOf", option_cases(catalogue, "controller", true));
}

Json wire_schema() {
    Json cases = Json::array();
    const Key plant{"plant", Type::choice, "a machine instead of a plain wire", true,
                    names_of(plant_forms())};
    add_forms(cases, "plant", plant_forms(), {plant});
    cases.push(one("if", has("plant")).set("else", object_with(wire_keys())));
    return of_type("object")
        .set("properties", one("plant", choice_of(plant.choices)))
        .set("allOf", std::move(cases));
}

Json definitions(const Catalogue& catalogue) {
    const Json module =
        object_with(module_keys(),
                    one("type", model_names(catalogue, false)).set("modules", any_of({reference("modules")})))
            .set("allOf", option_cases(catalogue, "type", false));
    return one("variable", text_like(R"(\$\{.+\})"))
        .set("integer", any_of({of_type("integer"), text_like(R"(^\s*[-+]?(0[xXb])?[0-9a-fA-F]+[hH]?\s*$)"),
                                reference("variable")}))
        .set("duration", any_of({text_like("^\\s*([0-9.eE+-]+\\s*(ns|us|\u00B5s|\u03BCs|ms|s|min|h)|0)\\s*$"),
                                 one("const", 0), reference("variable")}))
        .set("quantity", any_of({of_type("string"), of_type("number")}))
        .set("frame",
             or_variable(text_like(R"(^\s*([0-9a-fA-FxX]{3}|[0-9a-fA-FxX]{8})#[0-9a-fA-FxXrR. ]*\*?\s*$)")))
        .set("modules",
             or_variable(list_of(any_of({of_type("null"), model_names(catalogue, false), module}))))
        .set("island", island_schema(catalogue))
        .set("wire", wire_schema())
        .set("step", step_schema(catalogue))
        .set("steps", or_variable(list_of(or_variable(reference("step")))));
}

}  // namespace

int schema_command(const Invocation& invocation) {
    const Json special =
        one("format", of_type("integer").set("minimum", 1).set("maximum", Document::newest_format))
            .set("bus", or_variable(object_with(bus_keys())))
            .set("islands", or_variable(list_of(or_variable(reference("island")))))
            .set("wires", or_variable(list_of(or_variable(reference("wire")))))
            .set("variables", of_type("object"))
            .set("include", any_of({of_type("string"), list_of(of_type("string"))}));
    Json schema = one("$schema", "http://json-schema.org/draft-07/schema#").set("title", "canisle scenario");
    const Json top = object_with(scenario_keys(), special);
    for (const Json& member : top.members()) schema.set(member.key(), member);
    console::print(schema.set("definitions", definitions(invocation.catalogue)).dump(1) + '\n');
    return exit_status::passed;
}

}  // namespace canisle
