#include "models/generic/io_terminals.hpp"

#include <algorithm>

namespace canisle::generic {

namespace {
constexpr double full_counts = 32767;
constexpr double one_count = 65536;  // in a channel's 32 bits
}  // namespace

IoTerminals::IoTerminals(canopen::Node& node)
    : node_(node),
      digital_inputs_(node),
      digital_outputs_(node, [this](std::size_t) { cycle_.request(); }),
      analog_inputs_(node),
      analog_outputs_(node, [this](std::size_t) { cycle_.request(); }),
      full_volts_(node.island().options().quantity("full_scale_voltage")),
      full_amperes_(node.island().options().quantity("full_scale_current")),
      cycle_(node.clock(), [this] { exchange(); }) {
    const std::string& kind = node.island().options().text("analog_outputs");
    output_scale_ = kind == "voltage"   ? volts(full_volts_)
                    : kind == "current" ? amperes(full_amperes_)
                                        : Quantity{full_counts};
    digital_inputs_.bind({});
    digital_outputs_.bind({});
    // Files rarely say whether a limit counts from the top of its 32 bits; tools enter it as they read the
    // value.
    analog_inputs_.bind({.left_aligned_limits = false, .no_selection_means_any_change = true});
    analog_outputs_.bind({.left_aligned_error_value = false});

    Slot& head = node.island().head();
    const auto add_row = [&](std::size_t count, auto declare) {
        if (count == 0) return std::vector<Signal*>{};
        const TerminalSpec spec = declare(terminal::channels(1, static_cast<int>(count)));
        head.add_terminals(spec);
        return head.row(spec.name);
    };
    di_ = add_row(8 * digital_inputs_.size(),
                  [](const auto& channels) { return terminal::digital_inputs(channels); });
    do_ = add_row(8 * digital_outputs_.size(),
                  [](const auto& channels) { return terminal::digital_outputs(channels, false); });
    ai_ = add_row(analog_inputs_.size(), [](const auto& channels) {
        return terminal::analog_inputs(channels, {Unit::volt, Unit::ampere, Unit::none});
    });
    ao_ = add_row(analog_outputs_.size(), [&](const auto& channels) {
        return terminal::analog_outputs(channels, output_scale_.unit);
    });
    for (std::size_t i = 0; i < di_.size(); ++i) digital_inputs_.connect(static_cast<int>(i), *di_[i]);
    for (std::size_t i = 0; i < do_.size(); ++i) digital_outputs_.connect(static_cast<int>(i), *do_[i]);
    for (std::size_t i = 0; i < ai_.size(); ++i) analog_inputs_.connect(i, *ai_[i]);
    for (std::size_t i = 0; i < ao_.size(); ++i) analog_outputs_.connect(i, *ao_[i]);
    for (const auto* row : {&di_, &ai_}) {
        for (Signal* input : *row)
            watches_.push_back(input->on_waveform([this](const Waveform&) { cycle_.request(); }));
    }
}

void IoTerminals::load() {
    digital_inputs_.load();
    digital_outputs_.load();
    analog_inputs_.load();
    analog_outputs_.load();
    cycle_.start(node_.clock().now(), node_.island().options().duration("io_cycle"));
    exchange();
}

void IoTerminals::fall_back() {
    digital_outputs_.fall_back();
    analog_outputs_.fall_back();
}

void IoTerminals::switch_off() {
    digital_outputs_.switch_off();
    analog_outputs_.switch_off();
    cycle_.stop();
    for (Signal* output : do_) output->set_level(false);
    for (Signal* output : ao_) output->set({0, output_scale_.unit});
}

std::int32_t IoTerminals::counts_of(Quantity value) const {
    const double full = value.unit == Unit::volt     ? full_volts_
                        : value.unit == Unit::ampere ? full_amperes_
                                                     : full_counts;
    return static_cast<std::int32_t>(
        std::clamp(std::round(value.value / full * full_counts), -full_counts - 1, full_counts) * one_count);
}

void IoTerminals::exchange() {
    const Time now = node_.island().scheduler().now();
    bool moving = false;
    for (std::size_t byte = 0; byte < digital_inputs_.size(); ++byte) {
        std::uint8_t levels = 0;
        for (std::size_t bit = 0; bit < 8; ++bit) {
            levels |= (di_[8 * byte + bit]->level() ? 1U : 0U) << bit;
            moving = moving || di_[8 * byte + bit]->waveform().moves_after(now);
        }
        digital_inputs_.set(byte, levels);
    }
    for (std::size_t i = 0; i < ai_.size(); ++i) {
        analog_inputs_.set_32_bits(i, counts_of(ai_[i]->value()));
        moving = moving || ai_[i]->waveform().moves_after(now);
    }
    for (std::size_t i = 0; i < do_.size(); ++i)
        do_[i]->set_level(((digital_outputs_.levels(i / 8) >> (i % 8)) & 1) != 0);
    for (std::size_t i = 0; i < ao_.size(); ++i) {
        ao_[i]->set({analog_outputs_.value_32_bits(i) / one_count * output_scale_.value / full_counts,
                     output_scale_.unit});
    }
    if (moving) cycle_.request();
}

}  // namespace canisle::generic
