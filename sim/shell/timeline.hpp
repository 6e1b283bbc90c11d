// Moves a simulation through time, and remembers the steps that were typed so that they can be played again.
//
// Time stops where a step's "at" would resume: behind all that the hardware does at that instant, and before
// arbitration. That is why going back, and a saved scenario, give the same run to the nanosecond.
#pragma once

#include "sim/shell/host.hpp"

namespace canisle::shell {

class Timeline {
public:
    struct Typed {
        Json step;
        Time start;
        Time end;
        bool has_power;  // false for a step that came before the islands' first power
        bool failed = false;
    };

    explicit Timeline(Host& host);
    ~Timeline();

    [[nodiscard]] Time now() const { return host_.simulation().world().now(); }
    [[nodiscard]] const std::vector<Typed>& typed() const { return typed_; }
    [[nodiscard]] bool has_failed() const;

    // Runs until `limit`, or to the end of the instant in which `wants_stop` first holds.
    Outside::Stop advance(Time limit, const std::function<bool()>& wants_stop);

    // Runs until the scenario's present step has ended, and begins no other.
    Outside::Stop finish_step(const std::function<bool()>& wants_stop);

    // Gives the islands their first power, if time 0 has not begun yet.
    void begin();

    // Runs a step to its end, unless the run is stopped; then there is no outcome. Throws InputError.
    std::optional<Outcome> perform(const Json& step, Outside::Stop& stop);

    // Starts anew, plays the first `kept` typed steps, and runs on to `target`. `restarted` is called with
    // the new simulation at time 0. Nothing may still be subscribed to the old one.
    void replay(std::size_t kept, Time target, const std::function<void()>& restarted);

    // A scenario that plays the session up to now. It names other files relative to `path`.
    [[nodiscard]] std::string as_scenario(const std::string& path) const;

private:
    void run_to(Time target);
    void open_gate();

    Host& host_;
    std::vector<Typed> typed_;
    bool has_power_;
    bool is_mid_instant_;  // stopped where no "at" could resume
};

}  // namespace canisle::shell
