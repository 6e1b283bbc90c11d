#pragma once

#include "sim/cli/campaign.hpp"
#include "sim/cli/commands.hpp"
#include "sim/output/state_folder.hpp"
#include "sim/output/trace.hpp"
#include "sim/scenario/simulation.hpp"

namespace canisle {

// One run with all that the command line hangs on it: state folder, traces and the outside world.
class Session {
public:
    // Throws InputError or EnvironmentError. The document must outlive it.
    Session(const Invocation& invocation, const Run& run, const Document& document);

    Simulation& simulation() { return simulation_; }
    Outside& outside() { return *outside_; }

    // Ends the master and closes the files. `stop` is why the time last stopped.
    Verdict finish(Outside::Stop stop);

private:
    Simulation simulation_;
    std::optional<StateFolder> state_;
    std::vector<std::unique_ptr<Trace>> traces_;
    std::vector<Subscription> commentary_;
    std::unique_ptr<Outside> outside_;
    Duration connect_timeout_;
    bool serves_;
};

// Refuses steps that need a master command where there is none.
void check_master_is_given(Simulation& simulation, const Arguments& arguments);

// Tells `line` of each frame in words, each fault and each mistake, for as long as the result lives.
std::vector<Subscription> comment_on(Simulation& simulation,
                                     const std::function<void(const std::string&)>& line);

}  // namespace canisle
