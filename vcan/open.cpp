// How simulated time moves under each clock, between looks at the outside.
#include "vcan/open.hpp"

#include <fmt/core.h>

#include "vcan/pacer.hpp"
#include "vcan/surroundings.hpp"

namespace canisle::vcan {

namespace {

using Stop = Outside::Stop;
using Pace = OutsideOptions::Clock;
using Done = std::function<bool()>;

// So many events may pass before the outside gets a turn.
constexpr int events_per_turn = 256;

Stop take_signal() { return signals::take() == SIGINT ? Stop::interrupted : Stop::terminated; }

// The virtual clock with nothing attached.
class Alone final : public Outside {
public:
    explicit Alone(Scheduler& scheduler) : scheduler_(scheduler) {}

    Stop run(const Done& done, bool linger) override {
        while (signals::pending == 0) {
            if (done()) return Stop::done;
            if (scheduler_.step()) continue;
            if (!linger) return Stop::idle;
            Loop loop;
            const signals::Waker waker{loop};
            if (signals::pending == 0) loop.wait();
        }
        return take_signal();
    }

    MasterProcess* master_process() override { return nullptr; }
    std::vector<std::string> finish() override { return {}; }

private:
    Scheduler& scheduler_;
};

class Attached final : public Outside {
public:
    Attached(const OutsideOptions& options, Inside& inside)
        : options_(options),
          scheduler_(inside.scheduler()),
          pacer_(options.speed),
          around_(options, inside, options.clock == Pace::real ? &pacer_ : nullptr),
          started_(!options.start_on_connect),
          connect_deadline_(options.connect_timeout > 0ns ? WallClock::now() + options.connect_timeout
                                                          : WallTime::max()) {}

    Stop run(const Done& done, bool linger) override {
        pacer_.anchor(WallClock::now(), scheduler_.now());
        const Stop stop = take_turns(done, linger);
        around_.hub.flush();
        return stop;
    }

    MasterProcess* master_process() override { return around_.master ? &*around_.master : nullptr; }

    std::vector<std::string> finish() override {
        std::vector<std::string> lines = around_.finish();
        if (auto lateness = pacer_.report()) lines.insert(lines.begin(), std::move(*lateness));
        return lines;
    }

private:
    // Input is taken up only once time has been brought up to date, so it lands at the instant it came.
    Stop take_turns(const Done& done, bool linger) {
        while (!done()) {
            around_.hub.flush();
            const bool lines_wait = around_.control && around_.control->serve();
            if (around_.control && around_.control->quit_asked()) return Stop::quit;
            if (signals::pending != 0) return take_signal();
            if (around_.control) around_.hub.flush();  // starting a request reads from the clients
            if (!started_ && is_time_to_start()) {
                started_ = true;
                pacer_.anchor(WallClock::now(), scheduler_.now());
            }
            if (!started_ && WallClock::now() >= connect_deadline_) return Stop::never_connected;
            if (scheduler_.next_event() == never && !linger && !around_.is_alive()) return Stop::idle;

            const WallTime due = lines_wait ? WallTime::min() : next_turn();
            due <= WallClock::now() ? around_.loop.poll() : around_.loop.wait(due);
            if (advance(done)) break;
            around_.loop.dispatch();
        }
        return Stop::done;
    }

    // A master that has exited will not connect any more, and the scenario must get to judge that.
    [[nodiscard]] bool is_time_to_start() const {
        return around_.hub.was_opened() || (around_.master && around_.master->has_exited());
    }

    [[nodiscard]] bool is_asked() const { return around_.control && around_.control->busy(); }

    // How far time may go where the wall clock has no say. Before the start, a request that takes no time
    // is still answered.
    [[nodiscard]] std::optional<Time> free_limit() const {
        if (!started_) return is_asked() ? std::optional{scheduler_.now()} : std::nullopt;
        if (options_.clock == Pace::stepped && !is_asked()) return std::nullopt;
        return never - 1ns;
    }

    [[nodiscard]] bool is_paced() const { return started_ && options_.clock == Pace::real; }

    [[nodiscard]] WallTime next_turn() const {
        if (is_paced()) return pacer_.wall_time_of(scheduler_.next_event());
        if (const auto limit = free_limit(); limit && scheduler_.next_event() <= *limit)
            return WallTime::min();
        return started_ ? WallTime::max() : connect_deadline_;
    }

    // True if `done`.
    bool advance(const Done& done) {
        const std::optional<Time> limit = is_paced() ? paced_limit() : free_limit();
        if (!limit) return false;
        for (int events = 0; scheduler_.next_event() <= *limit; ++events) {
            if (events == events_per_turn) return false;
            scheduler_.step();
            if (done()) return true;
            if (around_.control && around_.control->has_news()) return false;
        }
        if (is_paced()) scheduler_.run_until(*limit);
        return false;
    }

    Time paced_limit() {
        const Time limit = pacer_.target(WallClock::now(), scheduler_.now(), scheduler_.next_event());
        if (pacer_.given_up() >= worth_saying_) {
            options_.say(fmt::format("the simulator has fallen {} ms behind the wall clock; {}",
                                     pacer_.given_up() / 1ms,
                                     options_.speed > 1 ? "lower --speed" : "the machine is too busy"));
            worth_saying_ = 10 * pacer_.given_up();
        }
        return limit;
    }

    OutsideOptions options_;
    Scheduler& scheduler_;
    Pacer pacer_;
    Surroundings around_;
    bool started_;
    WallTime connect_deadline_;
    Duration worth_saying_ = 100ms;
};

bool attaches_nothing(const OutsideOptions& options) {
    return !options.vcan && options.listen.empty() && options.connect.empty() && !options.pty &&
           !options.control && !options.ready_file && options.master_command.empty();
}

}  // namespace

std::unique_ptr<Outside> open(const OutsideOptions& options, Inside& inside) {
    signals::start_catching();
    if (options.external_cable) inside.master().cable().set_external(true);
    if (options.clock == Pace::simulated && attaches_nothing(options))
        return std::make_unique<Alone>(inside.scheduler());
    OutsideOptions complete = options;
    if (!complete.say) complete.say = [](const std::string&) {};
    return std::make_unique<Attached>(complete, inside);
}

}  // namespace canisle::vcan
