// Decides when the input objects are due: on a change, by their idle or cycle time, or on command, and never
// within their inhibit time.
#pragma once

#include "models/br2003/backplane.hpp"

namespace canisle::br2003 {

class InputObjects {
public:
    // `wake` tells that an object has become due.
    InputObjects(Island& island, const Rack& rack, const Backplane& backplane, const Parameters& parameters,
                 std::function<void()> wake);

    // Each is sent once to begin with.
    void start(const ObjectPlan& plan);
    void stop() { senders_.clear(); }
    void apply_parameters();

    // Position 0 is a digital module. False if no object carries those inputs.
    bool request(int address, int position);

    // After each I/O cycle.
    void look_for_changes();

    // Whether one is due, or will be free of its inhibit time within `handling`.
    [[nodiscard]] bool has_due(bool digital, Duration handling);

    // All digital objects that are due, or one analog one.
    void send_due(bool digital);
    void frame_sent(const Frame& frame);

private:
    enum class Urge : std::uint8_t { none, repeat, news };

    struct Sender {
        Sender(InputObjects& owner, CanObject of);

        CanObject object;
        Frame last;
        Urge urge = Urge::news;
        Time waiting_since{};
        bool queued = false;  // the chip has one buffer for each object
        Time sent_at = Time::min();
        Duration period{};
        Timer repeat;
        Timer inhibit;
    };

    [[nodiscard]] bool is_cyclic(const CanObject& object, int member) const;
    [[nodiscard]] Frame frame_of(const CanObject& object) const;
    [[nodiscard]] bool has_changed(const Sender& sender) const;
    [[nodiscard]] Time free_at(const Sender& sender) const;
    void raise(Sender& sender, Urge urge);
    void send(Sender& sender);

    Island& island_;
    Clock& clock_;
    const Rack& rack_;
    const Backplane& backplane_;
    const Parameters& parameters_;
    std::function<void()> wake_;
    std::deque<Sender> senders_;
};

}  // namespace canisle::br2003
