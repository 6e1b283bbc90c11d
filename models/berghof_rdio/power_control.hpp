// Switches outputs in whole mains waves, so that their mean power follows a set value: "Analog Mode" and
// "Line Frequency Synchronisation". It is firmware, so it stands still in a hang.
#pragma once

#include <deque>

#include "models/berghof_rdio/pins.hpp"
#include "models/parts/mains.hpp"

namespace canisle::berghof_rdio {

// Bits 16 to 23 of 2000h.
enum class Mode : std::uint8_t { pulse_packet, half_waves, full_waves, digital };

class PowerControl {
public:
    static constexpr int full_power = 1000;

    PowerControl(Clock& firmware, Signal& mains, parts::ProtectedOutputs& outputs);

    // An output that changes its mode goes off, with the value 0.
    void set_mode(std::size_t channel, Mode mode);
    [[nodiscard]] Mode mode(std::size_t channel) const { return channels_[channel].mode; }

    // In tenths of a percent. Follow it with restart().
    void set_value(std::size_t channel, int value) { channels_[channel].value = value; }
    [[nodiscard]] int value(std::size_t channel) const { return channels_[channel].value; }

    // From the next cycle on.
    void set_time_base(seconds length);

    // Breaks off the running cycle and begins a new one.
    void restart();

    [[nodiscard]] bool has_mains() const { return mains_.frequency() > 0; }

private:
    struct Channel {
        Channel(PowerControl& control, std::size_t number);

        Mode mode = Mode::digital;
        int value = 0;
        Time packet_start{};
        Timer packet_edge;
    };

    [[nodiscard]] int nominal_hertz() const;
    [[nodiscard]] int waves() const { return hertz_ * static_cast<int>(cycle_.count()); }
    [[nodiscard]] Duration packet_length(const Channel& channel) const;
    [[nodiscard]] Duration lag() const { return hertz_ == 50 ? 2000us : 1600us; }
    void switch_packet(std::size_t number);
    void follow_mains();
    void restart_shaper();
    void shape_half_wave();
    void wait_for(Time crossing);
    void put(std::size_t channel, bool level) { outputs_.drive(channel, Waveform::level(level)); }

    Clock& clock_;
    parts::Mains mains_;
    parts::ProtectedOutputs& outputs_;
    std::deque<Channel> channels_;
    seconds time_base_{3};
    seconds cycle_{3};
    int hertz_ = 50;
    bool had_mains_ = false;
    Time cycle_start_{};
    int half_wave_ = 0;  // within the cycle
    Timer next_half_wave_;
    Timer cycle_over_;
    Subscription mains_watch_;
};

}  // namespace canisle::berghof_rdio
