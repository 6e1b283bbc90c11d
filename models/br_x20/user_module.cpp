// The module type "X2X", whose registers the scenario describes.
#include <fmt/core.h>

#include "models/br_x20/module.hpp"
#include "models/br_x20/switching.hpp"
#include "models/parts/converters.hpp"

namespace canisle::br_x20 {

namespace {

using enum Direction;
using Use = Register::Use;

constexpr std::size_t most_registers = 155;
constexpr int most_channels = 48;
constexpr parts::ConverterFigures input_converter{Spread::exactly(100us), true};
constexpr parts::AnalogOutputFigures output_converter{Spread::exactly(300us), true};

enum class Kind : U8 { digital, analog, value, status, parameter };

struct Described {
    Register declared;
    Kind kind = Kind::digital;
    int first_channel = 0;  // from 0, in its row
    int channels = 1;
    parts::Scale scale{};

    [[nodiscard]] bool is_output() const { return declared.direction == output; }
    [[nodiscard]] bool has_row() const { return kind == Kind::digital || kind == Kind::analog; }
    [[nodiscard]] std::string row() const {
        return std::string{kind == Kind::digital ? "d" : "a"} + (is_output() ? "o" : "i");
    }
};

const std::vector<Json>& pair_in(const Json& list) {
    if (list.items().size() != 2)
        list.fail(fmt::format("\"{}\" needs two values, the low end and the high one", list.key()));
    return list.items();
}

parts::Scale read_scale(const Json& item, int size) {
    const auto top = static_cast<std::int32_t>(byte_mask(size) >> 1);
    parts::Scale scale{Unit::volt, -10, 10, -top, top};
    if (const Json* range = item.find("range")) {
        const Units units{Unit::volt, Unit::ampere, Unit::celsius, Unit::ohm, Unit::hertz, Unit::watt};
        const Quantity low = pair_in(*range)[0].as_quantity(units);
        const Quantity high = pair_in(*range)[1].as_quantity(units);
        const bool is_mixed = low.unit != high.unit && low.unit != Unit::none && high.unit != Unit::none;
        if (is_mixed || low.value >= high.value) range->fail("\"range\" must rise, and keep to one unit");
        scale = {high.unit == Unit::none ? low.unit : high.unit, low.value, high.value,
                 low.value < 0 ? -top : 0, top};
    }
    if (const Json* counts = item.find("counts")) {
        scale.low_counts = static_cast<std::int32_t>(pair_in(*counts)[0].as_integer(-top - 1, top));
        scale.high_counts = static_cast<std::int32_t>(pair_in(*counts)[1].as_integer(-top - 1, top));
        if (scale.low_counts >= scale.high_counts) counts->fail("\"counts\" must rise");
    }
    return scale;
}

Described read_register(const Json& item) {
    item.allow_keys({"number", "size", "direction", "kind", "channels", "range", "counts", "default"});
    Described described;
    Register& declared = described.declared;
    described.kind =
        static_cast<Kind>(item.at("kind").as_choice({"digital", "analog", "value", "status", "parameter"}));
    for (const auto& [key, kind] :
         {std::pair{"channels", Kind::digital}, {"range", Kind::analog}, {"counts", Kind::analog}}) {
        if (item.find(key) != nullptr && described.kind != kind)
            item.at(key).fail(fmt::format("a register of this kind has no \"{}\"", key));
    }
    declared.number = static_cast<int>(item.at("number").as_integer(0, 0xFFFF));
    declared.size = static_cast<int>(item.at("size").as_integer(1, 4));
    if (declared.size == 3) item.at("size").fail("a register has 1, 2 or 4 bytes");
    declared.direction = static_cast<Direction>(item.at("direction").as_choice({"input", "output"}));
    constexpr std::array uses{Use::digital, Use::analog, Use::analog, Use::hidden, Use::acyclic};
    declared.use = uses.at(static_cast<std::size_t>(described.kind));
    if (const Json* initial = item.find("default")) {
        if (described.has_row()) initial->fail("a channel's register has no \"default\"");
        const std::int64_t mask = byte_mask(declared.size);
        declared.initial = static_cast<U32>(initial->as_integer(-mask / 2 - 1, mask) & mask);
    }
    if (described.kind == Kind::digital) {
        const Json* channels = item.find("channels");
        described.channels = 8 * declared.size;
        if (channels != nullptr)
            described.channels = static_cast<int>(channels->as_integer(1, described.channels));
    }
    if (described.kind == Kind::analog) described.scale = read_scale(item, declared.size);
    return described;
}

std::int32_t sign_extended(U32 value, int size) {
    const int unused = 32 - 8 * size;
    return static_cast<std::int32_t>(value << unused) >> unused;
}

class UserModule final : public Module {
public:
    UserModule(Slot& slot, const Wake& wake)
        : Module(slot, wake), output_diagnosis_(slot.options().text("output_diagnosis")) {
        if (!slot.options().given("id") || !slot.options().given("registers"))
            slot.fail(R"(an X2X module needs the options "id" and "registers")");
        read_registers(slot.options().value("registers"));
        add_rows();
        for (Described& described : described_) {
            connect(described);
            add(described.declared);
        }
    }

private:
    void read_registers(const Json& list) {
        if (list.items().size() > most_registers)
            list.fail(fmt::format("a module has at most {} registers", most_registers));
        for (const Json& item : list.items()) {
            Described next = read_register(item);
            for (const Described& other : described_) {
                if (other.declared.number == next.declared.number && other.is_output() == next.is_output())
                    item.fail(fmt::format("register {} is described twice", next.declared.number));
            }
            if (next.has_row()) {
                int& count = row_sizes_[next.row()];
                next.first_channel = count;
                count += next.channels;
                if (count > most_channels)
                    item.fail(fmt::format("a module has at most {} channels of a kind", most_channels));
            }
            described_.push_back(next);
        }
    }

