#include "models/canopen/analog_io.hpp"

#include <algorithm>
#include <cmath>

namespace canisle::canopen {

namespace {

constexpr std::int64_t one_16_bit_step = 0x10000;
constexpr std::size_t real_view = 3;
constexpr std::array view_shifts{24, 16, 0};

std::vector<AnalogViews> views_in(Dictionary& od, std::uint16_t first_index) {
    std::vector<AnalogViews> channels;
    for (std::size_t view = 0; view <= real_view; ++view) {
        const Object* array = od.object(first_index + view);
        if (array == nullptr) continue;
        for (Entry* entry : array->elements()) {
            if (!entry->is_number()) continue;
            channels.resize(std::max<std::size_t>(channels.size(), entry->address().sub));
            channels[entry->address().sub - 1][view] = entry;
        }
    }
    return channels;
}

void show(const AnalogViews& views, std::int32_t value, const Entry* except = nullptr) {
    for (std::size_t view = 0; view < real_view; ++view) {
        if (views[view] != nullptr && views[view] != except) views[view]->set(value >> view_shifts[view]);
    }
    if (views[real_view] != nullptr && views[real_view] != except)
        views[real_view]->set_real(static_cast<double>(value) / one_16_bit_step);
}

std::int32_t value_in(const AnalogViews& views, std::size_t view) {
    if (view != real_view) return static_cast<std::int32_t>(views[view]->raw() << view_shifts[view]);
    const double value = views[view]->real() * one_16_bit_step;
    return std::isnan(value) ? 0 : static_cast<std::int32_t>(std::clamp<double>(value, INT32_MIN, INT32_MAX));
}

void connect_views(const AnalogViews& views, const Signal& terminal) {
    for (Entry* entry : views) {
        if (entry != nullptr) entry->shows(terminal);
    }
}

// An entry of 16 bits or fewer cannot be left-aligned in 32.
std::int64_t aligned(const Entry* entry, bool is_left_aligned) {
    if (entry == nullptr) return 0;
    const std::int64_t value = std::clamp<std::int64_t>(entry->value(), INT32_MIN, UINT32_MAX);
    return is_left_aligned && entry->bits() > 16 ? value : value * one_16_bit_step;
}

}  // namespace

void AnalogInputs::bind(Rules rules) {
    rules_ = rules;
    Dictionary& od = node_.dictionary();
    events_enabled_ = od.find(0x6423);
    const std::vector<AnalogViews> all = views_in(od, 0x6400);
    for (std::size_t channel = channels_.size(); channel < all.size(); ++channel) {
        const AnalogViews& views = all[channel];
        const int sub = static_cast<int>(channel) + 1;
        Entry* source = od.find(0x6422, (sub + 31) / 32);
        channels_.push_back({views, od.find(0x6421, sub), od.find(0x6424, sub), od.find(0x6425, sub),
                             od.find(0x6426, sub), od.find(0x6427, sub), od.find(0x6428, sub), source});
        if (source != nullptr && channel % 32 == 0) source->on_taken([source](Via) { source->set(0); });
        for (Entry* entry : views) {
            if (entry == nullptr) continue;
            entry->on_taken([this, channel](Via via) {
                if (via == Via::pdo) channels_[channel].last_sent = channels_[channel].value;
            });
        }
    }
}

void AnalogInputs::load() {
    for (const Channel& channel : channels_) show(channel.views, channel.value);
}

void AnalogInputs::connect(std::size_t channel, const Signal& terminal) const {
    connect_views(channels_.at(channel).views, terminal);
}

bool AnalogInputs::is_event(const Channel& channel, std::int64_t significant) const {
    enum Selection : std::uint8_t { upper = 1, lower = 2, delta = 4, fall = 8, rise = 16 };
    const std::int64_t selected = value_or(channel.selection, delta);
    if (selected == 0) return rules_.no_selection_means_any_change;
    const auto limit = [&](const Entry* entry) {
        return aligned(entry, rules_.left_aligned_limits) & significant;
    };
    const std::int64_t value = channel.value;
    const std::int64_t change = value - channel.last_sent;
    const bool beyond =
        ((selected & upper) != 0 && value >= limit(channel.upper) + (rules_.upper_limit_included ? 0 : 1)) ||
        ((selected & lower) != 0 && value < limit(channel.lower));
    const bool moved = ((selected & delta) != 0 && std::abs(change) > limit(channel.delta)) ||
                       ((selected & fall) != 0 && -change > limit(channel.fall)) ||
                       ((selected & rise) != 0 && change > limit(channel.rise));
    const bool has_both = (selected & (upper | lower)) != 0 && (selected & (delta | fall | rise)) != 0;
    return rules_.delta_only_beyond_limits && has_both ? beyond && moved : beyond || moved;
}

void AnalogInputs::set_32_bits(std::size_t channel, std::int32_t value, std::int64_t significant) {
    Channel& input = channels_[channel];
    if (input.value == value) return;
    input.value = value;
    show(input.views, value);
    if (value_or(events_enabled_, 1) == 0 || !is_event(input, significant)) return;
    for (const Entry* entry : input.views) {
        if (entry != nullptr) node_.signal_event(*entry);
    }
    if (input.source == nullptr) return;
    input.source->set(input.source->value() | std::int64_t{1} << channel % 32);
    node_.signal_event(*input.source);
}

void AnalogOutputs::bind(Rules rules) {
    rules_ = rules;
    Dictionary& od = node_.dictionary();
    const std::vector<AnalogViews> all = views_in(od, 0x6410);
    for (std::size_t channel = channels_.size(); channel < all.size(); ++channel) {
        const AnalogViews& views = all[channel];
        const int sub = static_cast<int>(channel) + 1;
        channels_.push_back({views, od.find(0x6443, sub), od.find(0x6444, sub)});
        for (std::size_t view = 0; view < views.size(); ++view) {
            if (views[view] == nullptr) continue;
            views[view]->on_write([this, channel, view] {
                Channel& output = channels_[channel];
                output.command = value_in(output.views, view);
                show(output.views, output.command, output.views[view]);
                output.following = !blocked_;
                if (output.following) put(channel, output.command);
            });
        }
    }
}

void AnalogOutputs::load() {
    for (std::size_t channel = 0; channel < size(); ++channel) {
        Channel& output = channels_[channel];
        for (const std::size_t view : {0, 3, 1, 2}) {
            if (output.views[view] != nullptr) output.command = value_in(output.views, view);
        }
        if (output.following) put(channel, output.command);
    }
}

void AnalogOutputs::connect(std::size_t channel, const Signal& terminal) const {
    connect_views(channels_.at(channel).views, terminal);
}

void AnalogOutputs::put(std::size_t channel, std::optional<std::int32_t> value) {
    if (channels_[channel].value == value) return;
    channels_[channel].value = value;
    changed_(channel);
}

void AnalogOutputs::fall_back() {
    for (std::size_t channel = 0; channel < size(); ++channel) {
        Channel& output = channels_[channel];
        output.following = false;
        if (value_or(output.error_mode, 1) == 0) continue;
        const std::int64_t value = aligned(output.error_value, rules_.left_aligned_error_value);
        put(channel, static_cast<std::int32_t>(std::clamp<std::int64_t>(value, INT32_MIN, INT32_MAX)));
    }
}

void AnalogOutputs::switch_off() {
    for (std::size_t channel = 0; channel < size(); ++channel) {
        channels_[channel].following = false;
        put(channel, std::nullopt);
    }
}

void AnalogOutputs::overwrite_commands() {
    for (Channel& output : channels_) {
        output.command = output.value.value_or(0);
        show(output.views, output.command);
    }
}

}  // namespace canisle::canopen
