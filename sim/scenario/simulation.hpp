// One run of one scenario. It is pure: whoever moves its scheduler decides how time passes, and the same
// document, seed and requests give the same run.
#pragma once

#include <deque>

#include "sim/scenario/history.hpp"
#include "sim/scenario/journal.hpp"
#include "sim/scenario/referee.hpp"
#include "sim/scenario/steps/sequence.hpp"
#include "sim/scenario/steps/stage.hpp"

namespace canisle {

class Simulation final : public Inside {
public:
    struct Options {
        std::optional<std::uint64_t> seed{};
        bool strict = false;
        bool external_cable = false;
        std::function<void(const std::string&)> warn{};  // as each warning arises; the verdict has them too
    };

    // Builds everything and reads every step, or throws InputError. Nothing happens until the first event.
    // The catalogue and the document must outlive it.
    Simulation(const Catalogue& catalogue, const Document& document, Options options);
    ~Simulation();

    World& world() { return world_; }
    Stage& stage() { return stage_; }
    Directory& directory() { return directory_; }
    Sequence& script() { return script_; }
    [[nodiscard]] const Document& document() const { return document_; }

    void attach(MasterProcess& process);

    // The steps have all passed, or something has failed.
    [[nodiscard]] bool has_ended() const { return ended_; }
    [[nodiscard]] bool has_steps_left() const {
        return !steps_passed_at_ && !document_.root.at("steps").items().empty();
    }
    [[nodiscard]] bool has_failed() const { return verdict_.result != Verdict::Result::passed; }

    // Moves time as fast as it can until has_ended().
    void run_to_end();

    // How the run stands. Asking for it closes what is still open: retries, deadlines, the master's exit.
    Verdict verdict();

    // Carries out one step beside the script's, as Inside::request does.
    std::unique_ptr<Activity> perform(const Json& step, Stage::Source source,
                                      std::function<void(const Outcome&)> done);

    Scheduler& scheduler() override { return world_.scheduler(); }
    MasterEnd& master() override { return world_.master(); }
    std::unique_ptr<Activity> request(const Json& step, std::function<void(const Outcome&)> done) override {
        return perform(step, Stage::Source::control_socket, std::move(done));
    }
    Subscription subscribe(const Json& topic, std::function<void(const std::string&)> line) override;

private:
    void note_warning(const std::string& text);
    void note_passed_step(std::size_t index);
    void fail(const Outcome& outcome);
    [[nodiscard]] bool awaits_last_frames();

    const Document& document_;
    Options options_;
    Verdict verdict_;
    World world_;
    Stage stage_;
    Directory directory_;
    History history_;
    Referee referee_;
    Sequence script_;
    Timer end_;
    std::optional<Time> steps_passed_at_;
    bool master_has_gone_ = false;
    bool ended_ = false;
    std::optional<Outcome> strict_failure_;
    std::deque<std::pair<std::size_t, Time>> passed_steps_;
    std::vector<Subscription> watches_;
};

}  // namespace canisle