    void add_rows() {
        const Units units{Unit::volt, Unit::ampere, Unit::celsius, Unit::ohm, Unit::hertz, Unit::watt};
        for (const auto& [row, count] : row_sizes_) {
            const std::vector<int> channels = terminal::channels(1, count);
            if (row == "di") {
                slot().add_terminals(terminal::digital_inputs(channels));
                inputs_.emplace(slot(), x20_inputs, wake());
                if (slot().options().flag("input_diagnosis")) watched_inputs_ = slot().row("di");
                for (Signal* wire : watched_inputs_)
                    watches_.push_back(wire->on_waveform([this](const Waveform&) { this->wake()(); }));
            } else if (row == "do") {
                slot().add_terminals(terminal::digital_outputs(channels));
                outputs_.emplace(slot(), transistor_figures(false), wake());
            } else if (row == "ai") {
                slot().add_terminals(terminal::analog_inputs(channels, units));
                analog_inputs_.emplace(slot(), input_converter, wake());
            } else {
                slot().add_terminals(terminal::analog_outputs(channels, units));
                analog_outputs_.emplace(slot(), output_converter);
            }
        }
    }

    // A register without channels is a signal of its own, "inN" or "outN".
    void connect(Described& described) {
        Register& declared = described.declared;
        if (described.has_row()) {
            const std::vector<Signal*> row = slot().row(described.row());
            declared.terminals.assign(row.begin() + described.first_channel,
                                      row.begin() + described.first_channel + described.channels);
            return;
        }
        const std::string name = (described.is_output() ? "out" : "in") + std::to_string(declared.number);
        const double mask = byte_mask(declared.size);
        TerminalSpec spec = terminal::integer(
            name, described.is_output() ? SignalSpec::Role::status : SignalSpec::Role::setting,
            -(mask + 1) / 2, mask, "A register");
        spec.signal.initial = {static_cast<double>(declared.initial)};
        slot().add_terminals(spec);
        Signal& signal = slot().terminal(name);
        declared.terminals = {&signal};
        if (!described.is_output()) watches_.push_back(signal.on_change(wake()));
    }

    void begin() override {
        if (analog_inputs_) analog_inputs_->start();
    }

    void halt() override {
        if (outputs_) switch_to(*outputs_, 0);
        if (analog_inputs_) analog_inputs_->stop();
        if (analog_outputs_) analog_outputs_->clear();
        for (const Described& described : described_) {
            if (described.is_output() && !described.has_row()) show(described);
        }
    }

