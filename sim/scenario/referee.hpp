#pragma once

#include "sim/analysis/conduct.hpp"
#include "sim/analysis/monitor.hpp"
#include "sim/scenario/faults/board.hpp"
#include "sim/scenario/verdict.hpp"

namespace canisle {

// Watches the master's end during a run: feeds the monitor, and gathers its findings and the models'.
// Every mistake passes through Site::mistakes.
class Referee {
public:
    Referee(World& world, FaultBoard& board, Directory& directory);

    void master_has_gone() { monitor_.forget_deadlines(); }
    void check_deadlines() { monitor_.check_deadlines(world_.now()); }
    void add_findings(Verdict& verdict) const;

private:
    void fault_changed(const FaultEvent& event);
    void record(const Mistake& mistake);

    World& world_;
    Monitor monitor_;
    Conduct conduct_;
    int hindrances_ = 0;
    std::vector<Verdict::Blame> blames_;
    std::vector<Subscription> watches_;
};

}  // namespace canisle
