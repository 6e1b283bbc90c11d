#include "sim/cli/campaign.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <filesystem>

#include "sim/input/words.hpp"
#include "sim/scenario/limits.hpp"

namespace canisle {

namespace {

namespace fs = std::filesystem;

std::vector<std::string> scenario_files(const Arguments& arguments) {
    std::vector<std::string> files;
    for (const std::string& operand : arguments.operands) {
        std::error_code error;
        if (!fs::is_directory(operand, error)) {
            files.push_back(operand);
            continue;
        }
        std::vector<std::string> found;
        for (fs::recursive_directory_iterator entry{operand, error}, end; !error && entry != end;
             entry.increment(error)) {
            const std::string name = lower_case(entry->path().filename().string());
            std::error_code absent;
            if (name.starts_with('.') ||
                (arguments.state && fs::equivalent(entry->path(), *arguments.state, absent))) {
                entry.disable_recursion_pending();
            } else if (name.ends_with(".json") && !name.ends_with("schema.json") &&
                       !entry->is_directory(error)) {
                found.push_back(entry->path().string());
            }
        }
        if (error) throw InputError(fmt::format("cannot read the folder {}: {}", operand, error.message()));
        if (found.empty())
            throw InputError(
                fmt::format("the folder {} holds no scenario, no file that ends in .json", operand));
        std::sort(found.begin(), found.end());
        files.insert(files.end(), found.begin(), found.end());
    }
    return files;
}

// Each value as "NAME=VALUE".
std::vector<std::string> sweep_values(const std::string& sweep) {
    const Location where = Location::in("--sweep " + sweep);
    const std::size_t equals = sweep.find('=');
    const std::size_t dots = sweep.find("..", equals);
    if (equals == 0 || dots == std::string::npos)
        throw InputError(where, "write NAME=FROM..TO:STEP, such as delay=0ms..50ms:5ms");
    const std::size_t colon = sweep.find(':', dots);
    const std::string texts[] = {sweep.substr(equals + 1, dots - equals - 1),
                                 sweep.substr(dots + 2, colon - dots - 2),
                                 colon == std::string::npos ? "1" : sweep.substr(colon + 1)};
    Quantity ends[3];
    Unit unit = Unit::none;
    const Units any{Unit::none,    Unit::second, Unit::volt,  Unit::ampere,
                    Unit::celsius, Unit::ohm,    Unit::hertz, Unit::watt};
    for (int i = 0; i < 3; ++i) {
        const auto integer = texts[i].ends_with('h') ? std::nullopt : parse_integer(texts[i]);
        ends[i] = integer ? Quantity{static_cast<double>(*integer)} : parse_quantity(texts[i], any, where);
        if (ends[i].unit != Unit::none) unit = ends[i].unit;
    }
    if (colon == std::string::npos && unit != Unit::none)
        throw InputError(where, "STEP is missing; write NAME=FROM..TO:STEP, such as delay=0ms..50ms:5ms");
    for (const Quantity& end : ends) {
        if (end.unit != unit && end.value != 0)
            throw InputError(where, "FROM, TO and STEP need the same kind of unit");
    }
    const auto [from, to, step] = ends;
    const double steps = step.value == 0 ? -1 : std::floor((to.value - from.value) / step.value + 1e-9);
    if (steps < 0) throw InputError(where, "STEP does not lead from FROM to TO");
    if (steps >= limits::runs)
        throw InputError(where, fmt::format("more values than the limit of {} runs", limits::runs));
    std::vector<std::string> values;
    for (int i = 0; i <= steps; ++i) {
        double value = from.value + i * step.value;
        if (std::abs(value) < 1e-9 * std::abs(step.value)) value = 0;
        values.push_back(sweep.substr(0, equals + 1) + to_text(Quantity{value, unit}));
    }
    return values;
}

std::string shell_word(const std::string& word) {
    constexpr std::string_view harmless =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=./:,@%";
    if (!word.empty() && word.find_first_not_of(harmless) == std::string::npos) return word;
    std::string quoted = "'";
    for (const char letter : word) quoted += letter == '\'' ? "'\\''" : std::string(1, letter);
    return quoted + "'";
}

}  // namespace

std::vector<Run> plan_runs(const Arguments& arguments) {
    const std::vector<std::string> files = scenario_files(arguments);
    std::vector<std::vector<std::string>> sweeps;
    std::size_t combinations = 1;
    std::set<std::string> names;
    for (const std::string& sweep : arguments.sweeps) {
        combinations *= sweeps.emplace_back(sweep_values(sweep)).size();
        if (combinations * files.size() > limits::runs)
            throw InputError(fmt::format("more runs than the limit of {}", limits::runs));
        if (!names.insert(sweep.substr(0, sweep.find('='))).second)
            throw InputError("--sweep " + sweep + ": that variable is swept already");
    }
    std::vector<Run> runs;
    for (const std::string& file : files) {
        for (std::size_t combination = 0; combination < combinations; ++combination) {
            Run run{runs.size() + 1, file, std::vector<std::string>(sweeps.size())};
            run.is_corner = combination == 0 || combination + 1 == combinations;
            run.is_only_one = files.size() * combinations == 1;
            for (std::size_t i = sweeps.size(), rest = combination; i-- > 0; rest /= sweeps[i].size())
                run.swept[i] = sweeps[i][rest % sweeps[i].size()];
            runs.push_back(std::move(run));
        }
    }
    return runs;
}

void check_variables_are_used(const Arguments& arguments, const std::set<std::string>& variables) {
    const auto check = [&](const char* option, const std::string& name) {
        if (variables.contains(name)) return;
        throw InputError(fmt::format("{}: no scenario has the variable {}{}", option, in_quotes(name),
                                     suggestion(name, {variables.begin(), variables.end()})));
    };
    for (const auto& [name, value] : arguments.settings) check("--set", name);
    for (const std::string& sweep : arguments.sweeps) {
        if (!sweep.starts_with("seed=")) check("--sweep", sweep.substr(0, sweep.find('=')));
    }
}

std::shared_ptr<const Document> Run::load(const Arguments& arguments) const {
    if (kept) return kept;
    Settings settings;
    for (const std::string& value : swept) settings.push_back(parse_setting(value));
    settings.insert(settings.end(), arguments.settings.begin(), arguments.settings.end());
    auto document = std::make_shared<const Document>(Document::load(path, settings));
    if (is_only_one) kept = document;
    return document;
}

std::optional<std::uint64_t> Run::seed(const Arguments& arguments) const {
    for (const std::string& value : swept) {
        if (value.starts_with("seed="))
            return static_cast<std::uint64_t>(parse_setting(value).second.as_wide_integer(0, UINT64_MAX));
    }
    return arguments.seed;
}

std::string Run::variant() const {
    std::string text;
    for (const std::string& value : swept) text += (text.empty() ? "" : " ") + value;
    return text;
}

std::string Run::repeat_command(const Arguments& arguments) const {
    std::vector<std::string> words{arguments.program, "run", path};
    words.insert(words.end(), arguments.repeatable.begin(), arguments.repeatable.end());
    for (const std::string& value : swept) {
        const bool is_seed = value.starts_with("seed=");
        words.insert(words.end(),
                     {is_seed ? "--sweep" : "--set", is_seed ? value + ".." + value.substr(5) : value});
    }
    if (!arguments.outside.master_command.empty()) words.emplace_back("--");
    words.insert(words.end(), arguments.outside.master_command.begin(),
                 arguments.outside.master_command.end());
    std::string command;
    for (const std::string& word : words) command += (command.empty() ? "" : " ") + shell_word(word);
    return command;
}

std::string Run::own_file(const std::string& file) const {
    if (is_only_one) return file;
    const std::size_t dot = file.rfind('.');
    return fmt::format("{}-{}{}", file.substr(0, dot), number, file.substr(dot));
}

}  // namespace canisle
