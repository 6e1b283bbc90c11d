#include "sim/output/state_folder.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <cstring>
#include <filesystem>

#include "sim/input/text_file.hpp"

namespace canisle {

namespace {

// Names have no dots, so none can leave the folder once its slashes are escaped.
std::string file_name(const std::string& island) {
    std::string name;
    for (const char letter : island) {
        const bool reserved = std::strchr("/\\%:*?\"<>|", letter) != nullptr;
        name += reserved ? fmt::format("%{:02X}", letter) : std::string(1, letter);
    }
    return name + ".json";
}

// A record a line. It is put together as text, since a dictionary has thousands of them.
std::string file_content(Island& island) {
    std::string sections;
    for (const auto& [name, records] : island.memory().sections()) {
        std::string lines;
        for (const auto& [key, value] : records)
            lines += fmt::format("{}\n      {}: {}", lines.empty() ? "" : ",", json_string(key),
                                 json_string(value));
        sections +=
            fmt::format("{}\n    {}: {{{}\n    }}", sections.empty() ? "" : ",", json_string(name), lines);
    }
    return fmt::format(
        "{{\n  \"format\": {},\n  \"island\": {},\n  \"controller\": {},\n  \"memory\": {{{}\n  }}\n}}\n",
        StateFolder::newest_format, json_string(island.name()), json_string(island.head().model().name),
        sections);
}

}  // namespace

Memory::Sections StateFolder::parse(std::string_view text, const std::string& path,
                                    const std::string& controller) {
    const Json file = Json::parse(text, Location::in(path));
    if (const auto format = file.at("format").as_integer(1, INT32_MAX); format > newest_format) {
        file.at("format").fail(
            fmt::format("it has format {} from a newer canisle, and this one reads up to format {}", format,
                        newest_format));
    }
    file.allow_keys({"format", "island", "controller", "memory"});
    if (const Json& owner = file.at("controller"); owner.as_text() != controller) {
        owner.fail(fmt::format("it holds the memory of a {}, but the island is now a {}",
                               in_quotes(owner.as_text()), controller));
    }
    Memory::Sections sections;
    for (const Json& section : file.at("memory").members()) {
        Memory::Records& records = sections[section.key()];
        for (const Json& record : section.members()) records[record.key()] = record.as_text();
    }
    return sections;
}

StateFolder::StateFolder(const std::string& folder, World& world) {
    std::error_code error;
    std::filesystem::create_directories(folder, error);
    if (error || access(folder.c_str(), W_OK) != 0) {
        throw EnvironmentError(fmt::format("cannot keep the state in {}: {}", folder,
                                           error ? error.message() : std::strerror(errno)));
    }
    for (const auto& island : world.islands()) {
        const std::string path = (std::filesystem::path{folder} / file_name(island->name())).string();
        try {
            if (std::filesystem::exists(path, error))
                island->memory().restore(parse(read_text_file(path), path, island->head().model().name));
        } catch (const InputError& cause) {
            throw InputError(fmt::format(
                "{}. This state file is left as it is; move it away to start from an empty memory",
                cause.what()));
        }
        watches_.push_back(island->memory().changed.subscribe(
            [path, &owner = *island] { write_file_atomically(path, file_content(owner)); }));
    }
}

}  // namespace canisle
