// The fast counters (RFC, 2300h-2355h) and very fast counters (RVFC, 2400h-2458h).
#pragma once

#include "models/parts/counter.hpp"
#include "models/parts/meters.hpp"
#include "models/schneider_otb/special_function.hpp"

namespace canisle::schneider_otb {

// A value that the master reads in 16 bits at one index, and in 32 bits 50h further on.
struct CountEntries {
    canopen::Entry& narrow;
    canopen::Entry& wide;
};

// What both kinds of counter share: single counting up or down, Done, and the events of the value.
class Counter : public SpecialFunction {
public:
    void report_events() final;

protected:
    enum Event : std::uint8_t {
        changed = 1,
        overrun = 2,
        beyond_delta = 4,
        captured = 8,
        crossed_s0 = 16,
        crossed_s1 = 32
    };

    struct Pins {
        Signal& a;
        Signal& b;
        Duration shortest_pulse;
    };

    Counter(const Context& context, int sub, std::uint16_t first_index, std::uint16_t diagnostic_index,
            const std::string& kind, const Pins& pins);

    [[nodiscard]] virtual std::uint32_t value() const { return counter_.value(); }
    [[nodiscard]] virtual unsigned status() const = 0;

    // Those that have happened since the last call, besides the value's own and the overrun.
    virtual unsigned take_events() { return 0; }

    CountEntries declare_count(std::uint16_t index, const std::string& name,
                               const std::function<std::int64_t()>& read);

    // A cycle of single counting, from 0 up to the preset or from the preset down to 0.
    void set_cycle(bool down, std::uint32_t preset);

    [[nodiscard]] bool is_done() const;
    void clear_done(bool keep_clear);
    void clear_count();

    parts::PulseFilter a_;
    parts::PulseFilter b_;
    parts::Counter counter_;
    bool reached_zero_ = false;
    CountEntries value_;
    canopen::Entry& status_;
    canopen::Entry& preset_;
    canopen::Entry& delta_;
    canopen::Entry& events_;

private:
    std::uint64_t reloads_when_cleared_ = 0;
    bool keeps_done_clear_ = false;
    bool was_done_ = false;
    std::uint32_t last_seen_ = 0;
    std::uint32_t last_sent_ = 0;
    unsigned last_status_ = 0;
};

class FastCounter final : public Counter {
public:
    FastCounter(const Context& context, int sub);

    void clear() override;
    void take_parameters() override;
    void fall_back() override;
    [[nodiscard]] unsigned inputs_in_use() const override { return mode_ == unused ? 0 : 1U << (7 + sub_); }

private:
    enum Mode : std::uint8_t { unused, up, down };

    [[nodiscard]] unsigned status() const override { return is_done() ? 1 : 0; }
    [[nodiscard]] bool is_consistent() const override {
        return mode_entry_.raw() == unused || preset_.raw() != 0;
    }
    [[nodiscard]] std::uint32_t start_value() const { return mode_ == down ? active_preset_ : 0; }

    canopen::Entry& command_;
    canopen::Entry& mode_entry_;
    canopen::Entry& fallback_;
    Mode mode_ = unused;
    std::uint32_t active_preset_ = 0;
};

class VeryFastCounter final : public Counter {
public:
    VeryFastCounter(const Context& context, int sub);

    void clear() override;
    void take_parameters() override;
    void fall_back() override;
    [[nodiscard]] unsigned inputs_in_use() const override;

private:
    enum Mode : std::uint8_t { unused, up_down, two_phase, up, down, frequency };

    [[nodiscard]] std::uint32_t value() const override {
        return mode_ == frequency ? hertz_ : counter_.value();
    }
    [[nodiscard]] unsigned status() const override;
    [[nodiscard]] bool is_consistent() const override;
    unsigned take_events() override;

    [[nodiscard]] bool counts() const { return mode_ != unused && mode_ != frequency; }
    [[nodiscard]] bool is_single() const { return mode_ == up || mode_ == down; }
    [[nodiscard]] bool has_option(unsigned bit) const { return counts() && (options_.raw() & bit) != 0; }
    [[nodiscard]] bool goes_down() const;
    [[nodiscard]] Duration time_base() const;
    void reset();
    void load(std::uint32_t value);
    void preset_edge();
    void mark_reached(std::uint32_t mark);
    void measured(std::uint64_t edges);
    void set_marks();
    void drive_reflex_outputs();

    canopen::Entry& options_;
    canopen::Entry& low_entry_;
    canopen::Entry& high_entry_;
    canopen::Entry& mode_entry_;
    canopen::Entry& fallback_;
    canopen::Entry& command_;
    CountEntries capture_entries_;

    // As of the last reset, or for the preset the last cycle.
    Mode mode_ = unused;
    std::uint32_t low_ = 0;
    std::uint32_t high_ = 0;
    std::uint32_t active_preset_ = 0;

    bool forced_to_end_ = false;  // by the preset input, while counting up
    std::uint64_t reloads_seen_ = 0;
    std::uint32_t capture_ = 0;
    bool has_captured_ = false;
    unsigned thresholds_seen_ = 0;
    std::uint32_t value_seen_ = 0;  // with `went_down_`, gives the direction
    bool went_down_ = false;
    bool measuring_ = false;
    bool frequency_valid_ = false;
    bool frequency_is_new_ = false;
    Duration window_{};
    std::uint32_t hertz_ = 0;
    parts::PulseFilter preset_pin_;
    parts::PulseFilter capture_pin_;
    parts::EdgeTrigger preset_trigger_;
    parts::EdgeTrigger capture_trigger_;
    parts::FrequencyMeter meter_;
    Timer window_over_;
};

}  // namespace canisle::schneider_otb
