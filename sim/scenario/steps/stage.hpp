// What steps are read against and act on: the world, the faults, and whatever earlier steps left going.
#pragma once

#include <map>
#include <set>

#include "sim/scenario/faults/board.hpp"
#include "sim/scenario/steps/master_watch.hpp"
#include "sim/scenario/steps/step.hpp"

namespace canisle {

// What outlasts the step that began it: a cyclic send, a wave, a fault, a background.
class Job {
public:
    virtual ~Job() = default;
    virtual void clear() = 0;
    [[nodiscard]] virtual bool is_over() const = 0;
};

class Stage {
public:
    // Who wrote a step decides what it may do.
    enum class Source : std::uint8_t { scenario, shell, control_socket };

    explicit Stage(World& world);

    World& world() { return world_; }
    FaultBoard& faults() { return faults_; }
    MasterWatch& master_watch() { return master_watch_; }
    [[nodiscard]] const std::vector<Verb>& verbs() const { return verbs_; }

    // Reads a list of steps, or a single one. Throws InputError.
    Steps read(const Json& steps, Source source);

    // For verbs, while they are read.
    Steps read_nested(const Json& list);
    [[nodiscard]] Source source() const { return source_; }
    std::string declare_label(const Json& step);  // its "as", or empty
    void require_label(const Json& label) { wanted_labels_.push_back(label); }

    // For verbs, while they run.
    void launch(const std::string& label, std::unique_ptr<Job> job);
    void clear(const std::string& label);
    void count_step();
    Random& random() { return random_; }

    // Each new wave or value on a signal ends the wave before it. The number tells a wave whether it still
    // counts.
    std::uint64_t claim(const Signal& signal) { return ++claims_[&signal]; }
    [[nodiscard]] bool holds_claim(const Signal& signal, std::uint64_t claim) const {
        return claims_.at(&signal) == claim;
    }

    [[nodiscard]] const std::set<std::string>& labels() const { return labels_; }

    // A failure that no running step takes: in a background, or of the master command.
    Notifier<const Outcome&> failures;

private:
    Step read_step(const Json& step);
    [[nodiscard]] const Verb& verb_of(const Json& step) const;

    World& world_;
    FaultBoard faults_;
    MasterWatch master_watch_;
    Random random_;
    std::vector<Verb> verbs_;
    Source source_ = Source::scenario;
    std::size_t steps_read_ = 0;
    std::set<std::string> labels_;
    std::vector<Json> wanted_labels_;
    std::map<const Signal*, std::uint64_t> claims_;
    Time counted_instant_{};
    std::uint64_t steps_at_instant_ = 0;
    std::size_t next_sweep_ = 16;
    std::multimap<std::string, std::unique_ptr<Job>> jobs_;
};

// Every verb, the families' own included.
std::vector<Verb> all_verbs(const Catalogue& catalogue);

}  // namespace canisle
