// Analog inputs and outputs. The rows deal in quantities and time; a Scale turns quantities into counts.
#pragma once

#include "models/parts/figures.hpp"
#include "models/parts/supply_monitor.hpp"

namespace canisle::parts {

enum class Range : std::uint8_t { within, under, over };

// A straight line through two points, in steps of a converter's resolution.
struct Scale {
    struct Counts {
        std::int32_t value = 0;
        Range range = Range::within;
    };

    Unit unit = Unit::volt;
    double low = 0;
    double high = 10;
    std::int32_t low_counts = 0;
    std::int32_t high_counts = 0x7FFF;
    std::int32_t step = 1;  // counts per step of the converter; both ends of the line are shown exactly

    // Where the counts stop, if not at the ends of the line.
    std::optional<std::int32_t> least{};
    std::optional<std::int32_t> most{};

    // To the nearest step. A quantity in another unit, such as a current at a voltage input, counts as 0.
    [[nodiscard]] Counts to_counts(Quantity quantity) const;
    [[nodiscard]] Quantity to_quantity(std::int32_t counts) const;
};

struct ConverterFigures {
    Spread conversion{};  // of one channel
    bool conversion_assumed = false;
    double filter_hertz = 0;  // corner of a first-order filter ahead of the converter; 0 for none
};

// The option "conversion_time".
void declare(ModelSpec& model, const ConverterFigures& figures);

// One input, converted at fixed instants. It works them out only while the input moves or the filter settles.
class Sampler {
public:
    struct Reading {
        Quantity value{};
        bool open_wire = false;
        bool operator==(const Reading&) const = default;
    };

    // `changed` is called at the first conversion after each call of reading() that may give another result.
    Sampler(Signal& input, double filter_hertz, std::function<void()> changed);

    // Conversions end at `first` and every `period` after it. Both calls forget the last result.
    void start(Time first, Duration period);
    void stop() { start(never, 1s); }

    // Nothing before the first conversion has ended.
    [[nodiscard]] std::optional<Reading> reading() const;

    // Has `changed` called at the next conversion in any case, for a digital filter that is still settling.
    void request() const { next_.start_at(next_conversion()); }
    [[nodiscard]] Time next_conversion() const;

private:
    void run_filter(Time until) const;
    void catch_up() const;
    [[nodiscard]] Time settles_at() const;

    Signal& input_;
    Waveform waveform_;
    bool open_wire_ = false;
    Time changed_at_{};
    Duration time_constant_;
    Time first_ = never;
    Duration period_ = 1s;
    mutable Time filtered_until_{};
    mutable double filtered_;
    mutable Time converted_at_ = Time::min();
    mutable std::optional<Reading> reading_;
    mutable Timer next_;
    Subscription watch_;
};

// Inputs that share one converter, which takes them in turn.
class AnalogInputs {
public:
    // `changed` is as for a Sampler. The first form takes the slot's row "ai".
    AnalogInputs(Slot& slot, const ConverterFigures& figures, const std::function<void()>& changed);
    AnalogInputs(Slot& slot, const std::vector<Signal*>& terminals, const ConverterFigures& figures,
                 const std::function<void()>& changed);

    [[nodiscard]] std::size_t size() const { return channels_.size(); }
    [[nodiscard]] const Sampler& operator[](std::size_t channel) const { return *channels_[channel]; }

    // Begins anew with the lowest active channel. The second form is for a time that firmware chooses.
    void start(Word active = ~Word{0}) { start(active, conversion_); }
    void start(Word active, Duration per_channel);
    void stop() { start(0); }

private:
    Scheduler& scheduler_;
    Duration conversion_;
    std::vector<std::unique_ptr<Sampler>> channels_;
};

struct AnalogOutputFigures {
    Spread conversion{};  // from write() to the terminal
    bool conversion_assumed = false;
    double most_amperes = 0.02;      // a voltage sags under a load above this
    SupplyMonitor::Limits supply{};  // of the slot's terminal "supply", if it has one: without it, all are 0
};

// The option "conversion_time", unless the model's inputs have it: then both share it.
void declare(ModelSpec& model, const AnalogOutputFigures& figures);

class AnalogOutputs {
public:
    // `changed` tells that overloaded(), open_wires() or supply_good() may differ. It takes the row "ao".
    AnalogOutputs(Slot& slot, const AnalogOutputFigures& figures, std::function<void()> changed = {});

    [[nodiscard]] std::size_t size() const { return channels_.size(); }
    void write(std::size_t channel, Quantity value);

    // All to 0 at once, as without power.
    void clear();

    // Voltage outputs with too much load, and current outputs with a broken loop.
    [[nodiscard]] Word overloaded() const;
    [[nodiscard]] Word open_wires() const;
    [[nodiscard]] bool supply_good() const { return supply_.good(); }

private:
    struct Channel {
        Channel(AnalogOutputs& row, Signal& at);

        Signal& terminal;
        Quantity written{};
        Quantity converted{};
        TerminalFaults faults;
        Timer conversion;
        Subscription watch;
    };

    void show(Channel& channel);

    double most_amperes_;
    Duration conversion_;
    std::function<void()> changed_;
    std::vector<std::unique_ptr<Channel>> channels_;
    SupplyMonitor supply_;
};

}  // namespace canisle::parts
