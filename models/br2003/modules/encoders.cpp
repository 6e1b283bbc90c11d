// DI135 and NC161, whose control bits are in configuration word 8.
#include "models/br2003/modules/counter_unit.hpp"
#include "models/br2003/modules/module.hpp"

namespace canisle::br2003 {

namespace {

using parts::at_most;
using Role = SignalSpec::Role;

constexpr parts::InputFigures di135_inputs{.on_delay = at_most(3us), .off_delay = at_most(3us)};
constexpr parts::InputFigures nc161_inputs{
    .on_delay = at_most(2us), .off_delay = at_most(2us), .delays_assumed = true, .needs_supply = false};
constexpr Spread di135_refresh = at_most(1ms);
constexpr Spread nc161_refresh{};
constexpr Spread nc161_jitter{0us, 500us, 1ms};

// With the input's 3 us, the comparator reacts within its 500 us.
parts::OutputFigures di135_output() {
    return {.on_delay = at_most(497us), .off_delay = at_most(497us), .current_limit = 0.7};
}

// A base class, so that the inputs exist before the counter that listens to them.
struct EncoderInputs {
    EncoderInputs(Slot& slot, const std::vector<Signal*>& terminals, const parts::InputFigures& figures)
        : inputs(slot, terminals, figures, {}) {}

    parts::DigitalInputs inputs;
};

class EncoderModule : private EncoderInputs, public CounterUnit {
public:
    EncoderModule(Slot& slot, std::uint8_t code, int deciwatts, const std::vector<Signal*>& terminals,
                  const parts::InputFigures& figures, const Spread& refresh)
        : EncoderInputs(slot, terminals, figures),
          CounterUnit(
              slot, code, deciwatts,
              {inputs.delayed(0), inputs.delayed(1), inputs.delayed(2), inputs.delayed(3), inputs.delayed(3)},
              refresh) {}

protected:
    [[nodiscard]] unsigned control() const { return written(8); }

    void control_encoder(unsigned before) {
        if (bit(control(), 4) && !bit(before, 4))
            start_referencing(bit(setup(), 1), bit(setup(), 0), bit(setup(), 2));
    }

    // Threshold 1 < count <= threshold 2.
    bool comparator_level(bool enabled) {
        const Window window = thresholds(false);
        const bool has_window = enabled && window.first != window.last;
        const bool inside =
            watch(has_window ? std::optional{Window{window.first + 1, window.last}} : std::nullopt);
        const bool released = !bit(control(), 2) || wiring_.enable.level();
        return !enabled || (inside && released) ? bit(control(), 0) : !bit(control(), 0);
    }

    [[nodiscard]] unsigned encoder_levels() const {
        return bit(setup(), 0) ? (levels() & ~1U) | flag(gated_pulse(bit(setup(), 2)), 0) : levels();
    }
};

class Di135 final : public EncoderModule {
public:
    explicit Di135(Slot& slot)
        : EncoderModule(slot, 0x12, 4, slot.row("di"), di135_inputs, di135_refresh),
          holds_level_(slot.options().text("disabled_comparator") == "level"),
          output_(slot, di135_output(), [this] { notify(); }) {}

private:
    void configured(int word, std::uint32_t before) override {
        if (word == 14) {
            bit(setup(), 12) ? count_events(bit(setup(), 5), bit(setup(), 3), bit(setup(), 3))
                             : count_encoder(bit(setup(), 5));
        } else if (word == 8) {
            if (!counts_events()) control_encoder(before);
            if (counts_events() && bit(control(), 4)) clear_event_counter(1);
            if (counts_events() && bit(control(), 5)) clear_event_counter(2);
            control_latches(control(), before);
        }
        compare();
    }

    void compare() override {
        const bool held = holds_level_ && bit(control(), 2) && !wiring_.enable.level();
        output_.write(comparator_level(bit(control(), 3) && !held) ? 1 : 0);
    }

