// The one line that joins the master's end and the islands. Breaks and unplugged stubs divide it into
// segments, each a bus of its own; see segment.hpp for what happens on one.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string_view>
#include <vector>

#include "sim/can/chip.hpp"
#include "sim/kernel/notifier.hpp"
#include "sim/kernel/random.hpp"

namespace canisle {

// A frame that got through.
struct FrameEvent {
    Frame frame;
    Time start;  // the start-of-frame edge
    Time end;    // the end of end-of-frame
    const Chip* sender;
    std::uint32_t tag;
    bool at_master;  // it reached the master's end
};

enum class BusError : std::uint8_t { bit, stuff, form, ack };
std::string_view to_text(BusError error);

// An attempt that ended in an error frame, or `count` equal ones in a row, reported when the row ends.
struct ErrorEvent {
    Frame frame;
    Time start;
    Time end;
    const Chip* sender;
    BusError error;
    int failed_bit;
    std::uint64_t count;
    bool at_master;
};

class Cable {
public:
    Cable(Scheduler& scheduler, int bit_rate, Random random);
    ~Cable();

    [[nodiscard]] Scheduler& scheduler() const { return scheduler_; }
    [[nodiscard]] int bit_rate() const { return bit_rate_; }

    Notifier<const FrameEvent&> frames;
    Notifier<const ErrorEvent&> errors;

    // Cuts the line just before each of these positions, and nowhere else.
    void set_breaks(std::vector<int> positions);
    [[nodiscard]] const std::vector<int>& breaks() const { return breaks_; }
    void set_shorted(bool shorted);
    void set_bit_error_rate(double rate);

    // Sees each frame once, as it first takes the bus, and may change it or set its fate.
    void set_inspector(std::function<void(Outgoing&, const Chip& sender)> inspector) {
        inspector_ = std::move(inspector);
    }

    // A physical cable outside supplies the frame time, so frames take next to none here.
    void set_external(bool external) { external_ = external; }
    [[nodiscard]] bool external() const { return external_; }

    // Reports retries that are still going on in closed form. Call it before the run's last word.
    void flush_retries();

    // For how long frames and error frames, with their intermission, have held the master's segment.
    [[nodiscard]] Duration busy_time() const { return busy_time_; }

private:
    friend class Chip;
    friend class Segment;

    void attach(Chip& chip);
    void detach(Chip& chip);
    void add_filter(Chip& chip);
    void remove_filter(Chip& chip);
    void rewire();
    void deliver(const FrameEvent& event, const Segment& segment, int bit_rate);
    void deliver_later(const FrameEvent& event, Duration delay);
    void deliver_delayed();

    Scheduler& scheduler_;
    int bit_rate_;
    Random random_;
    std::vector<Chip*> chips_;  // by position
    std::vector<int> breaks_;
    std::vector<std::unique_ptr<Segment>> segments_;
    std::vector<std::vector<Chip*>> listeners_by_id_;
    std::vector<Chip*> listeners_to_all_;
    std::vector<Chip*> receivers_;
    std::function<void(Outgoing&, const Chip& sender)> inspector_;
    bool shorted_ = false;
    bool external_ = false;
    double bit_error_rate_ = 0;
    std::uint64_t bits_until_error_ = UINT64_MAX;
    Duration busy_time_{};
    std::multimap<Time, FrameEvent> delayed_;
    Timer delay_over_;
};

}  // namespace canisle
