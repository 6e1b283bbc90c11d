#include "sim/island/catalogue.hpp"

#include <utility>

#include "sim/input/words.hpp"

namespace canisle {

namespace {

std::string spelling(std::string_view name) {
    std::string plain = lower_case(name);
    // Names copied from a PDF bring typographic spaces and dashes.
    for (const std::string_view filler : {" ", "-", "\u00A0", "\u2010", "\u2011", "\u2013", "\u2212"}) {
        std::string kept;
        std::size_t from = 0;
        for (std::size_t at = 0; (at = plain.find(filler, from)) != std::string::npos;
             from = at + filler.size()) {
            kept.append(plain, from, at - from);
        }
        if (from > 0) plain = kept.append(plain, from);
    }
    return plain;
}

}  // namespace

void Catalogue::add(ModelSpec model) {
    spellings_.emplace_back(spelling(model.name), models_.size());
    for (const std::string& alias : model.aliases) spellings_.emplace_back(spelling(alias), models_.size());
    models_.push_back(std::move(model));
    undeclared_.emplace_back();
}

void Catalogue::add(std::vector<std::string> names, std::function<ModelSpec()> declare) {
    add({.name = std::move(names.front()), .aliases = {names.begin() + 1, names.end()}});
    undeclared_.back() = std::move(declare);
}

const ModelSpec& Catalogue::declared(std::size_t index) const {
    ModelSpec& model = models_[index];
    if (const auto declare = std::exchange(undeclared_[index], {})) {
        ModelSpec whole = declare();
        whole.name = std::move(model.name);
        whole.aliases = std::move(model.aliases);
        model = std::move(whole);
    }
    return model;
}

const std::deque<ModelSpec>& Catalogue::models() const {
    for (std::size_t index = 0; index < models_.size(); ++index) declared(index);
    return models_;
}

const ModelSpec& Catalogue::find(std::string_view name, const Location& where) const {
    const std::string wanted = spelling(name);
    for (const auto& [known, index] : spellings_) {
        if (known == wanted) return declared(index);
    }
    std::vector<std::string> names;
    for (const ModelSpec& model : models_) {
        names.push_back(model.name);
        names.insert(names.end(), model.aliases.begin(), model.aliases.end());
    }
    throw InputError(where, "unknown model " + in_quotes(name) + suggestion(name, names) +
                                " (`canisle models` lists them all)");
}

std::string_view to_text(ModelSpec::Kind kind) {
    static constexpr std::string_view names[] = {"controller", "module", "submodule", "unsupported"};
    return names[static_cast<int>(kind)];
}

}  // namespace canisle
