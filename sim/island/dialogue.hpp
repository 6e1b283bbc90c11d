// A step in which the scripted master talks with a node. Families add verbs of their own this way.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "sim/can/frame.hpp"
#include "sim/input/json.hpp"

namespace canisle {

class Dialogue {
public:
    class Line {
    public:
        virtual void send(const Frame& frame) = 0;

        // Has wake() called after that time; replaces an earlier request.
        virtual void wake_after(Duration delay) = 0;

        // Either ends the step. The control socket and the shell show `value`.
        virtual void succeed(Json value) = 0;

        // "expected ..., but ..."
        virtual void fail(std::string what_happened) = 0;

    protected:
        ~Line() = default;
    };

    virtual ~Dialogue() = default;
    virtual void begin(Line& line) = 0;

    // Each frame that an island brings to the master's end.
    virtual void receive(const Frame& frame, Line& line) = 0;

    // Each frame of the master's that has left.
    virtual void sent(const Frame& /*frame*/, Line& /*line*/) {}

    virtual void wake(Line& /*line*/) {}

    // The step's time is up. Returns what was missing: "an answer from node 5 to ...".
    virtual std::string give_up(Line& line) = 0;
};

struct KeyHelp {
    std::string name;
    std::string help;
};

struct DialogueVerb {
    std::string name;
    std::string help;
    std::string example;        // a whole step, as JSON
    std::vector<KeyHelp> keys;  // besides "node" and "within", which every such step has
    Duration default_within = 1s;

    // Called once to validate, and then for each run of the step. Throws InputError.
    std::function<std::unique_ptr<Dialogue>(const Json& step, int node)> make;
};

}  // namespace canisle
