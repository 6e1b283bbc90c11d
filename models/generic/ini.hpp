// The INI syntax of EDS and DCF files.
#pragma once

#include <functional>
#include <map>
#include <string>
#include <string_view>

namespace canisle::generic {

using WarnAtLine = std::function<void(int line, const std::string& text)>;

struct IniValue {
    std::string text;
    int line = 0;
};

struct IniSection {
    int line = 0;
    std::map<std::string, IniValue, std::less<>> values;

    // Null if the key is missing or its value empty.
    [[nodiscard]] const IniValue* find(std::string_view key) const;
};

// Names of sections and keys are in lower case, without blanks.
using Ini = std::map<std::string, IniSection, std::less<>>;

// Of a key that comes twice, the first holds.
Ini parse_ini(std::string_view text, const WarnAtLine& warn);

}  // namespace canisle::generic
