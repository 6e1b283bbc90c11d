// A row of digital inputs. Each terminal passes the input circuit's delay and then a filter that firmware may
// change; a pulse shorter than either vanishes. Voltage thresholds belong to the terminal's SignalSpec.
#pragma once

#include "models/parts/figures.hpp"
#include "models/parts/line.hpp"
#include "models/parts/supply_monitor.hpp"

namespace canisle::parts {

struct InputFigures {
    Spread on_delay{};
    Spread off_delay{};
    bool delays_assumed = false;
    Duration filter{};  // until set_filter()

    SupplyMonitor::Limits supply{};  // of the slot's `supply_terminal`, if it has that
    bool needs_supply = true;        // the supply feeds the sensors, so all inputs read 0 below `dead_volts`
    double dead_volts = 5;
    std::string_view supply_terminal = "supply";
};

// The option "input_delay".
void declare(ModelSpec& model, const InputFigures& figures);

class DigitalInputs {
public:
    // `changed` tells that word() or supply_good() may differ. To keep a fast train cheap, only its first
    // edge after each call of word() is told. The first form takes the slot's row "di".
    DigitalInputs(Slot& slot, const InputFigures& figures, std::function<void()> changed);
    DigitalInputs(Slot& slot, const std::vector<Signal*>& terminals, const InputFigures& figures,
                  std::function<void()> changed);

    [[nodiscard]] std::size_t size() const { return channels_.size(); }
    [[nodiscard]] Word word() const;
    [[nodiscard]] bool supply_good() const { return supply_.good(); }

    void set_filter(Duration time);
    void set_filter(std::size_t channel, Duration time) { channels_[channel]->filter.set_hold(time, time); }

    // For a channel that is faster or slower than its row. Call it while building.
    void set_delays(std::size_t channel, const Spread& on, const Spread& off);

    // Where counters tap a channel: ahead of delay and filter, between them, or behind both.
    [[nodiscard]] Signal& unfiltered(std::size_t channel) const { return *channels_[channel]->fed; }
    [[nodiscard]] Signal& delayed(std::size_t channel) const { return channels_[channel]->delay.output(); }
    [[nodiscard]] Signal& filtered(std::size_t channel) const { return channels_[channel]->filter.output(); }

private:
    struct Channel {
        explicit Channel(Signal& at)
            : terminal(at), fed(at.scheduler()), delay(*fed), filter(delay.output()) {}

        Signal& terminal;
        Line fed;
        PulseFilter delay;
        PulseFilter filter;
        Subscription terminal_watch;
        Subscription filter_watch;
    };

    void feed(Channel& channel) const;
    void tell() const;

    Slot& slot_;
    Scheduler& scheduler_;
    std::function<void()> changed_;
    std::vector<std::unique_ptr<Channel>> channels_;
    SupplyMonitor supply_;
    SupplyMonitor sensor_supply_;
    mutable Timer next_edge_;
};

}  // namespace canisle::parts
