#include "sim/scenario/document.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstdlib>

#include "sim/input/text_file.hpp"
#include "sim/input/words.hpp"
#include "sim/scenario/limits.hpp"
#include "sim/scenario/variables.hpp"

namespace canisle {

namespace {

using Type = Key::Type;

std::string canonical(const std::string& path) {
    const std::unique_ptr<char, void (*)(void*)> resolved{realpath(path.c_str(), nullptr), std::free};
    return resolved ? resolved.get() : path;
}

class Loader {
public:
    explicit Loader(const Settings& settings) : settings_(settings) {
        for (const auto& [name, value] : settings) variables_.define(name, value);
    }

    std::string text_of(const std::string& path, const Location& named_at) {
        return read_text_file(path, named_at, limits::scenario_bytes,
                              [this](const std::string& text) { warnings_.push_back(text); });
    }

    Document load(std::string_view text, const std::string& path) {
        Document document{path, path.substr(path.rfind('/') + 1)};
        document.root = read(text, path);
        gather(document.root, path);
        if (document.root.find("steps") == nullptr) document.root.set("steps", Json::array());
        for (const char* key : {"variables", "include", "$schema"}) document.root.erase(key);
        document.root.set("bus", std::move(bus_))
            .set("islands", std::move(islands_))
            .set("wires", std::move(wires_));
        variables_.fill_in(document.root);
        if (const Json* name = document.root.find("name")) document.name = name->as_text();
        if (const Json* needs = document.root.find("needs"))
            document.needs_master = needs->as_choice({"master"}) == 0;
        document.variables = variables_.used();
        document.variables.merge(declared_);
        document.warnings = warnings_;
        return document;
    }

private:
    Json read(std::string_view text, const std::string& path) {
        bytes_ += text.size();
        if (bytes_ > limits::scenario_bytes) {
            throw InputError(Location::in(path),
                             fmt::format("the scenario and its includes are larger than the limit of {} MiB",
                                         limits::scenario_bytes >> 20));
        }
        if (trimmed(text).empty())
            throw InputError(Location::in(path), "is empty; a scenario is a JSON object in { }");
        Json file = Json::parse(text, Location::in(path));
        if (!file.is_object()) file.fail("a scenario is a JSON object in { }");
        if (const Json* format = file.find("format")) {
            if (const auto version = format->as_integer(1, INT32_MAX); version > Document::newest_format) {
                format->fail(fmt::format(
                    "this scenario has format {}, but this canisle reads only up to format {}; upgrade it",
                    version, Document::newest_format));
            }
        }
        check_keys(file, scenario_keys());
        return file;
    }

    // An including file's variables outrank those of its includes; the includes' hardware comes first.
    void gather(const Json& file, const std::string& path) {
        open_.push_back(canonical(path));
        if (const Json* variables = file.find("variables")) {
            for (Json variable : variables->members()) {
                if (variable.key() == "note") continue;
                declared_.insert(variable.key());
                variables_.fill_in(variable);
                variables_.define(variable.key(), variable);
            }
        }
        if (const Json* includes = file.find("include")) {
            for (const Json& entry : includes->is_text() ? std::vector{*includes} : includes->items())
                include(entry);
        }
        if (const Json* bus = file.find("bus")) {
            for (const Json& member : filled_in(*bus).members()) bus_.set(member.key(), member);
        }
        for (auto [key, list] : {std::pair{"islands", &islands_}, {"wires", &wires_}}) {
            if (file.find(key) == nullptr) continue;
            for (const Json& item : filled_in(file.at(key)).items()) list->push(item);
        }
        open_.pop_back();
    }

    // A whole section may be one variable.
    const Json& filled_in(const Json& section) {
        if (!section.is_text()) return section;
        section_ = section;
        variables_.fill_in(section_);
        return section_;
    }

    void include(Json entry) {
        // A path from the command line counts from the working folder, as users expect of their shell.
        const bool from_command_line = std::any_of(
            settings_.begin(), settings_.end(),
            [&](const auto& setting) { return entry.as_text().starts_with("${" + setting.first + "}"); });
        variables_.fill_in(entry);
        const std::string path =
            from_command_line ? entry.as_text() : path_beside(entry.where(), entry.as_text());
        if (std::count(open_.begin(), open_.end(), canonical(path)) > 0)
            entry.fail(path + " includes itself");
        if (open_.size() > limits::include_depth || ++included_ > limits::included_files) {
            entry.fail(fmt::format("includes go beyond the limits of {} levels and {} files",
                                   limits::include_depth, limits::included_files));
        }
        gather(read(text_of(path, entry.where()), path), path);
    }

    const Settings& settings_;
    Variables variables_;
    std::set<std::string> declared_;
    std::vector<std::string> warnings_;
    std::vector<std::string> open_;
    std::size_t included_ = 0;
    std::size_t bytes_ = 0;
    Json section_;
    Json bus_ = Json::object();
    Json islands_ = Json::array();
    Json wires_ = Json::array();
};

}  // namespace

Document Document::load(const std::string& path, const Settings& settings) {
    Loader loader{settings};
    return loader.load(loader.text_of(path, {}), path);
}

Document Document::parse(std::string_view text, const std::string& path, const Settings& settings) {
    return Loader{settings}.load(text, path);
}

const std::vector<std::string>& timing_corners() {
    static const std::vector<std::string> corners{"typical", "min", "max", "random"};
    return corners;
}

const std::vector<Key>& scenario_keys() {
    static const std::vector<Key> keys{
        {"format", Type::integer, "Version of the scenario format: 1"},
        {"name", Type::text, "What the scenario shows, for verdicts and reports"},
        {"bus", Type::any, "The cable"},
        {"islands", Type::any, "The nodes, in their order along the cable"},
        {"wires", Type::any, "Wires and plant blocks between outputs and inputs"},
        {"steps", Type::steps, "What happens, and what is expected"},
        {"seed", Type::integer, "Seed of all randomness; --seed outranks it"},
        {"timing", Type::choice, "Where within their data sheets the modules behave", false,
         timing_corners()},
        {"variables", Type::any, "Values to use as \"${name}\"; --set outranks them"},
        {"include", Type::any, "Files whose bus, islands and wires come first"},
        {"needs",
         Type::choice,
         "With \"master\", the scenario is skipped where no master is attached",
         false,
         {"master"}},
        {"$schema", Type::text, "For editors; ignored"},
    };
    return keys;
}

const std::vector<Key>& bus_keys() {
    static const std::vector<Key> keys{
        {"bitrate", Type::integer, "Bits a second, from 10000 to 1000000; default 250000"},
        {"ack", Type::flag, "Whether a listener beside the master acknowledges its frames; default true"},
    };
    return keys;
}

}  // namespace canisle
