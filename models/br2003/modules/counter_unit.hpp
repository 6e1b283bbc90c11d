// What the counters of the DI135, NC161, CM211 and CM411 have in common. They differ in which bits of which
// configuration word work these pieces.
#pragma once

#include "models/br2003/modules/screw_in.hpp"
#include "models/parts/counter.hpp"
#include "models/parts/meters.hpp"

namespace canisle::br2003 {

class CounterUnit : public ScrewIn {
public:
    // Behind the input circuits.
    struct Wiring {
        Signal& a;
        Signal& b;
        Signal& pulse;   // the reference pulse
        Signal& enable;  // the reference enable switch
        Signal& latch;   // one of those two
    };

    // The option "counter_refresh" and the fault "overspeed".
    static void declare(ModelSpec& model, const Spread& refresh, bool assumed = false);

    // The module copies count and status to its data words once in each `refresh`; with 0, they are live.
    CounterUnit(Slot& slot, std::uint8_t code, int deciwatts, const Wiring& wiring, const Spread& refresh);

    Word16 read(std::size_t word) override;
    void set_overspeed(bool too_fast) override;

protected:
    // Counts from `first` up to `last`, through the wrap if need be.
    struct Window {
        std::uint32_t first = 0;
        std::uint32_t last = 0;
    };

    void reset() override;
    void notify() const override;
    std::uint32_t pair(int word) override { return latches_[word == 4 ? 1 : 0].value; }

    // The first two data words: the position, or counter 1 above counter 2.
    virtual std::uint32_t count();

    // The comparator's window, or the enable switch, may look different now.
    virtual void compare() = 0;

    // Whether a latch takes this count, having been armed at that one.
    [[nodiscard]] virtual bool accepts_latch(std::uint32_t /*count*/, std::uint32_t /*armed_at*/) const {
        return true;
    }

    // A change of mode clears the counters.
    void count_encoder(bool reversed);
    void count_events(bool reversed, bool both_edges_1, bool both_edges_2);
    void name_words(std::string first, std::string second);
    [[nodiscard]] bool counts_events() const { return counts_events_; }
    void clear_event_counter(int number);

    // The pulse is active low unless it is inverted.
    void start_referencing(bool waits, bool gated, bool inverted);
    void set_position(std::uint32_t position);
    void await_position() { referenced_ = false; }
    [[nodiscard]] bool is_referencing() const { return pulse_edge_.armed(); }

    // Follows the bits 11 and 10 of a control word: a set bit arms a latch once, a cleared one frees it.
    void control_latches(unsigned control, unsigned before);
    void take_latch(bool level);

    // The thresholds in the words 4+5 and 6+7, at the counter's width, and sorted unless `cyclic`.
    [[nodiscard]] Window thresholds(bool cyclic) const;

    // Whether the compared counter is inside. compare() is called when that changes.
    bool watch(std::optional<Window> window);

    // The status bits 11 and 10; 7 and 6; and 3 to 0.
    [[nodiscard]] unsigned latch_status() const {
        return flag(latches_[1].valid, 11) | flag(latches_[0].valid, 10);
    }
    [[nodiscard]] unsigned reference_status() const {
        return flag(referenced_, 7) | flag(reference_toggle_, 6);
    }
    [[nodiscard]] unsigned levels() const;

    // Status bit 0 where the enable switch gates the pulse.
    [[nodiscard]] bool gated_pulse(bool inverted) const {
        return wiring_.pulse.level() != inverted || !wiring_.enable.level();
    }

    void wake_at(Time time);
    void set_encoder_fed(bool fed);

    Wiring wiring_;

private:
    struct Latch {
        bool valid = false;
        std::uint32_t value = 0;
        std::uint32_t armed_at = 0;
    };

    void take_pulse();
    void enable_counters();
    Word16 live_word(std::size_t word);
    void refresh_words();

    parts::Counter first_;  // the position, or event counter 1
    parts::Counter second_;
    bool encoder_fed_ = true;
    bool overspeed_ = false;
    Duration refresh_time_;
    std::array<Word16, 3> words_{};
    bool counts_events_ = false;
    bool referenced_ = false;
    bool reference_toggle_ = false;
    bool gated_ = false;
    bool pulse_level_ = false;
    parts::EdgeTrigger pulse_edge_;
    parts::EdgeTrigger enable_edge_;
    std::array<Latch, 2> latches_;  // for the falling and the rising edge
    std::array<parts::EdgeTrigger, 2> latch_edges_;
    Timer next_edge_;
    mutable Timer refresh_;
    std::vector<Subscription> watches_;
};

}  // namespace canisle::br2003
