// The 2/4xcounter: its parameter bytes, and the registers behind its process data.
#include <utility>

#include "models/lenze_ip20/counter_channels.hpp"
#include "models/lenze_ip20/module.hpp"
#include "models/lenze_ip20/output_stage.hpp"

namespace canisle::lenze_ip20 {
namespace {

// The figures "Counter access" were not available. Their text gives bytes 7 to 9, and that 30h loads
// counter 0; the rest of this layout is assumed. A rising control bit writes one word, the lower bit the
// low word.
struct Layout {
    explicit Layout(const Options& options)
        : compare_bits{bit(options, "compare_0_bit"), bit(options, "compare_1_bit")},
          load_bits{4, bit(options, "load_1_bit")},
          high_byte_first(options.flag("high_byte_first")),
          status_echo_byte(options.integer("status_echo_byte")) {}

    static int bit(const Options& options, const char* name) {
        return static_cast<int>(options.integer(name));
    }

    // Between a register and its four process bytes, either way.
    [[nodiscard]] std::uint32_t ordered(std::uint32_t value) const {
        return high_byte_first ? __builtin_bswap32(value) : value;
    }

    std::array<int, 2> compare_bits;
    std::array<int, 2> load_bits;
    bool high_byte_first;
    std::size_t status_echo_byte;
};
constexpr std::size_t reference_byte = 7;
constexpr std::size_t status_byte = 8;
constexpr std::size_t control_byte = 9;

constexpr std::uint8_t keeps_count = 0x01;
constexpr std::uint8_t clears_count = 0x02;

std::uint32_t words_of(unsigned control, int first_bit) {
    return ((control >> first_bit & 1) != 0 ? 0x0000FFFFU : 0) |
           ((control >> first_bit & 2) != 0 ? 0xFFFF0000U : 0);
}

// Half a period at 1 MHz passes with room for an uneven duty.
parts::InputFigures fast_inputs() { return input_figures(100ns, true); }
parts::OutputFigures fast_outputs() { return output_figures(0.5, Spread::exactly(10us)); }

class T410 final : public Module {
public:
    T410(Slot& slot, Changed changed)
        : changed_(std::move(changed)),
          layout_(slot.options()),
          output_pulse_(slot.options().duration("output_pulse")),
          inputs_(slot, fast_inputs(), {}),
          outputs_(slot, fast_outputs()) {
        slot.show_counts([this](Slot::Counts& counts) {
            for (std::size_t i = 0; i < modes_.size(); ++i) {
                if (modes_[i] != nullptr) counts.emplace_back("count" + std::to_string(i), count(i));
            }
        });
    }

    void set_powered(bool /*powered*/) override {
        status_ = clears_count;
        control_ = reference_ = 0;
        build({});
    }

    void restart() override {
        control_ = reference_ = 0;
        if (status_ != keeps_count) build(modes_);
    }

    bool configure(const Image& parameters) override {
        std::array modes{counter_mode(parameters.bytes[0]), counter_mode(parameters.bytes[1])};
        for (const CounterMode* mode : std::array{modes[0], modes[1]}) {
            if (mode != nullptr && mode->needs_both_counters() && modes[0] != modes[1]) modes = {};
        }
        if (modes != modes_) build(modes);
        return modes[0] != nullptr && modes[1] != nullptr;
    }

    Sample read() override {
        Sample sample;
        for (std::size_t i = 0; i < channels_.size(); ++i) {
            if (!channels_[i]) continue;
            const std::uint64_t value = channels_[i]->value();
            const bool is_both = modes_[i]->needs_both_counters();
            sample.image.put(4 * i, 4, layout_.ordered(static_cast<std::uint32_t>(value)));
            if (is_both) sample.image.put(4, 4, layout_.ordered(static_cast<std::uint32_t>(value >> 32)));
            // "Fault messages": the 0 after a reset is not sent, but the next count is.
            channels_[i]->was_reset &= value == 0;
            if (channels_[i]->was_reset) sample.quiet_words |= (is_both ? 0x0F : 0x03) << 2 * i;
        }
        sample.image.bytes[layout_.status_echo_byte] = status_;
        return sample;
    }

