#include "models/schneider_otb/counters.hpp"

#include <utility>

namespace canisle::schneider_otb {

namespace {

using U8 = std::uint8_t;
using U16 = std::uint16_t;
using U32 = std::uint32_t;

constexpr unsigned enable_bit = 1;
constexpr unsigned reset_bit = 2;
constexpr unsigned clear_valid_bit = 4;  // of an RVFC

// 2403h
enum Option : U8 { reflex_0 = 1, reflex_1 = 2, slow_time_base = 4, preset_input = 8, capture_input = 16 };
constexpr int first_zone_bit = 5;

// 2401h
enum Status : U8 { counts_down = 1, done = 2, s0 = 4, s1 = 8, valid = 16 };

// "Dedicated I/O Assignments"
enum Pin : U8 { pin_a, pin_b, pin_preset, pin_capture };
int input_of(int sub, Pin pin) { return (sub == 1 ? std::array{1, 0, 2, 3} : std::array{7, 6, 5, 4})[pin]; }

Signal& tap(const SpecialFunction::Context& context, int sub, Pin pin) {
    return context.pins.head_input(input_of(sub, pin));
}

Duration option_time(const SpecialFunction::Context& context, const char* name) {
    return context.device.island().options().duration(name);
}

Duration very_fast_pulse(const SpecialFunction::Context& context) {
    return option_time(context, "shortest_very_fast_pulse");
}

}  // namespace

Counter::Counter(const Context& context, int sub, U16 first_index, U16 diagnostic_index,
                 const std::string& kind, const Pins& pins)
    : SpecialFunction(context, sub, first_index, diagnostic_index),
      a_(pins.a, pins.shortest_pulse, pins.shortest_pulse),
      b_(pins.b, pins.shortest_pulse, pins.shortest_pulse),
      counter_(a_.output(), &b_.output(), parts::steps::rising, 32, context.wake),
      value_(declare_count(first_index, kind + " current value", [this] { return value(); })),
      status_(declare<U16>(first_index + 1, (kind + " status").c_str()).mappable()),
      preset_(twin_parameter(first_index + 4, (kind + " preset").c_str(), UINT32_MAX)),
      delta_(twin_parameter(first_index + 5, (kind + " delta").c_str())),
      events_(parameter<U8>(first_index + 6, (kind + " interrupt trigger selection").c_str(), changed)) {
    counter_.set_enabled(false);
    context.device.island().head().show_counts([this, kind](Slot::Counts& counts) {
        if (inputs_in_use() != 0) counts.emplace_back(kind + std::to_string(sub_ - 1), value());
    });
    status_.on_read([this] { return status(); });
    for (canopen::Entry* entry : {&value_.narrow, &value_.wide}) {
        entry->on_taken([this](canopen::Via via) {
            if (via == canopen::Via::pdo) last_sent_ = value();
        });
    }
}

CountEntries Counter::declare_count(U16 index, const std::string& name,
                                    const std::function<std::int64_t()>& read) {
    return {declare<U16>(index, name.c_str()).mappable().on_read(read),
            declare<U32>(index + 0x50, (name + " 32 bits").c_str()).mappable().on_read(read)};
}

void Counter::set_cycle(bool down, U32 preset) {
    counter_.set_rule(down ? parts::steps::rising.reversed() : parts::steps::rising, 32);
    counter_.set_reload(down ? parts::Counter::Reload{0, preset} : parts::Counter::Reload{preset, 0});
}

bool Counter::is_done() const {
    return !keeps_done_clear_ && (reached_zero_ || counter_.reloads() != reloads_when_cleared_);
}

// Done is cleared by level, so what happened while the bit was held is forgotten as it is released.
void Counter::clear_done(bool keep_clear) {
    if (!std::exchange(keeps_done_clear_, keep_clear) && !keep_clear) return;
    reached_zero_ = was_done_ = false;
    reloads_when_cleared_ = counter_.reloads();
}

void Counter::clear_count() {
    halted_ = false;
    counter_.set_enabled(false);
    counter_.set_marks({});
    counter_.load(0);
    clear_done(true);
    last_seen_ = last_sent_ = last_status_ = 0;
}

void Counter::report_events() {
    const U32 now = value();
    const bool is_over = is_done();
    unsigned events = take_events();
    if (std::exchange(last_seen_, now) != now) {
        events |= changed;
        if (std::min<U32>(now - last_sent_, last_sent_ - now) > delta_.raw()) events |= beyond_delta;
    }
    if (!std::exchange(was_done_, is_over) && is_over) events |= overrun;
    events &= events_.raw();
    if (events == 0) return;
    context_.device.signal_event(value_.narrow);
    context_.device.signal_event(value_.wide);
    if (std::exchange(last_status_, status()) != status() || (events & overrun) != 0)
        context_.device.signal_event(status_);
}

FastCounter::FastCounter(const Context& context, int sub)
    : Counter(context, sub, 0x2300, 0x3001, "RFC",
              {context.pins.head_input(7 + sub), context.pins.head_input(7 + sub),
               option_time(context, "shortest_fast_pulse")}),
      command_(command_word(0x2302, "RFC commands")),
      mode_entry_(parameter<U16>(0x2303, "RFC mode").range(unused, down)),
      fallback_(parameter<U8>(0x2307, "RFC fallback mode").range(reinitialise, carry_on)) {
    counter_.on_mark([this](U32) { take_parameters(); });
}

void FastCounter::clear() {
    mode_ = unused;
    clear_count();
}

void FastCounter::take_parameters() {
    constexpr unsigned clear_done_bit = 4;
    const auto command = static_cast<unsigned>(command_.raw());
    const auto mode = static_cast<Mode>(mode_entry_.raw());
    const auto preset = static_cast<U32>(preset_.raw());
    const bool starts_anew =
        std::exchange(mode_, mode) != mode || (command & reset_bit) != 0 || value() == start_value();

    // A preset that the count has passed already waits for the end of the cycle.
    const bool waits = !starts_anew && mode_ == up && value() >= preset;
    if (waits) {
        counter_.set_marks({active_preset_});
    } else {
        active_preset_ = preset;
        counter_.set_marks({});
        set_cycle(mode_ == down, preset);
    }
    if (starts_anew) counter_.load(start_value());
    clear_done((command & clear_done_bit) != 0);
    counter_.set_enabled(mode_ != unused && preset != 0 && !halted_ &&
                         (command & (enable_bit | reset_bit)) == enable_bit);
    context_.wake();
}

void FastCounter::fall_back() {
    if (fallback_.raw() == carry_on) return;
    halted_ = true;
    if (fallback_.raw() == reinitialise) counter_.load(start_value());
    take_parameters();
}

VeryFastCounter::VeryFastCounter(const Context& context, int sub)
    : Counter(context, sub, 0x2400, 0x3002, "RVFC",
              {tap(context, sub, pin_a), tap(context, sub, pin_b), very_fast_pulse(context)}),
      options_(parameter<U16>(0x2403, "RVFC parameters", 0x04C0)),
      low_entry_(twin_parameter(0x2407, "RVFC threshold TH0")),
      high_entry_(twin_parameter(0x2408, "RVFC threshold TH1", UINT32_MAX)),
      mode_entry_(parameter<U16>(0x2409, "RVFC mode").range(unused, frequency)),
      fallback_(parameter<U8>(0x240A, "RVFC fallback mode").range(reinitialise, carry_on)),
      command_(command_word(0x240B, "RVFC commands")),
      capture_entries_(declare_count(0x2402, "RVFC capture value", [this] { return capture_; })),
      preset_pin_(tap(context, sub, pin_preset), very_fast_pulse(context), very_fast_pulse(context)),
      capture_pin_(tap(context, sub, pin_capture), very_fast_pulse(context), very_fast_pulse(context)),
      preset_trigger_(preset_pin_.output(), [this] { preset_edge(); }),
      capture_trigger_(capture_pin_.output(),
                       [this] {
                           capture_ = value();
                           has_captured_ = true;
                           capture_trigger_.arm(true);
                           context_.wake();
                       }),
      meter_(a_.output(), [this](std::uint64_t edges) { measured(edges); }),
      window_over_(
          context.device.island().scheduler().clock(), [this] { measured(0); }, Phase::settled) {
    counter_.on_mark([this](U32 mark) { mark_reached(mark); });
}

void VeryFastCounter::clear() {
    mode_ = unused;
    clear_count();
    capture_ = hertz_ = value_seen_ = thresholds_seen_ = 0;
    has_captured_ = went_down_ = measuring_ = frequency_valid_ = frequency_is_new_ = false;
    meter_.stop();
    window_over_.stop();
    preset_trigger_.disarm();
    capture_trigger_.disarm();
    drive_reflex_outputs();
}

unsigned VeryFastCounter::inputs_in_use() const {
    const auto bit_if = [this](bool used, Pin pin) { return used ? 1U << input_of(sub_, pin) : 0; };
    return bit_if(mode_ != unused, pin_a) | bit_if(counts() && !is_single(), pin_b) |
           bit_if(has_option(preset_input), pin_preset) | bit_if(has_option(capture_input), pin_capture);
}

bool VeryFastCounter::is_consistent() const {
    const bool needs_preset = mode_entry_.raw() == up || mode_entry_.raw() == down;
    return low_entry_.raw() < high_entry_.raw() && !(needs_preset && preset_.raw() == 0);
}

bool VeryFastCounter::goes_down() const {
    if (!counts() || is_single()) return false;
    return value() == value_seen_ ? went_down_ : static_cast<std::int32_t>(value() - value_seen_) < 0;
}

unsigned VeryFastCounter::status() const {
    if (!counts()) return frequency_valid_ ? valid : 0;
    return (goes_down() ? counts_down : 0) | (is_done() ? done : 0) | (value() >= low_ ? s0 : 0) |
           (value() >= high_ ? s1 : 0);
}

unsigned VeryFastCounter::take_events() {
    went_down_ = goes_down();
    value_seen_ = value();
    const unsigned thresholds = status() & (s0 | s1);
    const unsigned crossed = std::exchange(thresholds_seen_, thresholds) ^ thresholds;
    unsigned events = ((crossed & s0) != 0 ? crossed_s0 : 0) | ((crossed & s1) != 0 ? crossed_s1 : 0);
    if (std::exchange(frequency_is_new_, false)) events |= changed;
    if (std::exchange(has_captured_, false)) events |= captured;
    if ((events & events_.raw() & captured) != 0) {
        context_.device.signal_event(capture_entries_.narrow);
        context_.device.signal_event(capture_entries_.wide);
    }
    return events;
}

Duration VeryFastCounter::time_base() const {
    return (options_.raw() & slow_time_base) != 0 ? Duration{1s} : 100ms;
}

void VeryFastCounter::load(U32 value) {
    went_down_ = goes_down();
    counter_.load(value);
    value_seen_ = value;
}

// Only this takes over the mode and the thresholds.
void VeryFastCounter::reset() {
    forced_to_end_ = false;
    mode_ = static_cast<Mode>(mode_entry_.raw());
    low_ = static_cast<U32>(low_entry_.raw());
    high_ = static_cast<U32>(high_entry_.raw());
    active_preset_ = static_cast<U32>(preset_.raw());
    if (is_single()) {
        set_cycle(mode_ == down, active_preset_);
    } else {
        counter_.set_rule(mode_ == two_phase ? parts::steps::quadrature_x1 : parts::steps::pulse_direction,
                          32);
        counter_.set_reload({});
    }
    load(counts() && mode_ != up ? active_preset_ : 0);
    clear_done(true);
    went_down_ = frequency_valid_ = false;
    hertz_ = 0;
}

void VeryFastCounter::take_parameters() {
    constexpr unsigned clear_done_bit = 8;
    const auto command = static_cast<unsigned>(command_.raw());
    if ((command & reset_bit) != 0) reset();
    clear_done((command & clear_done_bit) != 0);
    const bool runs = !halted_ && (command & (enable_bit | reset_bit)) == enable_bit;
    counter_.set_enabled(runs && counts() && !(is_single() && active_preset_ == 0));
    for (const auto& [trigger, option] :
         {std::pair{&preset_trigger_, preset_input}, {&capture_trigger_, capture_input}}) {
        if (!runs || !has_option(option)) {
            trigger->disarm();
        } else if (!trigger->armed()) {
            trigger->arm(true);
        }
    }

    const bool measures = runs && mode_ == frequency;
    if (!measures) {
        meter_.stop();
    } else if (!measuring_) {
        window_ = time_base();
        meter_.start(window_, parts::FrequencyMeter::Opens::back_to_back);
    }
    measuring_ = measures;
    if ((command & clear_valid_bit) != 0) frequency_valid_ = false;
    // The meter sleeps through empty windows, but the end of this one may be needed.
    const bool needs_end = measures && (!frequency_valid_ || window_ != time_base());
    window_over_.start_at(needs_end ? meter_.window_end() : never);

    reloads_seen_ = counter_.reloads();
    set_marks();
    drive_reflex_outputs();
    context_.wake();
}

void VeryFastCounter::measured(std::uint64_t edges) {
    window_over_.stop();
    hertz_ = static_cast<U32>(edges * (1s / window_));
    if ((command_.raw() & clear_valid_bit) == 0 && !std::exchange(frequency_valid_, true))
        frequency_is_new_ = true;
    if (window_ != time_base()) {
        window_ = time_base();
        meter_.start(window_, parts::FrequencyMeter::Opens::back_to_back);
    }
    context_.wake();
}

void VeryFastCounter::preset_edge() {
    preset_trigger_.arm(true);
    if (!is_single() || preset_.raw() != 0) active_preset_ = static_cast<U32>(preset_.raw());
    if (is_single()) set_cycle(mode_ == down, active_preset_);
    // Counting up, the next pulse then ends the cycle.
    forced_to_end_ = mode_ == up;
    if (forced_to_end_) set_cycle(false, active_preset_ + 1);
    load(active_preset_);
    set_marks();
    drive_reflex_outputs();
    context_.wake();
}

// Marks cost an event each, so only those are set that somebody waits for.
void VeryFastCounter::set_marks() {
    if (has_option(reflex_0 | reflex_1))
        return counter_.set_marks({0, UINT32_MAX, low_ - 1, low_, high_, high_ + 1, active_preset_});
    if (counts() && (!is_single() || forced_to_end_ || preset_.raw() != active_preset_))
        return counter_.set_marks({0});
    counter_.set_marks({});
}

void VeryFastCounter::mark_reached(U32 mark) {
    if (mark == 0 && !is_single()) reached_zero_ = true;
    const bool cycle_ended = std::exchange(reloads_seen_, counter_.reloads()) != counter_.reloads();
    const bool has_new_preset = preset_.raw() != active_preset_ && preset_.raw() != 0;
    if (cycle_ended && (std::exchange(forced_to_end_, false) || has_new_preset)) {
        if (has_new_preset) active_preset_ = static_cast<U32>(preset_.raw());
        set_cycle(mode_ == down, active_preset_);
        if (mode_ == down) load(active_preset_);
        set_marks();
    }
    drive_reflex_outputs();
    context_.wake();
}

void VeryFastCounter::drive_reflex_outputs() {
    const int zone = value() < low_ ? 0 : value() <= high_ ? 1 : 2;
    for (const int output : {0, 1}) {
        const bool level = parts::has_bit(options_.raw(), first_zone_bit + 3 * output + zone);
        context_.pins.take_head_output(2 * sub_ + output, has_option(reflex_0 << output)
                                                              ? std::optional{Waveform::level(level)}
                                                              : std::nullopt);
    }
}

void VeryFastCounter::fall_back() {
    if (fallback_.raw() == carry_on || mode_ == unused) return;
    halted_ = true;
    if (fallback_.raw() == reinitialise) reset();
    take_parameters();
}

}  // namespace canisle::schneider_otb
