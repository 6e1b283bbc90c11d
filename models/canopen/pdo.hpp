// Process data: one Rpdo or Tpdo for each communication record that the dictionary has.
#pragma once

#include <deque>

#include "models/canopen/pdo_mapping.hpp"

namespace canisle::canopen {

// What both directions share. It shows the configuration in force, which may lag behind the dictionary.
class Pdo {
public:
    virtual ~Pdo() = default;

    // From 1.
    [[nodiscard]] int number() const { return number_; }
    [[nodiscard]] CobId cob_id() const { return cob_id_; }
    [[nodiscard]] int type() const { return type_; }
    [[nodiscard]] const PdoMapping& mapping() const { return mapping_; }

    // Takes over what the dictionary says.
    void configure();

protected:
    Pdo(Node& node, int number, PdoMapping::Direction direction);

    [[nodiscard]] Entry* parameter(int sub) const { return record_.find(sub); }
    [[nodiscard]] bool is_valid_in_dictionary() const;
    void follow_write();

    // Takes over all but the identifier and the type.
    virtual void refresh() = 0;

    Node& node_;
    CobId cob_id_;
    int type_ = 255;
    int syncs_ = 0;
    int number_;
    PdoMapping mapping_;
    Object& record_;
};

class Rpdo final : public Pdo {
public:
    Rpdo(Node& node, int number);

    void stop();

    [[nodiscard]] bool in_use() const { return cob_id_.valid(); }
    [[nodiscard]] bool is_synchronous() const { return trigger_ != RpdoTrigger::at_once; }
    void receive(const Frame& frame);
    void sync();

private:
    void refresh() override;
    [[nodiscard]] bool length_is_usable(const Frame& frame);
    [[nodiscard]] Incident lateness() const;
    void apply(const Frame& frame);

    RpdoTrigger trigger_ = RpdoTrigger::at_once;
    std::optional<Frame> waiting_;
    std::optional<Incident> wrong_length_;
    bool late_ = false;
    milliseconds deadline_{};
    Timer overdue_;
};

class Tpdo final : public Pdo {
public:
    Tpdo(Node& node, int number);

    void start(bool with_event);
    void stop();

    [[nodiscard]] bool in_use() const {
        return cob_id_.valid() && length_ > 0 && trigger_ != TpdoTrigger::off;
    }
    [[nodiscard]] bool answers_rtr() const {
        return cob_id_.allows_rtr() && node_.settings().pdo.answers_rtr;
    }
    [[nodiscard]] TpdoTrigger trigger() const { return trigger_; }
    [[nodiscard]] bool is_synchronous() const;
    [[nodiscard]] bool has_event_timer() const { return period_ > 0ns; }
    [[nodiscard]] bool carries_only_analog_inputs() const;
    [[nodiscard]] int length() const { return length_; }

    void note_event() { has_event_ = true; }

    // Sends a noted event now, or when the inhibit time is over.
    void flush();
    void sync(int counter);
    void remote_request();

private:
    void refresh() override;
    void timer_expired();
    void transmit(bool on_sync);
    void send(std::uint64_t data, bool on_sync);

    TpdoTrigger trigger_ = TpdoTrigger::off;
    std::uint8_t length_ = 0;
    bool has_event_ = false;
    bool running_ = false;
    int first_sync_ = 0;  // the SYNC counter value that it still waits for
    Duration sync_latency_{};
    Duration event_latency_{};
    Duration inhibit_{};
    Duration period_{};
    Time inhibited_until_{};
    std::optional<std::uint64_t> sampled_;
    Timer timer_;  // the end of the inhibit time while an event waits, else the event timer
};

class PdoService {
public:
    explicit PdoService(Node& node);

    void bind();
    void configure();

    // After any PDO's configuration has changed.
    void sort_out();

    // On entering and leaving Operational.
    void start();
    void stop();

    void receive(const Frame& frame);
    void sync(int counter);
    void signal_event(const Entry& entry);

    // Sends what has an event now, rather than from a timer at this same instant.
    void flush();

    [[nodiscard]] const std::deque<Rpdo>& rpdos() const { return rpdos_; }
    [[nodiscard]] const std::deque<Tpdo>& tpdos() const { return tpdos_; }

    // By number from 1; null if the device has no such PDO.
    [[nodiscard]] Tpdo* tpdo(int number);

    // 6423h exists and is 0.
    [[nodiscard]] bool analog_events_disabled() const;

private:
    Node& node_;
    bool running_ = false;
    std::vector<Tpdo*> synchronous_tpdos_;
    std::vector<Rpdo*> synchronous_rpdos_;
    std::vector<Tpdo*> used_tpdos_;
    std::vector<Rpdo*> used_rpdos_;
    std::deque<Rpdo> rpdos_;
    std::deque<Tpdo> tpdos_;
    Timer flush_;
};

}  // namespace canisle::canopen
