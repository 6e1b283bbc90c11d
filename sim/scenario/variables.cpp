#include "sim/scenario/variables.hpp"

#include <fmt/core.h>

#include "sim/input/words.hpp"
#include "sim/scenario/limits.hpp"

namespace canisle {

void Variables::define(const std::string& name, Json value) { values_.emplace(name, std::move(value)); }

const Json* Variables::find(const std::string& name) const {
    const auto found = values_.find(name);
    return found == values_.end() ? nullptr : &found->second;
}

void Variables::fill_in_known(Json& value) {
    only_known_ = true;
    fill_in(value);
    only_known_ = false;
}

void Variables::fill_in(Json& value, std::size_t depth, bool per_island) {
    if (value.key() == "note") return;
    if (value.is_text()) return fill_in_text(value, depth, per_island);
    for (Json& child : value.children())
        fill_in(child, depth + 1, per_island || value.key() == "each_island");
}

// Variables made of variables can grow without bound.
void Variables::account_for(const Json& value, const Json& place, std::size_t depth) {
    expanded_ += value.is_text() ? value.as_text().size() : sizeof(Json);
    if (expanded_ > limits::expanded_bytes || depth > Json::deepest_nesting) {
        place.fail(fmt::format("the variables expand beyond the limits of {} MiB and {} levels",
                               limits::expanded_bytes >> 20, Json::deepest_nesting));
    }
    if (!value.is_array() && !value.is_object()) return;
    for (const Json& child : value.is_array() ? value.items() : value.members())
        account_for(child, place, depth + 1);
}

void Variables::fill_in_text(Json& value, std::size_t depth, bool per_island) {
    const std::string text = value.as_text();
    std::string result;
    std::size_t done = 0;
    for (std::size_t open = 0; (open = text.find("${", done)) != std::string::npos;) {
        result.append(text, done, open - done);
        done = open + 2;
        const std::size_t close = text.find('}', open);
        if (open > 0 && text[open - 1] == '$') {
            result += per_island && !only_known_ ? "${" : "{";
            continue;
        }
        if (close == std::string::npos) value.fail(in_quotes(text) + " has a ${ without its }");
        const std::string name = text.substr(done, close - done);
        const bool later = per_island && !only_known_ && (name == "island" || name == "node");
        const Json* variable = later ? nullptr : find(name);
        done = close + 1;
        if (variable == nullptr && (later || only_known_)) {
            result.append(text, open, done - open);
            continue;
        }
        if (variable == nullptr) {
            std::vector<std::string> names;
            for (const auto& entry : values_) names.push_back(entry.first);
            value.fail(fmt::format("the variable {} is neither in \"variables\" nor given by --set{}",
                                   in_quotes(name), suggestion(name, names)));
        }
        used_.insert(name);
        account_for(*variable, value, depth);
        if (open == 0 && done == text.size()) return value.replace_value(*variable);
        result += variable->is_text() ? variable->as_text() : variable->dump();
    }
    if (done > 0) value.replace_value(result.append(text, done));
}

}  // namespace canisle
