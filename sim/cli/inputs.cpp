#include "sim/cli/inputs.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>

#include "sim/input/text_file.hpp"

namespace canisle {

namespace {

bool is_same_file(const std::string& one, const std::string& other) {
    std::error_code error;
    return std::filesystem::equivalent(one, other, error);
}

void gather_files(const Json& value, std::set<std::string>& files) {
    if (value.where().file) files.insert(*value.where().file);
    if (value.is_text() && (value.key() == "eds" || value.key() == "replay"))
        files.insert(path_beside(value.where(), value.as_text()));
    if (!value.is_array() && !value.is_object()) return;
    for (const Json& child : value.is_array() ? value.items() : value.members()) gather_files(child, files);
}

bool is_read_by(const Run& run, const Arguments& arguments, const std::string& path) {
    try {
        return is_same_file(path, run.path) || is_input_of(*run.load(arguments), path);
    } catch (const InputError&) {
        return false;  // validation tells of it
    }
}

}  // namespace

bool is_input_of(const Document& document, const std::string& path) {
    std::set<std::string> files{document.path};
    gather_files(document.root, files);
    return std::any_of(files.begin(), files.end(),
                       [&](const std::string& file) { return is_same_file(path, file); });
}

void check_outputs_spare_inputs(const Arguments& arguments, const std::vector<Run>& runs) {
    const auto check = [&](const char* option, const std::optional<std::string>& file) {
        std::error_code error;
        if (!file || !std::filesystem::is_regular_file(*file, error)) return;
        const auto reads = [&](const Run& run) { return run.is_corner && is_read_by(run, arguments, *file); };
        const auto is_it = [&](const std::string& operand) { return is_same_file(*file, operand); };
        if (std::any_of(arguments.operands.begin(), arguments.operands.end(), is_it) ||
            std::any_of(runs.begin(), runs.end(), reads))
            throw InputError(fmt::format(
                "{} {} would overwrite a scenario of this run, or a file that it reads", option, *file));
    };
    check("--junit", arguments.junit);
    check("--report", arguments.report);
    check("--ready", arguments.outside.ready_file);
    // Several runs write numbered traces instead.
    if (runs.size() != 1) return;
    for (const std::string& trace : arguments.traces) check("--trace", trace);
}

}  // namespace canisle
