// A row of relays. A coil pulse shorter than the operate time moves nothing.
//
// A load (the fault "overcurrent") above a fuse's rating blows it in the end, and one above `weld_amperes`
// welds a closed contact that no fuse protects. Both outlast the fault, until the scenario repairs them by
// setting "fuse" or "fuseN" to 1, or "weldedN" to 0.
#pragma once

#include "models/parts/figures.hpp"
#include "models/parts/line.hpp"
#include "models/parts/supply_monitor.hpp"

namespace canisle::parts {

struct RelayFigures {
    enum class Fuse : std::uint8_t { none, each, common };

    Spread operate = at_most(10ms);
    Spread release = at_most(10ms);
    bool times_assumed = false;
    Duration bounce = 1ms;  // only with the option "bounce"
    bool bounce_assumed = true;
    double most_hertz = HUGE_VAL;  // a closing waits until a period has passed since the last one
    bool changeover = false;

    Fuse fuse = Fuse::none;
    double fuse_amperes = HUGE_VAL;
    double weld_amperes = 30;

    // The contacts switch the slot's terminal "supply", if it has one, and show 0 up to this.
    double dead_volts = 5;
};

// For the relays with these channel numbers, whose row "do" the model declares itself: the terminals
// "operationsN", "weldedN", "ncN" and "fuse" or "fuseN", and the options "operate_time", "release_time",
// "bounce", "bounce_time", "bounces", "weld_current", "weld_time" and "fuse_time".
void declare(ModelSpec& model, const RelayFigures& figures, const std::vector<int>& channels);

class Relays {
public:
    // The first form takes the slot's whole row "do".
    Relays(Slot& slot, const RelayFigures& figures);
    Relays(Slot& slot, const std::vector<Signal*>& terminals, const RelayFigures& figures);

    [[nodiscard]] std::size_t size() const { return relays_.size(); }

    // Leaves the channels outside `mask` alone.
    void write(Word coils, Word mask = ~Word{0});
    void drive(std::size_t channel, const Waveform& coil) { relays_[channel]->coil->drive(coil); }

    [[nodiscard]] Word commanded() const;
    [[nodiscard]] std::uint64_t operations(std::size_t channel) const { return relays_[channel]->operations; }

private:
    struct Relay {
        Relay(Relays& row, Signal& at);

        Signal& terminal;
        Signal* break_contact = nullptr;
        Signal* count = nullptr;
        Signal* welded = nullptr;
        Signal* fuse = nullptr;
        Line coil;
        PulseFilter armature;
        bool closed = false;
        Time moved_at = Time::min();
        Time next_closing{};
        std::uint64_t operations = 0;
        TerminalFaults faults;
        Timer held_back;
        Timer melting;
        Timer welding;
        double fuse_load = 0;
        std::vector<Subscription> watches;
    };

    void watch(Relay& relay);
    void draw_times(Relay& relay);
    void move(Relay& relay);
    void show(Relay& relay) const;
    [[nodiscard]] bool conducts(const Relay& relay) const;
    [[nodiscard]] double load_of(const Relay& relay) const;
    void follow_loads();

    RelayFigures figures_;
    Timing& timing_;
    Scheduler& scheduler_;
    Duration fuse_time_;
    Duration weld_time_;
    std::int64_t bounces_;
    std::vector<std::unique_ptr<Relay>> relays_;
    SupplyMonitor supply_;
    bool loaded_ = false;
};

}  // namespace canisle::parts
