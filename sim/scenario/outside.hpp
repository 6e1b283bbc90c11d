// The seam between the simulation, which is pure, and the world of sockets, processes and wall clocks.
// vcan/ implements Outside and MasterProcess; the simulation implements Inside.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "sim/can/master_end.hpp"
#include "sim/input/json.hpp"

namespace canisle {

// How a step ended.
struct Outcome {
    bool ok = true;
    std::string error{};
    Json value{};  // of `get`, `sdo_read` and the like; else null
    Location where{};
    bool is_bad_input = false;  // it went past one of the limits
};

// Something that is going on. Destroying it ends it without a word.
class Activity {
public:
    virtual ~Activity() = default;
};

class Inside {
public:
    virtual Scheduler& scheduler() = 0;
    virtual MasterEnd& master() = 0;

    // Carries out a step from the control socket, which also has {"get": SIGNAL}, {"faults": true} and
    // {"clear_all": true}. Throws InputError for a bad one, and for one that would name a file or start a
    // program. `done` is called once, from a scheduler event, now or later; it may destroy the Activity.
    virtual std::unique_ptr<Activity> request(const Json& step, std::function<void(const Outcome&)> done) = 0;

    // Lines of the .jsonl trace, without the newline. `topic` is "frames", "signals", "faults" or "all".
    // Throws InputError for any other.
    virtual Subscription subscribe(const Json& topic, std::function<void(const std::string&)> line) = 0;

protected:
    ~Inside() = default;
};

// The master command. Its notifiers fire between scheduler events, at the simulated time that the wall
// clock has reached.
class MasterProcess {
public:
    struct Exit {
        int status = 0;  // the exit status, or 128 plus the signal
        int signal = 0;  // that ended it; 0 if it exited
    };

    // Ends it and its children at once. `exited` does not fire for this.
    virtual void kill() = 0;

    // Kills it if it still runs, and starts it again.
    virtual void restart() = 0;

    // The last lines of its standard output and error, bounded.
    [[nodiscard]] virtual std::vector<std::string> recent_output() const = 0;

    Notifier<const std::string&> output_lines;
    Notifier<const Exit&> exited;

protected:
    ~MasterProcess() = default;
};

struct OutsideOptions {
    enum class Clock : std::uint8_t { simulated, real, stepped };

    std::optional<std::string> vcan;
    std::vector<std::string> listen;
    std::vector<std::string> connect;
    std::optional<std::string> pty;
    std::optional<std::string> preload;
    std::optional<std::string> control;
    std::string control_token;
    std::optional<std::string> ready_file;
    std::vector<std::string> master_command;
    Clock clock = Clock::simulated;
    double speed = 1;
    bool start_on_connect = false;
    Duration connect_timeout = 60s;  // wall time; 0 waits for ever
    bool external_cable = false;

    // For what the user should hear at once: where we listen, a client at the wrong bit rate, falling behind.
    std::function<void(const std::string&)> say;
};

// Making one opens everything, writes the ready file and starts the master, or throws InputError (a bad URL)
// or EnvironmentError. Destroying it closes everything; no process outlives it.
class Outside {
public:
    enum class Stop : std::uint8_t {
        done,
        idle,            // no event is left, and nothing outside could bring one
        interrupted,     // SIGINT
        terminated,      // SIGTERM or SIGHUP
        quit,            // asked for on the control socket
        never_connected  // the connect timeout passed
    };

    virtual ~Outside() = default;

    // Moves simulated time as the clock option says, until `done`, which is asked after every event and after
    // every notification from the master process. Between calls simulated time stands still; it is not made
    // up. With `linger`, having nothing left to do is no reason to stop.
    virtual Stop run(const std::function<bool()>& done, bool linger) = 0;

    // Null without a master command.
    virtual MasterProcess* master_process() = 0;

    // Flushes what is due to the clients and ends the master. Returns lines for the run's summary: how late
    // we were, which frames and clients were dropped. Empty if there is nothing to tell.
    virtual std::vector<std::string> finish() = 0;
};

using OutsideFactory = std::function<std::unique_ptr<Outside>(const OutsideOptions&, Inside&)>;

}  // namespace canisle
