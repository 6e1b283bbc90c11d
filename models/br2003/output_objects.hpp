// Takes the master's output frames into the image. Outputs that are not refreshed drop out, so a dead master
// cannot leave a machine running.
#pragma once

#include "models/br2003/backplane.hpp"

namespace canisle::br2003 {

class OutputObjects {
public:
    // `lapses_changed` tells that has_lapsed() may differ.
    OutputObjects(Island& island, const Rack& rack, Backplane& backplane, const Parameters& parameters,
                  Alarms& alarms, std::function<void()> lapses_changed);

    void start(const ObjectPlan& plan);
    void stop();
    void apply_parameters();

    // Keeps the frame for take(), in place of an earlier one. False if it is not an output object's.
    bool receive(const Frame& frame);

    [[nodiscard]] bool has_waiting(bool digital) const;
    void take(bool digital);

    // Some outputs are off because their idle time has passed.
    [[nodiscard]] bool has_lapsed() const;

private:
    struct Mailbox {
        CanObject object;
        std::optional<Frame> frame{};
    };

    // The rising edges of an output since the first of a batch.
    struct Switchings {
        Time since{};
        int count = 0;
    };

    // Position 0 is a digital module.
    struct Watch {
        Watch(OutputObjects& owner, int at_address, int at_position);

        int address;
        int position;
        Time refreshed_at = never;
        bool lapsed = false;
        bool conflicts = false;
        std::uint8_t levels = 0;
        std::array<Switchings, 8> switchings{};
        Timer idle;
    };

    Watch& watch_of(int address, int position) {
        return watches_[position == 0 ? address - 1 : most_addresses + unit_index(address, position)];
    }
    [[nodiscard]] Duration idle_time(const Watch& watch) const;
    void take_digital(int address, std::uint8_t levels);
    void check_rate(Watch& watch, const DigitalPort& port, std::uint8_t levels);
    void take_analog(const CanObject& object, const Frame& frame);
    void refresh(Watch& watch);
    void expire(Watch& watch);

    Island& island_;
    const Rack& rack_;
    Backplane& backplane_;
    const Parameters& parameters_;
    Alarms& alarms_;
    std::function<void()> lapses_changed_;
    std::vector<Mailbox> mailboxes_;
    std::deque<Watch> watches_;
};

}  // namespace canisle::br2003
