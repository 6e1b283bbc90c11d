#include "models/generic/ini.hpp"

#include <fmt/core.h>

#include "sim/input/words.hpp"

namespace canisle::generic {

namespace {

std::string plain_name(std::string_view name) {
    std::string plain = lower_case(trimmed(name));
    std::erase_if(plain, [](char letter) { return letter == ' ' || letter == '\t'; });
    return plain;
}

}  // namespace

const IniValue* IniSection::find(std::string_view key) const {
    const auto found = values.find(key);
    return found == values.end() || found->second.text.empty() ? nullptr : &found->second;
}

Ini parse_ini(std::string_view text, const WarnAtLine& warn) {
    Ini ini;
    IniSection* section = nullptr;
    int number = 0;
    for (const std::string_view untrimmed : split(text, '\n')) {
        ++number;
        const std::string_view line = trimmed(untrimmed);
        if (line.empty() || line.starts_with(';') || line.starts_with('#') || line.starts_with("//"))
            continue;
        if (line.starts_with('[')) {
            const std::size_t close = line.find(']');
            if (close == std::string_view::npos)
                warn(number, "the section's name " + in_quotes(line) + " lacks its ]");
            section =
                &ini.try_emplace(plain_name(line.substr(1, close - 1)), IniSection{number}).first->second;
            continue;
        }
        const std::size_t equals = line.find('=');
        if (equals == std::string_view::npos || section == nullptr) {
            warn(number, in_quotes(line) + " is neither a section nor a key in one, and is passed over");
            continue;
        }
        const std::string_view value = trimmed(line.substr(equals + 1));
        const auto [kept, fresh] = section->values.try_emplace(plain_name(line.substr(0, equals)),
                                                               IniValue{std::string{value}, number});
        if (fresh || kept->second.text == value) continue;
        warn(number, fmt::format("{} was given another value in line {} already; that one holds",
                                 in_quotes(trimmed(line.substr(0, equals))), kept->second.line));
    }
    return ini;
}

}  // namespace canisle::generic
