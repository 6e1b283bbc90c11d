// The one vocabulary of scenarios, the shell and the control socket. A step is read once, against the world,
// so that bad input shows before anything runs; what comes of that is an Action that can run many times.
#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "sim/scenario/keys.hpp"
#include "sim/scenario/outside.hpp"

namespace canisle {

class Stage;

// How a running step says that it has ended. Only the first word counts.
class Ending {
public:
    virtual void succeed(Json value) = 0;
    void succeed() { succeed(Json{}); }
    virtual void fail(Outcome outcome) = 0;
    void fail(std::string what_happened) { fail(Outcome{false, std::move(what_happened)}); }

    // The steps around this one were cleared, and it is about to be destroyed.
    [[nodiscard]] virtual bool abandoned() const = 0;

protected:
    ~Ending() = default;
};

// Begins the step. One that ends at once may return null; else the result lives until the step has ended.
using Action = std::function<std::unique_ptr<Activity>(Ending&)>;

struct Step {
    Location where;
    std::optional<Time> at;
    Action action;
};

using Steps = std::shared_ptr<const std::vector<Step>>;

struct Verb {
    Key word;  // the verb itself, and what its value is
    std::string example;
    std::vector<Key> keys{};

    // The keys that the shell's short form takes in order behind the verb's value: `set SIGNAL VALUE`.
    std::vector<std::string> positional{};

    std::function<Action(const Json& step, Stage& stage)> read{};

    // It has further keys that depend on a value, and checks them itself.
    bool checks_own_keys = false;
};

std::vector<Verb> flow_verbs();
std::vector<Verb> sending_verbs();
std::vector<Verb> sdo_verbs();
std::vector<Verb> signal_verbs();
std::vector<Verb> fault_verbs();
std::vector<Verb> frame_expectation_verbs();
std::vector<Verb> signal_expectation_verbs();
std::vector<Verb> master_verbs();

// The values of "wave".
const std::vector<Form>& wave_forms();

// The action of a step that does `work` and ends.
Action at_once(std::function<void()> work);

}  // namespace canisle
