#include "models/parts/digital_inputs.hpp"

namespace canisle::parts {

void declare(ModelSpec& model, const InputFigures& figures) {
    declare_time(model, "input_delay", figures.on_delay, "Delay of the inputs; a shorter pulse is lost",
                 figures.delays_assumed);
}

DigitalInputs::DigitalInputs(Slot& slot, const InputFigures& figures, std::function<void()> changed)
    : DigitalInputs(slot, slot.row("di"), figures, std::move(changed)) {}

DigitalInputs::DigitalInputs(Slot& slot, const std::vector<Signal*>& terminals, const InputFigures& figures,
                             std::function<void()> changed)
    : slot_(slot),
      scheduler_(terminals.at(0)->scheduler()),
      changed_(std::move(changed)),
      supply_(scheduler_, slot.find_terminal(figures.supply_terminal), figures.supply, [this] { tell(); }),
      sensor_supply_(scheduler_, figures.needs_supply ? slot.find_terminal(figures.supply_terminal) : nullptr,
                     {.least_volts = figures.dead_volts},
                     [this] {
                         for (const auto& channel : channels_) feed(*channel);
                     }),
      next_edge_(scheduler_.clock(), [this] { tell(); }) {
    for (Signal* terminal : terminals) {
        Channel& channel = *channels_.emplace_back(std::make_unique<Channel>(*terminal));
        set_delays(size() - 1, figures.on_delay, figures.off_delay);
        set_filter(size() - 1, figures.filter);
        feed(channel);
        channel.terminal_watch = terminal->on_waveform([this, &channel](const Waveform&) { feed(channel); });
        channel.filter_watch = channel.filter.output().on_waveform([this](const Waveform&) { tell(); });
    }
}

void DigitalInputs::feed(Channel& channel) const {
    channel.fed->drive(sensor_supply_.good() ? channel.terminal.waveform() : Waveform::level(false));
}

void DigitalInputs::tell() const {
    if (changed_) changed_();
}

Word DigitalInputs::word() const {
    const Time now = scheduler_.now();
    Word levels = 0;
    Time next = never;
    for (std::size_t channel = 0; channel < size(); ++channel) {
        const Waveform& waveform = channels_[channel]->filter.output().waveform();
        if (waveform.level_at(now)) levels |= bit_of(channel);
        next = std::min(next, waveform.next_change(now));
    }
    // An edge at this very instant has still to be told.
    if (next_edge_.due() > now && next_edge_.due() != next) next_edge_.start_at(next);
    return levels;
}

void DigitalInputs::set_filter(Duration time) {
    for (std::size_t channel = 0; channel < size(); ++channel) set_filter(channel, time);
}

void DigitalInputs::set_delays(std::size_t channel, const Spread& on, const Spread& off) {
    const Duration on_delay = slot_.timing().pick(given_or(slot_, "input_delay", on));
    const Duration off_delay = slot_.timing().pick(given_or(slot_, "input_delay", off));
    channels_[channel]->delay.set_hold(on_delay, off_delay);
}

}  // namespace canisle::parts