    Word16 status() override {
        const bool on = output_.commanded() != 0;
        const unsigned common = latch_status() | flag(on && output_.overloaded() != 0, 5) | flag(on, 4);
        return counts_events() ? with_undefined(common | levels(), 0xF3C0)
                               : with_undefined(common | reference_status() | encoder_levels(), 0xF300);
    }

    bool holds_level_;
    parts::ProtectedOutputs output_;
};

class Nc161 final : public EncoderModule {
public:
    explicit Nc161(Slot& slot)
        : EncoderModule(
              slot, 0x10, 3,
              {&slot.terminal("a"), &slot.terminal("b"), &slot.terminal("ref"), &slot.terminal("enr")},
              nc161_inputs, nc161_refresh),
          position_(slot.terminal("position")),
          five_volts_(slot.terminal("encoder_supply")),
          needs_five_volts_(slot.options().text("encoder_feed") == "5V"),
          encoder_deciwatts_(static_cast<int>(std::lround(slot.options().quantity("encoder_current") * 54))),
          zeros_(static_cast<int>(slot.options().integer("ssi_zeros"))),
          bits_(static_cast<int>(slot.options().integer("ssi_bits"))),
          gray_(slot.options().flag("ssi_gray")),
          external_supply_(position_.scheduler(), &slot.terminal("supply"), {}, [this] { follow_supply(); }),
          jitter_(slot.timing().pick(parts::given_or(slot, "comparator_delay", nc161_jitter))),
          output_(position_.scheduler(), jitter_, jitter_),
          output_watch_(output_.output().on_change([this, &pin = slot.terminal("cmp")] {
              pin.set_level(output_.level());
              notify();
          })),
          position_watch_(position_.on_waveform([this](const Waveform&) { notify(); })),
          supply_watch_(five_volts_.on_waveform([this](const Waveform&) { follow_supply(); })) {}

    [[nodiscard]] std::string hint() const override {
        return needs_five_volts_ && !bit(control(), 7)
                   ? "leaves its encoder dead until bit 7 of configuration word 8 switches the 5 V on"
                   : "";
    }

private:
    [[nodiscard]] bool is_absolute() const { return bit(setup(), 12); }
    [[nodiscard]] bool is_overloaded() const { return bit(control(), 7) && five_volts_.faults().load > 0.5; }
    [[nodiscard]] bool encoder_is_fed() const {
        return needs_five_volts_ ? five_volts_.level() : external_supply_.good();
    }

    void follow_supply() {
        five_volts_.set_level(bit(control(), 7) && !is_overloaded());
        layout_.deciwatts = 3 + (needs_five_volts_ && bit(control(), 7) ? encoder_deciwatts_ : 0);
        set_encoder_fed(encoder_is_fed());
        notify();
    }

    void reset() override {
        EncoderModule::reset();
        follow_supply();
    }

    void configured(int word, std::uint32_t before) override {
        if (word == 14) count_encoder(bit(setup(), 5));
        if (word == 8) {
            follow_supply();
            if (!is_absolute()) control_encoder(before);
            control_latches(control(), before);
        }
        compare();
    }

    // The comparator borrows the pins of the SSI clock.
    void compare() override {
        const bool fitted = bit(setup(), 4) && !is_absolute();
        output_.drive(Waveform::level(comparator_level(fitted && bit(control(), 3)) && fitted));
    }

    std::uint32_t count() override {
        if (!is_absolute()) return EncoderModule::count();
        wake_at(position_.waveform().next_change(position_.scheduler().now()));
        if (!encoder_is_fed()) return 0;

        // What the encoder shifts out, first bit on top, with zeros behind it.
        std::uint64_t code = static_cast<std::uint64_t>(std::llround(position_.value().value)) &
                             ((std::uint64_t{1} << bits_) - 1);
        if (gray_) code ^= code >> 1;
        const std::uint64_t stream = code << (64 - zeros_ - bits_);

        const int skipped = (setup() >> 5) & 31;
        const int taken = (setup() & 31) == 0 ? 32 : setup() & 31;
        std::uint64_t value = stream << skipped >> (64 - taken);
        for (int shift = 1; bit(setup(), 11) && shift < 32; shift *= 2) value ^= value >> shift;
        return static_cast<std::uint32_t>(value);
    }

