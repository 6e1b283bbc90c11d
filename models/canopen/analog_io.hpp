// CiA 401's analog inputs and outputs. As with the digital ones, the model declares the objects that its
// device has, calls bind(), and calls load() from Device::parameters_loaded(). Channel N is sub-index N + 1.
// A channel holds 32 bits, of which the 16-bit and 8-bit objects show the highest; a REAL counts 16-bit
// steps.
#pragma once

#include "models/canopen/node.hpp"

namespace canisle::canopen {

// One channel's entries in the 8-bit, 16-bit, 32-bit and REAL objects; null where there is none.
using AnalogViews = std::array<Entry*, 4>;

// 6400h to 6403h, and 6421h to 6428h.
class AnalogInputs {
public:
    struct Rules {
        bool left_aligned_limits = true;  // else limits and deltas count 16-bit steps
        bool upper_limit_included = true;
        bool no_selection_means_any_change = false;

        // Else each selected condition is an event of its own.
        bool delta_only_beyond_limits = false;
    };

    explicit AnalogInputs(Node& node) : node_(node) {}

    void bind(Rules rules);
    void load();
    void connect(std::size_t channel, const Signal& terminal) const;

    // A change is a TPDO event while 6423h allows it and a selected condition holds. The delta counts from
    // the value last sent in a PDO. Of the limits, only the `significant` bits count.
    void set(std::size_t channel, std::int16_t value) { set_32_bits(channel, value * 0x10000); }
    void set_32_bits(std::size_t channel, std::int32_t value, std::int64_t significant = -1);

    [[nodiscard]] std::size_t size() const { return channels_.size(); }

private:
    struct Channel {
        AnalogViews views{};
        const Entry* selection = nullptr;
        const Entry* upper = nullptr;
        const Entry* lower = nullptr;
        const Entry* delta = nullptr;
        const Entry* fall = nullptr;
        const Entry* rise = nullptr;
        Entry* source = nullptr;
        std::int32_t value = 0;
        std::int32_t last_sent = 0;
    };

    [[nodiscard]] bool is_event(const Channel& channel, std::int64_t significant) const;

    Node& node_;
    Rules rules_;
    const Entry* events_enabled_ = nullptr;
    std::vector<Channel> channels_;
};

// 6410h to 6413h, 6443h and 6444h. After fall_back() or switch_off(), a channel stays as it is until it is
// written again.
class AnalogOutputs {
public:
    struct Rules {
        bool left_aligned_error_value = true;
    };

    // `changed` tells that value(channel) or is_off(channel) has changed.
    AnalogOutputs(Node& node, std::function<void(std::size_t channel)> changed)
        : node_(node), changed_(std::move(changed)) {}

    void bind(Rules rules);
    void load();
    void connect(std::size_t channel, const Signal& terminal) const;

    // As in DigitalOutputs.
    void fall_back();
    void switch_off();
    void overwrite_commands();
    void set_blocked(bool blocked) { blocked_ = blocked; }

    [[nodiscard]] std::size_t size() const { return channels_.size(); }
    [[nodiscard]] std::int16_t value(std::size_t channel) const {
        return static_cast<std::int16_t>(value_32_bits(channel) >> 16);
    }
    [[nodiscard]] std::int32_t value_32_bits(std::size_t channel) const {
        return channels_[channel].value.value_or(0);
    }

    // Nothing has been put out since switch_off(). With a scale that has an offset, that differs from 0.
    [[nodiscard]] bool is_off(std::size_t channel) const { return !channels_[channel].value; }

private:
    struct Channel {
        AnalogViews views{};
        const Entry* error_mode = nullptr;
        const Entry* error_value = nullptr;
        std::int32_t command = 0;
        bool following = false;
        std::optional<std::int32_t> value{};
    };

    void put(std::size_t channel, std::optional<std::int32_t> value);

    Node& node_;
    std::function<void(std::size_t)> changed_;
    Rules rules_;
    bool blocked_ = false;
    std::vector<Channel> channels_;
};

}  // namespace canisle::canopen
