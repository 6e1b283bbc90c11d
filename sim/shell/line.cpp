#include "sim/shell/line.hpp"

#include <algorithm>

#include "sim/input/words.hpp"
#include "sim/scenario/faults/fault.hpp"

namespace canisle::shell {

namespace {

using Type = Key::Type;

bool is_unit_of(const std::string& number, const std::string& word) {
    static const Words units{"ns", "us", "µs", "ms", "s",   "min", "h",    "V",
                             "mV", "A",  "mA", "Hz", "kHz", "MHz", "degC", "Ohm"};
    return !number.empty() && number.back() >= '0' && number.back() <= '9' &&
           std::count(units.begin(), units.end(), word) > 0;
}

std::optional<Json> as_json(const std::string& word) {
    try {
        return Json::parse(word);
    } catch (const InputError&) {
        return std::nullopt;
    }
}

Json scalar_of(const std::string& word, Type type) {
    if (word.starts_with('"') || word.starts_with('\'')) return unquoted(word);
    const bool may_be_number = type == Type::any || type == Type::flag || type == Type::integer ||
                               type == Type::number || type == Type::node || type == Type::pair ||
                               type == Type::quantity;
    return may_be_number ? as_json(word).value_or(word) : Json{word};
}

Json value_of(const std::string& word, Type type) {
    if (word.starts_with('{') || type == Type::steps || type == Type::branches) return Json::parse(word);
    Json list = Json::array();
    if (word.starts_with('[') && word.ends_with(']')) {
        if (auto json = as_json(word)) return *json;
        for (const auto item : split(std::string_view{word}.substr(1, word.size() - 2), ','))
            list.push(scalar_of(std::string{trimmed(item)}, type));
        return list;
    }
    const std::size_t dots = word.find("..");
    if (dots == std::string::npos || (type != Type::pair && type != Type::any) || word != unquoted(word))
        return scalar_of(word, type);
    return list.push(scalar_of(word.substr(0, dots), type)).push(scalar_of(word.substr(dots + 2), type));
}

// The position of the = in KEY=VALUE.
std::size_t assignment_in(const std::string& word) {
    const std::size_t end = word.find_first_not_of("abcdefghijklmnopqrstuvwxyz_0123456789");
    return end != 0 && end != std::string::npos && word[end] == '=' ? end : std::string::npos;
}

// Which word belongs to which key.
class Reading {
public:
    Reading(const Verb& verb, const Words& words) : verb_(verb), keys_(keys_of(verb, words)) {
        const bool is_switch = Json::parse(verb.example).at(verb.word.name).is_bool();
        if (is_switch && (words.size() < 2 || words[1] != "true")) given.emplace_back(verb.word, "true");
        for (std::size_t i = 1; i < words.size(); ++i) take(words[i], i + 1 == words.size());
    }

    [[nodiscard]] const std::string* find(std::string_view name) const {
        for (const auto& [key, word] : given) {
            if (key.name == name) return &word;
        }
        return nullptr;
    }

    [[nodiscard]] std::optional<Key> next() const {
        if (awaited) return awaited;
        if (given.empty()) return verb_.word;
        for (const std::string& name : verb_.positional) {
            if (find(name) == nullptr) return key(name);
        }
        return std::nullopt;
    }

    std::vector<std::pair<Key, std::string>> given;
    std::optional<Key> awaited;  // named, with its value still to come

private:
    [[nodiscard]] Key key(const std::string& name) const {
        const Key* known = find_named(keys_, name);
        return known != nullptr ? *known : Key{name, Type::any, ""};
    }

    // Where a bare value belongs among the keys of a fault or a wave, as in `fault stuck press.1.di0 1`.
    [[nodiscard]] std::optional<Key> implied_key(const std::string& word) const {
        if (!verb_.checks_own_keys || awaited || given.empty()) return std::nullopt;
        const auto is_open = [&](const char* name) {
            return find_named(keys_, name) != nullptr && find(name) == nullptr;
        };
        const bool is_number = word.find_first_of("-0123456789") == 0;
        if (assignment_in(word) != std::string::npos) return std::nullopt;
        if (word.find('#') != std::string::npos && is_open("match")) return key("match");
        if (is_number && is_open("bit_error_rate")) return key("bit_error_rate");
        if (!is_number || next()) return std::nullopt;
        for (const Key& candidate : keys_) {
            if (candidate.required && find(candidate.name) == nullptr) return candidate;
        }
        return std::nullopt;
    }

    void take(const std::string& word, bool is_last) {
        if (const std::optional<Key> implied = implied_key(word)) return add(*implied, word);
        const std::optional<Key> place = next();
        if (!awaited && !given.empty()) {
            if (const std::size_t equals = assignment_in(word); equals != std::string::npos) {
                awaited = key(word.substr(0, equals));
                if (equals + 1 < word.size()) add(*awaited, word.substr(equals + 1));
                return;
            }
            // An island may be called "on", and a state "off".
            const bool is_key = find_named(keys_, word) != nullptr && !(is_last && place);
            if (is_key || (!place && !is_last)) {
                awaited = key(word);
                return;
            }
        }
        if (!place) {
            throw InputError(in_quotes(word) + " is a word too many; write KEY=VALUE, and see `help " +
                             verb_.word.name + "`");
        }
        add(*place, word);
    }

