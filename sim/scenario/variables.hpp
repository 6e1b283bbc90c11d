#pragma once

#include <map>
#include <set>
#include <string>

#include "sim/input/json.hpp"

namespace canisle {

// Fills in "${name}". A text that is nothing else takes the variable's type; "$${" stands for a plain "${".
class Variables {
public:
    // The first definition of a name holds.
    void define(const std::string& name, Json value);
    [[nodiscard]] const Json* find(const std::string& name) const;

    // Throws InputError for a name that is not defined.
    void fill_in(Json& value) { fill_in(value, 0, false); }

    // Fills in the defined names and leaves all else as it is.
    void fill_in_known(Json& value);

    [[nodiscard]] const std::set<std::string>& used() const { return used_; }

private:
    void fill_in(Json& value, std::size_t depth, bool per_island);
    void fill_in_text(Json& value, std::size_t depth, bool per_island);
    void account_for(const Json& value, const Json& place, std::size_t depth);

    std::map<std::string, Json> values_;
    std::set<std::string> used_;
    std::size_t expanded_ = 0;
    bool only_known_ = false;
};

}  // namespace canisle
