// The keys of the scenario format are declared once. Validation, the schema, help and completion read them.
#pragma once

#include <string>
#include <vector>

#include "sim/input/json.hpp"

namespace canisle {

struct Key {
    enum class Type : std::uint8_t {
        any,
        flag,
        text,
        choice,
        integer,
        number,
        duration,
        quantity,
        frame,
        pattern,
        patterns,  // one, or a list
        signal,
        signals,  // one, or a list
        target,   // an island, a module or a terminal
        node,     // a number or an island's name
        pair,     // [low, high]
        file,
        steps,
        branches  // lists of steps
    };

    std::string name;
    Type type = Type::any;
    std::string help;
    bool required = false;
    std::vector<std::string> choices{};
};

// Something with keys of its own that one word selects: a wave, a fault, a plant block.
struct Form {
    std::string name;
    std::string help;
    std::vector<Key> keys{};
};

template <class Named>
std::vector<std::string> names_of(const Named& items) {
    std::vector<std::string> names;
    names.reserve(items.size());
    for (const auto& item : items) names.push_back(item.name);
    return names;
}

// Refuses a key that is neither in `keys` nor in `others`, and the lack of a required one.
inline void check_keys(const Json& object, const std::vector<Key>& keys,
                       std::vector<std::string> others = {}) {
    for (const Key& key : keys) others.push_back(key.name);
    object.allow_keys(others);
    for (const Key& key : keys) {
        if (key.required && object.find(key.name) == nullptr)
            object.fail('"' + key.name + "\" is missing: " + key.help);
    }
}

}  // namespace canisle