    Word16 status() override {
        const unsigned common = latch_status() | flag(is_overloaded(), 9) |
                                flag(bit(control(), 7) && !is_overloaded() && five_volts_.faults().open, 8);
        if (is_absolute()) return with_undefined(common | (levels() & 2), 0xF0FD);
        return with_undefined(common | reference_status() | flag(output_.level(), 4) | (encoder_levels() & 3),
                              0xF02C);
    }

    Signal& position_;
    Signal& five_volts_;
    bool needs_five_volts_;
    int encoder_deciwatts_;
    int zeros_;
    int bits_;
    bool gray_;
    parts::SupplyMonitor external_supply_;
    Duration jitter_;
    parts::Delay output_;
    Subscription output_watch_;
    Subscription position_watch_;
    Subscription supply_watch_;
};

void declare_di135(ModelSpec& model) {
    model.terminals = {terminal::digital_inputs({1, 2, 3, 4}), terminal::digital_outputs({1}),
                       terminal::supply()};
    model.terminals[0].help = "A or counter 1, B or counter 2, reference pulse, reference enable switch";
    model.terminals[1].help = "Comparator output";
    model.options = {option::assumed(
        option::choice("disabled_comparator", {"inverse", "level"},
                       "What a conditional comparator gives of its bit 0 while the enable switch is low"))};
    parts::declare(model, di135_inputs);
    parts::declare(model, di135_output());
    CounterUnit::declare(model, di135_refresh);
}

void declare_nc161(ModelSpec& model) {
    const auto track = [](std::string name, std::string help) {
        TerminalSpec spec = terminal::logic(std::move(name), Role::input, std::move(help));
        spec.signal.thresholds = {0.8, 2.4};
        return spec;
    };
    model.terminals = {
        track("a", "Encoder track A"),
        track("b", "Encoder track B"),
        track("ref", "Reference pulse, at 5 V or 24 V"),
        terminal::logic("enr", Role::input, "Reference enable switch"),
        terminal::logic("cmp", Role::output, "Comparator output"),
        terminal::integer("position", Role::setting, 0, UINT32_MAX,
                          "The SSI encoder's position, before any Gray coding"),
        terminal::supply(),
        terminal::logic("encoder_supply", Role::output, "The module's 5 V for the encoder, at most 500 mA")};
    model.terminals.back().signal.can_overload = true;
    model.options = {
        option::choice("encoder_feed", {"24V", "5V"},
                       "What feeds the encoder: the terminal \"supply\", or the module's 5 V"),
        option::quantity("encoder_current", amperes(0.1), 0, 0.5,
                         "What a 5 V encoder draws, for the power budget"),
        option::integer("ssi_zeros", 0, 0, 31, "Zeros that the SSI encoder sends before its position"),
        option::integer("ssi_bits", 24, 1, 32, "Bits of the SSI encoder's position"),
        option::flag("ssi_gray", false, "The SSI encoder sends Gray code")};
    parts::declare(model, nc161_inputs);
    CounterUnit::declare(model, nc161_refresh, true);
    parts::declare_time(model, "comparator_delay", nc161_jitter, "From the count to the comparator output",
                        false);
}

}  // namespace

constexpr ScrewInType di135{
    declare_di135, [](Slot& slot) -> std::unique_ptr<ScrewIn> { return std::make_unique<Di135>(slot); }};
constexpr ScrewInType nc161{
    declare_nc161, [](Slot& slot) -> std::unique_ptr<ScrewIn> { return std::make_unique<Nc161>(slot); }};

}  // namespace canisle::br2003
