// What the services of one device share, and what they tell it. Models derive from Device, not from this.
#pragma once

#include "models/canopen/cob_id.hpp"
#include "models/canopen/settings.hpp"
#include "sim/island/island.hpp"

namespace canisle::canopen {

// Something wrong with communication, as a service finds it.
struct Incident {
    enum class Kind : std::uint8_t {
        life_guarding,
        heartbeat,
        sync_lost,
        bus_warning,
        bus_passive,
        bus_off,
        transmit_overrun,
        rpdo_short,
        rpdo_long,
        rpdo_late
    };

    Kind kind;
    int number = 0;    // the RPDO, from 1, or the sub-index of 1016h
    int id = 0;        // the RPDO's identifier, or the silent node
    int expected = 0;  // a length in bytes, or a time in ms
    int actual = 0;    // the length that came

    // Its key in the EmcyProducer. A model's own keys stay below 2^31.
    [[nodiscard]] std::uint32_t key() const {
        return 0x80000000U | static_cast<std::uint32_t>(kind) << 16 | static_cast<std::uint32_t>(number);
    }
};

class Node {
public:
    explicit Node(Island& island);
    virtual ~Node() = default;

    [[nodiscard]] Island& island() const { return island_; }
    [[nodiscard]] Clock& clock() const { return island_.firmware_clock(); }
    [[nodiscard]] NodeState state() const { return island_.state(); }
    [[nodiscard]] int node_id() const { return node_id_; }
    [[nodiscard]] Dictionary& dictionary() { return dictionary_; }
    [[nodiscard]] const Dictionary& dictionary() const { return dictionary_; }
    [[nodiscard]] Settings& settings() { return settings_; }
    [[nodiscard]] const Settings& settings() const { return settings_; }

    // A frame that finds the chip's queue full is lost, which is an incident. A reset drops delayed frames.
    void send(const Frame& frame, Duration delay = {});

    // From a write hook: the SDO reply comes that much later, and a deaf node ignores all frames until then.
    void stay_busy(Duration time, bool deaf);
    [[nodiscard]] Duration busy_time_left() const { return std::max(0ns, busy_until_ - clock().now()); }

    // Whether the master may replace `before` by `wanted` in a COB-ID entry.
    [[nodiscard]] Abort check_cob_id(CobId before, CobId wanted) const;

    // The entry has an event for the TPDOs that carry it. All events of one instant share a frame.
    virtual void signal_event(const Entry& entry) = 0;

    virtual void identifiers_changed() = 0;
    virtual void report(const Incident& incident, bool active) = 0;

    // Hooks for models. A download has passed the tests of access and length.
    virtual Abort check_download(const Entry& /*entry*/) { return Abort::none; }
    virtual void download_ended(Entry& /*entry*/, Abort /*result*/) {}

    // Before the synchronous TPDOs are sampled and the RPDOs applied.
    virtual void sync_received() {}

    // In Operational, by number from 1: on arrival, of whatever length, and once its entries are written.
    virtual void rpdo_received(int /*number*/, const Frame& /*frame*/) {}
    virtual void rpdo_applied(int /*number*/) {}

    // After `save` or `load` has changed the memory.
    virtual void parameters_stored(IndexRange /*range*/) {}
    virtual void parameters_erased(IndexRange /*range*/) {}

protected:
    // Counts from the next reset.
    void set_node_id(int node_id) { node_id_ = node_id; }

    [[nodiscard]] bool is_deaf() const { return deaf_ && clock().now() < busy_until_; }
    [[nodiscard]] bool has_sent_all() const { return delayed_.empty() && island_.chip().queued() == 0; }
    void drop_unsent();
    void withdraw(CobId cob_id, Time later_than);
    void end_overrun();

private:
    void send_due();

    Island& island_;
    bool deaf_ = false;
    bool overrun_ = false;
    int node_id_;
    Time busy_until_{};
    std::vector<std::pair<Time, Frame>> delayed_;
    Timer delay_over_;
    Dictionary dictionary_;
    Settings settings_;
};

}  // namespace canisle::canopen
