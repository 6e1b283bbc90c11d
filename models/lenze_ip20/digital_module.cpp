// The modules T210 to T230, and the I/O of the compact stations.
#include <deque>
#include <optional>
#include <utility>

#include "models/lenze_ip20/module.hpp"
#include "models/lenze_ip20/output_stage.hpp"
#include "models/parts/relays.hpp"

namespace canisle::lenze_ip20 {
namespace {

using parts::Word;

// The manual gives only 100 Hz; 5 ms each way is the slowest that reaches it.
constexpr parts::RelayFigures relay_figures{.operate = Spread::exactly(5ms),
                                            .release = Spread::exactly(5ms),
                                            .times_assumed = true,
                                            .most_hertz = 100,
                                            .weld_amperes = 10};

parts::OutputFigures transistor_figures(const DigitalType& type) {
    parts::OutputFigures figures = output_figures(type.amperes);
    if (type.total_amperes > 0) figures.module_amperes = type.total_amperes;
    return figures;
}

class DigitalModule final : public Module {
public:
    DigitalModule(Slot& slot, const DigitalType& type, Changed changed)
        : changed_(std::move(changed)), output_row_(slot.row("do")), supply_(slot.find_terminal("supply")) {
        std::vector<Signal*> pins = slot.row("di");
        for (int i = type.inputs - type.shared; i < type.inputs; ++i) {
            SharedPin& pin = shared_.emplace_back(*pins[i]);
            pins[i] = &*pin.level;
        }
        if (type.inputs > 0) inputs_.emplace(slot, pins, input_figures(), changed_);
        if (type.relays) {
            relays_.emplace(slot, relay_figures);
        } else if (type.outputs > 0) {
            transistors_.emplace(slot, transistor_figures(type), [this] { follow_pins(); });
        }
        for (SharedPin& pin : shared_)
            pin.watch = pin.outside.on_waveform([this](const Waveform&) { follow_pins(); });
        if (!shared_.empty()) supply_watch_ = supply_->on_change([this] { follow_pins(); });
    }

    void set_powered(bool /*powered*/) override { restart(); }
    void restart() override { write({}); }

    Sample read() override {
        Sample sample;
        if (inputs_) sample.image.put(0, 3, inputs_->word());
        if (transistors_ && (*transistors_)->overloaded() != 0) sample.diagnostics = diagnostic::channel;
        return sample;
    }

    void write(const Image& outputs) override {
        if (relays_) relays_->write(outputs.bytes[0]);
        if (!transistors_) return;
        (*transistors_)->write(outputs.get(0, 2));
        follow_pins();
    }

private:
    struct SharedPin {
        explicit SharedPin(Signal& terminal) : outside(terminal), level(terminal.scheduler()) {}

        Signal& outside;
        parts::Line level;
        Subscription watch;
    };

    void follow_pins() {
        if (!transistors_) return;
        if (!shared_.empty()) {
            const Word driven = (*transistors_)->read_back() | feed_back();
            for (std::size_t i = 0; i < shared_.size(); ++i) {
                const Waveform level =
                    parts::has_bit(driven, i) ? Waveform::level(true) : shared_[i].outside.waveform();
                if (level != shared_[i].level->driven()) shared_[i].level->drive(level);
            }
        }
        const Word overloaded = (*transistors_)->overloaded();
        if (std::exchange(overloaded_, overloaded) != overloaded) changed_();
    }

    // Without the supply, a HIGH on a shared pin feeds the outputs that are switched on. Returns those.
    Word feed_back() {
        if (supply_->value().value > parts::OutputFigures{}.dead_volts) return 0;
        Word fed = 0;
        for (const SharedPin& pin : shared_) {
            if (pin.outside.level()) fed = (*transistors_)->commanded();
        }
        for (std::size_t i = 0; i < output_row_.size(); ++i)
            output_row_[i]->set_level(parts::has_bit(fed, i));
        return fed;
    }

    Changed changed_;
    std::vector<Signal*> output_row_;
    Signal* supply_;
    Word overloaded_ = 0;
    std::deque<SharedPin> shared_;
    std::optional<parts::DigitalInputs> inputs_;
    std::optional<OutputStage> transistors_;
    std::optional<parts::Relays> relays_;
    Subscription supply_watch_;
};

}  // namespace

void declare_digital(ModelSpec& model, const DigitalType& type) {
    if (type.inputs > 0) {
        model.terminals.push_back(terminal::digital_inputs(terminal::channels(0, type.inputs)));
        parts::declare(model, input_figures());
    }
    if (type.relays) {
        model.terminals.push_back(terminal::digital_outputs(terminal::channels(0, type.outputs)));
        parts::declare(model, relay_figures, terminal::channels(0, type.outputs));
    } else if (type.outputs > 0) {
        OutputStage::declare(model, type.outputs, transistor_figures(type));
    }
}

std::unique_ptr<Module> make_digital(Slot& slot, const DigitalType& type, Module::Changed changed) {
    return std::make_unique<DigitalModule>(slot, type, std::move(changed));
}

}  // namespace canisle::lenze_ip20