    void add(const Key& place, const std::string& word) {
        if (find(place.name) != nullptr) throw InputError(in_quotes(place.name) + " is given twice");
        given.emplace_back(place, word);
        awaited.reset();
    }

    const Verb& verb_;
    std::vector<Key> keys_;
};

std::string word_of(const Json& value) {
    const bool is_plain = value.is_text() && !value.as_text().empty() &&
                          value.as_text().find_first_of(" \t\"'[{=") == std::string::npos;
    return is_plain ? value.as_text() : value.dump();
}

}  // namespace

Words words_of(std::string_view line) {
    Words words;
    for (line = trimmed(line); !line.empty() && line[0] != '#' && !line.starts_with("//");
         line = trimmed(line)) {
        std::size_t end = 0;
        int depth = 0;
        char quote = 0;
        for (; end < line.size(); ++end) {
            const char letter = line[end];
            if (quote != 0) {
                if (letter == quote) quote = 0;
                if (letter == '\\' && quote == '"') ++end;
            } else if (letter == '"' || (letter == '\'' && (end == 0 || line[end - 1] == '='))) {
                quote = letter;
            } else if (letter == '[' || letter == '{') {
                ++depth;
            } else if (letter == ']' || letter == '}') {
                --depth;
            } else if (depth <= 0 && (letter == ' ' || letter == '\t')) {
                break;
            }
        }
        if (quote != 0 || depth > 0) throw InputError("a quote or a bracket is not closed");
        const std::string word{line.substr(0, end)};
        if (!words.empty() && is_unit_of(words.back(), word)) {
            words.back() += word;
        } else {
            words.push_back(word);
        }
        line.remove_prefix(end);
    }
    return words;
}

std::string unquoted(const std::string& word) {
    if (word.starts_with('"')) return Json::parse(word).as_text();
    return word.size() > 1 && word.starts_with('\'') && word.ends_with('\'') ? word.substr(1, word.size() - 2)
                                                                             : word;
}

const Verb* find_verb(const std::vector<Verb>& verbs, std::string_view name) {
    for (const Verb& verb : verbs) {
        if (verb.word.name == name) return &verb;
    }
    return nullptr;
}

std::vector<Key> keys_of(const Verb& verb, const Words& words) {
    std::vector<Key> keys = verb.keys;
    const auto& forms = verb.word.name == "fault" ? fault_forms() : wave_forms();
    for (std::size_t i = 1; verb.checks_own_keys && i < words.size(); ++i) {
        const Form* form = find_named(forms, words[i].substr(words[i].starts_with("wave=") ? 5 : 0));
        if (form == nullptr) continue;
        keys.insert(keys.end(), form->keys.begin(), form->keys.end());
        break;
    }
    keys.push_back({"at", Type::duration, "hold the step until this time"});
    keys.push_back({"note", Type::text, "a remark, which `save` keeps"});
    return keys;
}

std::optional<Key> next_key(const Verb& verb, const Words& words) { return Reading{verb, words}.next(); }

Json step_of(const Verb& verb, const Words& words) {
    const Reading reading{verb, words};
    const Json example = Json::parse(verb.example);
    if (reading.given.empty())
        throw InputError(verb.word.name + " needs more, as in: " + line_of(example, {verb}));
    const std::string* type = reading.find("type");
    const bool holds_text = type != nullptr && (*type == "text" || *type == "bytes");
    Json step = Json::object();
    for (const auto& [key, word] : reading.given) {
        // Hex bytes such as 1234 must not become a number.
        const Json* sample = example.find(key.name);
        const bool is_text =
            key.type == Type::any && ((holds_text && (key.name == "value" || key.name == "equals")) ||
                                      key.name == "xor" || (sample != nullptr && sample->is_text()));
        step.set(key.name, value_of(word, is_text ? Type::text : key.type));
    }
    if (reading.awaited) throw InputError(in_quotes(reading.awaited->name) + " lacks its value");
    return step;
}

std::string line_of(const Json& step, const std::vector<Verb>& verbs) {
    const auto verb = std::find_if(verbs.begin(), verbs.end(),
                                   [&](const Verb& known) { return step.find(known.word.name) != nullptr; });
    if (verb == verbs.end()) return step.dump();
    const Json& value = step.at(verb->word.name);
    std::string line = verb->word.name + (value.is_bool() ? "" : " " + word_of(value));
    Json rest = step;
    rest.erase(verb->word.name);
    rest.erase("note");
    for (const std::string& name : verb->positional) {
        if (rest.find(name) == nullptr || name == "within" || name == "for") break;
        line += " " + word_of(rest.at(name));
        rest.erase(name);
    }
    for (const Json& member : rest.members()) line += " " + member.key() + "=" + word_of(member);
    return line;
}

}  // namespace canisle::shell
