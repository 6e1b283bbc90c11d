#include "models/parts/converters.hpp"

#include <bit>

#include "sim/kernel/portable_math.hpp"

namespace canisle::parts {

namespace {

// After this many time constants a filter is within half a step of 24 bits.
constexpr int settling_constants = 18;

}  // namespace

Scale::Counts Scale::to_counts(Quantity quantity) const {
    const double value = quantity.unit == unit || quantity.unit == Unit::none ? quantity.value : 0;
    const double exact =
        low_counts + (value - low) * (static_cast<double>(high_counts) - low_counts) / (high - low);
    const double bottom = least.value_or(std::min(low_counts, high_counts));
    const double top = most.value_or(std::max(low_counts, high_counts));
    if (exact > top + step / 2.0) return {static_cast<std::int32_t>(top), Range::over};
    if (!(exact >= bottom - step / 2.0)) return {static_cast<std::int32_t>(bottom), Range::under};
    for (const std::int32_t end : {low_counts, high_counts}) {
        if (std::fabs(exact - end) < 0.5) return {end};
    }
    return {static_cast<std::int32_t>(std::clamp(std::round(exact / step) * step, bottom, top))};
}

Quantity Scale::to_quantity(std::int32_t counts) const {
    const double bottom = least.value_or(std::min(low_counts, high_counts));
    const double top = most.value_or(std::max(low_counts, high_counts));
    const bool is_end = counts == low_counts || counts == high_counts;
    const double stepped = is_end ? counts : std::round(static_cast<double>(counts) / step) * step;
    const double share =
        (std::clamp(stepped, bottom, top) - low_counts) / (static_cast<double>(high_counts) - low_counts);
    return {low + share * (high - low), unit};
}

void declare(ModelSpec& model, const ConverterFigures& figures) {
    declare_time(model, "conversion_time", figures.conversion, "Time to convert one channel",
                 figures.conversion_assumed);
}

Sampler::Sampler(Signal& input, double filter_hertz, std::function<void()> changed)
    : input_(input),
      waveform_(input.waveform()),
      time_constant_(filter_hertz > 0 ? from_seconds(1 / (2 * portable::pi * filter_hertz)) : 0ns),
      filtered_(input.value().value),
      next_(
          input.scheduler().clock(), changed ? std::move(changed) : [] {}),
      watch_(input.on_waveform([this](const Waveform&) {
          changed_at_ = input_.scheduler().now();
          catch_up();
          run_filter(changed_at_);
          const Unit before = waveform_.unit();
          waveform_ = input_.waveform();
          open_wire_ = input_.faults().open;
          // There is no way from ohms to degrees for a filter to take.
          if (before != waveform_.unit() && before != Unit::none && waveform_.unit() != Unit::none) {
              filtered_ = input_.value().value;
          }
          if (!next_.running()) request();
      })) {}

void Sampler::start(Time first, Duration period) {
    first_ = first;
    period_ = std::max<Duration>(period, 1us);
    reading_.reset();
    converted_at_ = Time::min();
    next_.start_at(first);
}

Time Sampler::next_conversion() const {
    const Time now = input_.scheduler().now();
    return now < first_ ? first_ : after(now - (now - first_) % period_, period_);
}

Time Sampler::settles_at() const {
    return after(std::max(changed_at_, waveform_.settles_at()), settling_constants * time_constant_);
}

// Takes the input as straight between points half a time constant apart.
void Sampler::run_filter(Time until) const {
    if (until < filtered_until_) return;
    const Time from = std::max(filtered_until_, until - settling_constants * time_constant_);
    filtered_until_ = until;
    if (time_constant_ == 0ns || until >= settles_at()) {
        filtered_ = waveform_.at(until).value;
        return;
    }
    const std::int64_t pieces = waveform_.moves_after(from) ? 2 * (until - from) / time_constant_ + 1 : 1;
    const double constants =
        in_seconds(until - from) / in_seconds(time_constant_) / static_cast<double>(pieces);
    if (constants == 0) return;
    const double decay = portable::exp(-constants);
    double earlier = waveform_.at(from).value;
    for (std::int64_t piece = 1; piece <= pieces; ++piece) {
        const double later = waveform_.at(from + (until - from) * piece / pieces).value;
        const double lag = (later - earlier) / constants;
        filtered_ = later - lag + (filtered_ - earlier + lag) * decay;
        earlier = later;
    }
}

void Sampler::catch_up() const {
    const Time now = input_.scheduler().now();
    if (now < first_) return;
    const Time latest = now - (now - first_) % period_;
    if (latest == converted_at_) return;
    converted_at_ = latest;
    run_filter(latest);
    reading_ = {{filtered_, waveform_.unit()}, open_wire_};
}

std::optional<Sampler::Reading> Sampler::reading() const {
    catch_up();
    if (converted_at_ <= settles_at() && !next_.running()) request();
    return reading_;
}

AnalogInputs::AnalogInputs(Slot& slot, const ConverterFigures& figures, const std::function<void()>& changed)
    : AnalogInputs(slot, slot.row("ai"), figures, changed) {}

AnalogInputs::AnalogInputs(Slot& slot, const std::vector<Signal*>& terminals, const ConverterFigures& figures,
                           const std::function<void()>& changed)
    : scheduler_(terminals.at(0)->scheduler()),
      conversion_(slot.timing().pick(given_or(slot, "conversion_time", figures.conversion))) {
    for (Signal* terminal : terminals)
        channels_.push_back(std::make_unique<Sampler>(*terminal, figures.filter_hertz, changed));
}

void AnalogInputs::start(Word active, Duration per_channel) {
    const Duration round = per_channel * std::popcount(active & (bit_of(size()) - 1));
    Time first = scheduler_.now();
    for (std::size_t channel = 0; channel < size(); ++channel) {
        if (has_bit(active, channel)) {
            first += per_channel;
            channels_[channel]->start(first, round);
        } else {
            channels_[channel]->stop();
        }
    }
}

void declare(ModelSpec& model, const AnalogOutputFigures& figures) {
    declare_time(model, "conversion_time", figures.conversion, "Time until a new value is at the terminal",
                 figures.conversion_assumed);
}

AnalogOutputs::Channel::Channel(AnalogOutputs& row, Signal& at)
    : terminal(at),
      conversion(at.scheduler().clock(),
                 [this, &row] {
                     converted = written;
                     row.show(*this);
                 }),
      watch(at.on_waveform([this, &row](const Waveform&) {
          if (faults == terminal.faults()) return;
          faults = terminal.faults();
          row.show(*this);
      })) {}

AnalogOutputs::AnalogOutputs(Slot& slot, const AnalogOutputFigures& figures, std::function<void()> changed)
    : most_amperes_(figures.most_amperes),
      conversion_(slot.timing().pick(given_or(slot, "conversion_time", figures.conversion))),
      changed_(std::move(changed)),
      supply_(slot.row("ao").at(0)->scheduler(), slot.find_terminal("supply"), figures.supply, [this] {
          for (const auto& channel : channels_) show(*channel);
      }) {
    for (Signal* terminal : slot.row("ao")) channels_.push_back(std::make_unique<Channel>(*this, *terminal));
}

void AnalogOutputs::write(std::size_t channel, Quantity value) {
    Channel& output = *channels_[channel];
    if (value == output.written) return;
    output.written = value;
    if (!output.conversion.running()) output.conversion.start(conversion_);
}

void AnalogOutputs::clear() {
    for (const auto& channel : channels_) {
        channel->conversion.stop();
        channel->written.value = 0;
        channel->converted = channel->written;
        show(*channel);
    }
}

void AnalogOutputs::show(Channel& channel) {
    Quantity value = channel.converted;
    if (value.unit == Unit::volt && channel.faults.load > most_amperes_)
        value.value *= most_amperes_ / channel.faults.load;
    if (!supply_.good() || value.value == 0) value.value = 0;
    channel.terminal.set(value);
    if (changed_) changed_();
}

Word AnalogOutputs::overloaded() const {
    Word channels = 0;
    for (std::size_t index = 0; index < size(); ++index) {
        const Channel& channel = *channels_[index];
        const bool drives_voltage = channel.converted.unit == Unit::volt && channel.converted.value != 0;
        if (drives_voltage && channel.faults.load > most_amperes_) channels |= bit_of(index);
    }
    return channels;
}

Word AnalogOutputs::open_wires() const {
    Word channels = 0;
    for (std::size_t index = 0; index < size(); ++index) {
        const Channel& channel = *channels_[index];
        if (channel.converted.unit == Unit::ampere && channel.faults.open) channels |= bit_of(index);
    }
    return channels;
}

}  // namespace canisle::parts
