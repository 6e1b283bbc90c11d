#pragma once

#include <memory>
#include <string>
#include <vector>

#include "sim/island/catalogue.hpp"
#include "sim/island/timing.hpp"

namespace canisle {

// A set of terminals under one path.
class TerminalBlock {
public:
    TerminalBlock(Field& field, std::string path) : field_(field), path_(std::move(path)) {}

    [[nodiscard]] const std::string& path() const { return path_; }

    // A model may add terminals that depend on its options while it is built. Declare each row in one call.
    void add_terminals(const TerminalSpec& spec);

    // By name, such as "supply" or "di3". A missing one is a logic_error.
    [[nodiscard]] Signal& terminal(std::string_view name) const;
    [[nodiscard]] Signal* find_terminal(std::string_view name) const;

    // The channels of a row such as "di", lowest first; empty if there is no such row.
    [[nodiscard]] std::vector<Signal*> row(std::string_view name) const;

    [[nodiscard]] const std::vector<std::unique_ptr<Signal>>& signals() const { return signals_; }
    [[nodiscard]] std::string_view name_of(const Signal& signal) const {
        return std::string_view{signal.path()}.substr(path_.size() + 1);
    }

private:
    Field& field_;
    std::string path_;
    std::vector<std::unique_ptr<Signal>> signals_;
    std::vector<std::pair<std::string, std::vector<Signal*>>> rows_;
};

// One device as the scenario describes it: the controller (position 0), a module, or a screw-in module.
class Slot : public TerminalBlock {
public:
    struct Plan {
        const ModelSpec* model = nullptr;  // null for an empty slot
        std::string name;
        Json options;
        Corner corner = Corner::typical;
        Location where;
        std::vector<Plan> modules;
    };

    // Its modules' paths begin with `modules_path`.
    Slot(Field& field, const Random& random, const Plan& plan, int position, std::string path,
         const std::string& modules_path);

    [[nodiscard]] const ModelSpec& model() const { return model_; }
    [[nodiscard]] const Options& options() const { return options_; }
    [[nodiscard]] Timing& timing() { return timing_; }

    // From 1, within its parent's "modules".
    [[nodiscard]] int position() const { return position_; }

    // What the user called it; may be empty.
    [[nodiscard]] const std::string& name() const { return name_; }

    // Its own slots in order, null where empty.
    [[nodiscard]] const std::vector<std::unique_ptr<Slot>>& modules() const { return modules_; }

    // The fault "module_removed".
    [[nodiscard]] bool removed() const { return removed_; }
    void set_removed(bool removed) { removed_ = removed; }

    // The counters in use, for `show` and the report. They are no signals, since a count is worked out only
    // when somebody asks.
    using Counts = std::vector<std::pair<std::string, std::int64_t>>;
    void show_counts(std::function<void(Counts&)> add) { count_sources_.push_back(std::move(add)); }
    [[nodiscard]] Counts counts() const;

    [[nodiscard]] const Location& where() const { return where_; }
    [[noreturn]] void fail(const std::string& cause) const { throw InputError(where_, cause); }

private:
    const ModelSpec& model_;
    Options options_;
    Timing timing_;
    int position_;
    std::string name_;
    Location where_;
    std::vector<std::unique_ptr<Slot>> modules_;
    std::vector<std::function<void(Counts&)>> count_sources_;
    bool removed_ = false;
};

}  // namespace canisle
