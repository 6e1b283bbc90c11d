// Joins everything attached from outside to the master's end. Each attachment is a Port, which hears every
// frame but its own.
//
// A port has only a few frames in the master's chip at a time, so a flood delays the others by no more than
// those. The rest wait in its backlog, and a port with a long backlog stops reading: its sender then waits,
// as it would for a real cable, and nothing is lost.
#pragma once

#include <linux/can.h>

#include <memory>
#include <string>
#include <vector>

#include "sim/can/master_end.hpp"
#include "vcan/io/loop.hpp"
#include "vcan/losses.hpp"

namespace canisle::vcan {

class Hub;
class Pacer;

class Port {
public:
    explicit Port(Hub& hub);
    virtual ~Port() = default;
    Port(const Port&) = delete;
    Port& operator=(const Port&) = delete;

    // A closed port hears nothing more, and is destroyed once its backlog is on the cable.
    [[nodiscard]] bool closed() const { return closed_; }

protected:
    friend class Hub;

    // These three come from within scheduler events.
    virtual void deliver(const FrameEvent& event) = 0;
    virtual void confirm(const Frame& /*own*/) {}
    virtual void report(const can_frame& /*error*/) {}

    // Writes what is due, and decides whether to go on reading.
    virtual void flush() = 0;

    // Reads all that the peer has sent so far.
    virtual void drain() = 0;

    // How many frames are still to be written.
    [[nodiscard]] virtual std::size_t unwritten() const = 0;

    void submit(const Frame& frame);

    // For a sender that cannot be made to wait: the frame is dropped if the backlog is long.
    bool offer(const Frame& frame);

    [[nodiscard]] bool wants_more() const;
    [[nodiscard]] std::uint32_t tag() const { return tag_; }
    void close() { closed_ = true; }

    Hub& hub_;

private:
    void feed();

    std::uint32_t tag_;
    Ring<Frame> backlog_;
    std::size_t in_chip_ = 0;
    bool closed_ = false;
};

class Hub {
public:
    struct Settings {
        // Time stands still while the peers send, so nothing leaves and the queues must be long.
        bool stepped = false;
        const Pacer* pacer = nullptr;  // on the real clock
        std::function<void(const std::string&)> say;
    };

    Hub(Loop& loop, MasterEnd& master, Settings settings);

    [[nodiscard]] Loop& loop() const { return loop_; }
    [[nodiscard]] MasterEnd& master() const { return master_; }
    [[nodiscard]] Scheduler& scheduler() const { return master_.cable().scheduler(); }
    [[nodiscard]] bool is_stepped() const { return settings_.stepped; }
    Losses& losses() { return losses_; }

    void add(std::unique_ptr<Port> port) { ports_.push_back(std::move(port)); }

    // Oldest first, closed ones included.
    template <class Kind>
    [[nodiscard]] std::vector<Kind*> all() const {
        std::vector<Kind*> found;
        for (const auto& port : ports_) {
            if (auto* kind = dynamic_cast<Kind*>(port.get())) found.push_back(kind);
        }
        return found;
    }

    void note_opened() { opened_ = true; }
    [[nodiscard]] bool was_opened() const { return opened_; }

    // Tells the user, but not twice and not without end, since clients decide what is said.
    void warn(const std::string& text);

    // When that instant was on the system's clock, for timestamps.
    [[nodiscard]] Duration unix_time_of(Time time) const;

    void flush();
    void drain();

    // Before a drain: listeners accept whoever is waiting.
    Notifier<> draining;

    // Gives slow readers a moment, and counts what is left.
    void finish();

private:
    friend class Port;

    void pass_on(const FrameEvent& event);
    void note_sent(const Frame& frame, std::uint32_t tag);
    void note_status(CanStatus before);

    Loop& loop_;
    MasterEnd& master_;
    Settings settings_;
    Losses losses_;
    std::vector<std::string> warnings_;
    bool opened_ = false;
    std::vector<std::unique_ptr<Port>> ports_;
    std::vector<Subscription> watches_;
};

}  // namespace canisle::vcan
