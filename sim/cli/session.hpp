#pragma once

#include "sim/cli/campaign.hpp"
#include "sim/cli/commands.hpp"
#include "sim/output/report.hpp"
#include "sim/output/state_folder.hpp"
#include "sim/output/trace.hpp"
#include "sim/scenario/simulation.hpp"

namespace canisle {

// One run with all that the command line hangs on it: state folder, traces and the outside world.
class Session {
public:
    using Memories = std::vector<Memory::Sections>;  // of each island

    // Throws InputError or EnvironmentError. The document must outlive it. With `memories` it repeats an
    // earlier session, and puts the state folder back to how that one found it.
    Session(const Invocation& invocation, const Run& run, const Document& document,
            const Memories* memories = nullptr);

    Simulation& simulation() { return simulation_; }
    Outside& outside() { return *outside_; }

    [[nodiscard]] const Memories& first_memories() const { return first_memories_; }

    // For the report; empty without one.
    std::string take_recording();

    void end_commentary() { commentary_.clear(); }

    // Ends the master and closes the files. `stop` is why the time last stopped.
    Verdict finish(Outside::Stop stop);

private:
    bool is_repeat_;
    Simulation simulation_;
    Memories first_memories_;
    std::optional<Recorder> recorder_;
    std::optional<StateFolder> state_;
    std::vector<std::unique_ptr<Trace>> traces_;
    std::vector<Subscription> commentary_;
    std::unique_ptr<Outside> outside_;
    Duration connect_timeout_;
    bool serves_;
};

// Refuses steps that need a master command where there is none.
void check_master_is_given(Simulation& simulation, const Arguments& arguments);

}  // namespace canisle