    void write(const Image& outputs) override {
        // The manual gives no meaning to both bits at 0, which is what a master sends that does not care.
        if ((outputs.bytes[status_byte] & 3) != 0) status_ = outputs.bytes[status_byte] & 3;
        if (outputs.bytes[reference_byte] < reference_hertz.size())
            reference_ = outputs.bytes[reference_byte];
        const unsigned rising =
            outputs.bytes[control_byte] & ~std::exchange(control_, outputs.bytes[control_byte]);
        for (std::size_t i = 0; i < channels_.size(); ++i) {
            if (!channels_[i]) continue;
            CounterChannel& channel = *channels_[i];
            const std::uint32_t data = layout_.ordered(outputs.get(4 * i, 4));
            channel.set_reference(reference_hertz[reference_]);
            if (const std::uint32_t mask = words_of(rising, layout_.compare_bits[i]); mask != 0) {
                compare_[i] = (compare_[i] & ~mask) | (data & mask);
                channel.set_compare(compare_[i]);
            }
            if (const std::uint32_t mask = words_of(rising, layout_.load_bits[i]); mask != 0) {
                channel.was_reset = false;
                channel.load(data, mask);
            }
        }
        changed_();
    }

private:
    std::uint32_t count(std::size_t i) {
        return modes_[i]->needs_both_counters() ? channels_[0]->value() >> 32 * i : channels_[i]->value();
    }

    void build(std::array<const CounterMode*, 2> modes) {
        const Image counts = status_ == keeps_count ? read().image : Image{};
        channels_ = {};
        modes_ = modes;
        compare_ = {};
        for (std::size_t i = 0; i < channels_.size(); ++i) {
            const bool is_both = modes_[i] != nullptr && modes_[i]->needs_both_counters();
            if (modes_[i] == nullptr) outputs_->write(0, parts::bit_of(i));
            if (modes_[i] == nullptr || (is_both && i == 1)) continue;
            const auto pin = [&](std::size_t offset) { return &inputs_.filtered(3 * i + offset); };
            const auto set_output = [this, i, is_both](bool level) {
                if (is_both) return outputs_->write(level ? 1 : 2);
                outputs_->write(level ? parts::bit_of(i) : 0, parts::bit_of(i));
            };
            channels_[i] = make_channel(
                *modes_[i],
                {{pin(0), pin(1), pin(2), is_both ? pin(3) : nullptr}, set_output, changed_, output_pulse_},
                layout_.ordered(counts.get(4 * i, 4)));
            channels_[i]->set_reference(reference_hertz[reference_]);
        }
        changed_();
    }

    Changed changed_;
    Layout layout_;
    Duration output_pulse_;
    parts::DigitalInputs inputs_;
    OutputStage outputs_;
    std::array<const CounterMode*, 2> modes_{};
    std::array<std::unique_ptr<CounterChannel>, 2> channels_;
    std::array<std::uint32_t, 2> compare_{};
    std::uint8_t status_ = clears_count;
    std::uint8_t control_ = 0;
    std::uint8_t reference_ = 0;
};

}  // namespace

void declare_t410(ModelSpec& model) {
    model.terminals.push_back(terminal::digital_inputs(terminal::channels(1, 6), {5, 13}));
    parts::declare(model, fast_inputs());
    OutputStage::declare(model, 2, fast_outputs());
    using namespace option;
    for (const OptionSpec& spec :
         {duration("output_pulse", 100ms, 100ms, 10s,
                   "At 0 or at compare; the manual gives only this minimum"),
          flag("high_byte_first", false, "The order of each counter's four process bytes"),
          integer("compare_0_bit", 0, 0, 6,
                  "The lower of the two control bits that write compare register 0"),
          integer("compare_1_bit", 2, 0, 6, "The same for compare register 1"),
          integer("load_1_bit", 6, 0, 6, "The same for counter 1"),
          integer("status_echo_byte", 9, 8, 9, "Where the master reads the status back")})
        model.options.push_back(assumed(spec));
}

std::unique_ptr<Module> make_t410(Slot& slot, Module::Changed changed) {
    return std::make_unique<T410>(slot, std::move(changed));
}

}  // namespace canisle::lenze_ip20