    void show(const Described& described) {
        described.declared.terminals[0]->set({static_cast<double>(get(described.declared.number))});
    }

    void exchange() override {
        const Word levels = inputs_ ? inputs_->word() : 0;
        Word commands = 0;
        std::array<Word, 3> by_range{};
        for (const Described& described : described_) {
            const int number = described.declared.number;
            const std::size_t channel = described.first_channel;
            const Word mask = parts::bit_of(described.channels) - 1;
            if (described.kind == Kind::digital && described.is_output()) {
                commands |= (get(number) & mask) << channel;
            } else if (described.kind == Kind::digital) {
                put(number, static_cast<U32>(levels >> channel & mask));
            } else if (described.kind == Kind::analog && described.is_output() && analog_outputs_) {
                analog_outputs_->write(channel, described.scale.to_quantity(
                                                    sign_extended(get(number), described.declared.size)));
            } else if (described.kind == Kind::analog && analog_inputs_) {
                const auto reading = (*analog_inputs_)[channel].reading();
                const auto counts = reading && has_supply() ? described.scale.to_counts(reading->value)
                                                            : parts::Scale::Counts{};
                put(number, counts.value);
                by_range.at(static_cast<std::size_t>(counts.range)) |= parts::bit_of(channel);
            } else if (described.is_output()) {
                show(described);
            } else {
                put(number, std::llround(described.declared.terminals[0]->value().value));
            }
        }
        set_errors(ChannelErrors::under_range, by_range[static_cast<std::size_t>(parts::Range::under)]);
        set_errors(ChannelErrors::over_range, by_range[static_cast<std::size_t>(parts::Range::over)]);
        set_errors(ChannelErrors::input, broken_inputs());
        if (!outputs_) return;
        switch_to(*outputs_, commands);
        report_overloads(outputs_->overloaded());
    }

    [[nodiscard]] Word broken_inputs() const {
        Word broken = 0;
        for (std::size_t channel = 0; channel < watched_inputs_.size(); ++channel) {
            if (watched_inputs_[channel]->faults().open) broken |= parts::bit_of(channel);
        }
        return broken;
    }

    // Group 0 is channels 1 to 8, group 1 is 9 to 16, and group 2 is all channels.
    void report_overloads(Word channels) {
        if (output_diagnosis_ == "channel") return set_errors(ChannelErrors::output, channels);
        const std::array<Word, 3> groups = output_diagnosis_ == "byte"
                                               ? std::array<Word, 3>{0x00FF, 0xFF00, ~Word{0xFFFF}}
                                               : std::array<Word, 3>{0, 0, ~Word{0}};
        Word faulty = 0;
        for (std::size_t group = 0; group < groups.size(); ++group) {
            if ((channels & groups.at(group)) != 0) faulty |= parts::bit_of(group);
        }
        set_errors(ChannelErrors::output_group, faulty);
    }

    std::string output_diagnosis_;
    std::vector<Signal*> watched_inputs_;
    std::vector<Described> described_;
    std::map<std::string, int> row_sizes_;
    std::optional<parts::DigitalInputs> inputs_;
    std::optional<parts::ProtectedOutputs> outputs_;
    std::optional<parts::AnalogInputs> analog_inputs_;
    std::optional<parts::AnalogOutputs> analog_outputs_;
    std::vector<Subscription> watches_;
};

void declare(ModelSpec& model) {
    model.options.push_back(option::structure(
        "registers", R"(As [{"number": 0, "size": 1, "direction": "input", "kind": "digital"}])"));
    model.options.push_back(
        option::flag("input_diagnosis", false, "A broken wire at a digital input gives error kind 41h"));
    model.options.push_back(option::choice(
        "output_diagnosis", {"channel", "byte", "module"},
        "An overload names its channel (kind 42h), or only its group of eight or the module (kind 44h)"));
    parts::declare(model, x20_inputs);
    parts::declare(model, transistor_figures(false));
    parts::declare(model, input_converter);
}

}  // namespace

ModuleType user_type() {
    return {"X2X",   "Any other X2X module, described by its ID and registers",
            1,       ModuleType::Source::documented,
            declare, build<UserModule>};
}

}  // namespace canisle::br_x20
