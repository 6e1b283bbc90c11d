// A row of transistor outputs that limit their current and switch off when they overheat.
//
// A channel is overloaded while it drives a load (the fault "overcurrent") above its own limit, or any load
// in a group whose sum is above the group's. After `trip_time` of that, counting only the time for which it
// is on, it trips; after `cool_down` it tries again, or waits to be switched off and on.
#pragma once

#include "models/parts/figures.hpp"
#include "models/parts/line.hpp"
#include "models/parts/supply_monitor.hpp"

namespace canisle::parts {

struct OutputFigures {
    enum class Restart : std::uint8_t {
        retry,        // after each cool-down, into the overload if it is still there
        once_healed,  // after the cool-down, but not while the overload is there
        latch         // when it is switched on anew after the cool-down
    };

    // Channels with a feed or a current limit in common. A channel may be in several.
    struct Group {
        Word channels = ~Word{0};
        std::string supply{};  // a terminal's name; empty for none
        double most_amperes = HUGE_VAL;
    };

    Spread on_delay{};
    Spread off_delay{};
    bool delays_assumed = false;

    double current_limit = 1;  // amperes; HUGE_VAL for an output without protection
    bool limit_assumed = true;
    Duration trip_time = 10ms;
    bool trip_time_assumed = true;
    Duration cool_down = 1s;
    bool cool_down_assumed = true;
    Restart restart = Restart::retry;
    Duration report_delay{};  // how long an overload lasts before overloaded() shows it

    // The whole row hangs on the slot's terminal "supply", if it has one.
    double module_amperes = HUGE_VAL;
    std::vector<Group> groups{};
    SupplyMonitor::Limits supply{};  // for supply_good()
    double dead_volts = 11;          // the outputs are off up to this
};

// The options "output_delay", "current_limit", "trip_time" and "cool_down".
void declare(ModelSpec& model, const OutputFigures& figures);

class ProtectedOutputs {
public:
    // `changed` tells that overloaded(), tripped(), open_wires(), supply_good() or read_back() may differ,
    // but not of the edges within a train. It may be called from write(). The first form takes the row "do".
    ProtectedOutputs(Slot& slot, const OutputFigures& figures, std::function<void()> changed = {});
    ProtectedOutputs(Slot& slot, const std::vector<Signal*>& terminals, const OutputFigures& figures,
                     std::function<void()> changed = {});

    [[nodiscard]] std::size_t size() const { return channels_.size(); }

    // Leaves the channels outside `mask` alone.
    void write(Word levels, Word mask = ~Word{0});

    // A level, or a whole train for PWM.
    void drive(std::size_t channel, const Waveform& waveform);

    // What the firmware asks for now.
    [[nodiscard]] Word commanded() const;

    // The level at each driver's pin: a stuck wire shows, a broken one does not.
    [[nodiscard]] Word read_back() const;

    // Limiting or tripped. It stays set through the retries.
    [[nodiscard]] Word overloaded() const { return reported_; }
    [[nodiscard]] Word tripped() const;
    [[nodiscard]] Word open_wires() const;

    // Of "supply" and the supplies of all groups.
    [[nodiscard]] bool supply_good() const;

private:
    struct Channel {
        enum class State : std::uint8_t { healthy, limiting, cooling, cooled };

        Channel(ProtectedOutputs& row, Signal& at, Duration on, Duration off);

        Signal& terminal;
        Delay gate;
        State state = State::healthy;
        Duration high_time_at_trip{};  // by the gate's own count
        std::uint64_t rises_when_cooled = 0;
        Timer thermal;
        Timer report;
        Subscription gate_watch;
        Subscription fault_watch;
        TerminalFaults faults;
    };

    struct Group {
        Word channels;
        double most_amperes;
        std::unique_ptr<SupplyMonitor> alive;
        std::unique_ptr<SupplyMonitor> good;
    };

    void add_group(Slot& slot, const OutputFigures::Group& group);
    [[nodiscard]] bool is_fed(std::size_t index) const;
    [[nodiscard]] double load_of(std::size_t index) const;
    [[nodiscard]] bool is_overloaded(std::size_t index) const;
    void update();
    void update_state(std::size_t index);
    void update_terminal(std::size_t index);
    void end_thermal_phase(Channel& channel);
    void report(const Channel& channel);
    void follow_gate(Channel& channel);

    OutputFigures figures_;
    Scheduler& scheduler_;
    std::function<void()> changed_;
    std::vector<std::unique_ptr<Channel>> channels_;
    std::vector<Group> groups_;
    Word reported_ = 0;
    bool troubled_ = false;  // some channel has a load or no feed, or is not healthy
};

}  // namespace canisle::parts
