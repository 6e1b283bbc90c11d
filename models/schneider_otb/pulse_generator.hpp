// A pulse generator on Q0 or Q1: a train of pulses (RPLS) or pulse width modulation (RPWM), 2500h-2557h.
#pragma once

#include "models/schneider_otb/special_function.hpp"

namespace canisle::schneider_otb {

class PulseGenerator final : public SpecialFunction {
public:
    PulseGenerator(const Context& context, int sub);

    void clear() override;
    void take_parameters() override;
    void fall_back() override;
    void report_events() override;

private:
    enum Mode : std::uint8_t { unused, pulses, modulation };

    // What it puts out.
    struct Shape {
        Duration period{};
        Duration high{};
        std::uint64_t count = 0;  // since the reset; 0 for no end
        bool operator==(const Shape&) const = default;
    };

    [[nodiscard]] bool is_consistent() const override;
    [[nodiscard]] Shape wanted_shape() const;
    [[nodiscard]] Time now() const { return context_.device.island().scheduler().now(); }
    [[nodiscard]] Time period_end() const;
    void reset();
    void start(const Shape& shape);
    void halt();
    void drive(const Waveform& waveform);

    canopen::Entry& status_;
    canopen::Entry& command_;
    canopen::Entry& time_base_;
    canopen::Entry& periods_;
    canopen::Entry& mode_entry_;
    canopen::Entry& ratio_;
    canopen::Entry& events_;
    canopen::Entry& count_;
    canopen::Entry& fallback_;
    Mode mode_ = unused;
    std::optional<Shape> running_;
    Waveform output_;
    Time started_{};
    std::uint64_t earlier_pulses_ = 0;
    bool done_ = false;
    bool reported_done_ = false;
    Timer period_over_;
    Timer train_over_;
};

}  // namespace canisle::schneider_otb
