// The short form of steps: `VERB VALUE [POSITIONAL...] [KEY=VALUE | KEY VALUE]...`. It is made from the
// verbs' declarations alone. All functions throw InputError.
#pragma once

#include "sim/scenario/steps/step.hpp"

namespace canisle::shell {

using Words = std::vector<std::string>;

// Splits at blanks outside quotes and brackets. A word that begins with # or // starts a comment.
Words words_of(std::string_view line);
std::string unquoted(const std::string& word);

// `words` begins with the verb.
Json step_of(const Verb& verb, const Words& words);

// The line that gives this step.
std::string line_of(const Json& step, const std::vector<Verb>& verbs);

// The verb's keys, with those of the fault or wave that `words` name.
std::vector<Key> keys_of(const Verb& verb, const Words& words);

// The key that a further bare word would be the value of; nothing if there is none.
std::optional<Key> next_key(const Verb& verb, const Words& words);

template <class Named>
const typename Named::value_type* find_named(const Named& items, std::string_view name) {
    for (const auto& item : items) {
        if (item.name == name) return &item;
    }
    return nullptr;
}
const Verb* find_verb(const std::vector<Verb>& verbs, std::string_view name);

}  // namespace canisle::shell
