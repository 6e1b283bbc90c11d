// The node's way into the network, by the manual's "Start Behavior": it announces itself, finds out whether
// there is an NMT master, lets a DBT master give out identifiers, and guards the master's life.
#pragma once

#include "models/br2003/objects.hpp"
#include "models/br2003/telegrams.hpp"

namespace canisle::br2003 {

class Network {
public:
    using State = telegram::State;

    // The DBT dialogue changes `plan`; `renew_plan` takes it back to the fixed identifiers. `changed` tells
    // that state() or guard_id() differs.
    Network(Island& island, const Parameters& parameters, ObjectPlan& plan, std::function<void()> renew_plan,
            std::function<void()> changed);

    void start(int module_id);
    void stop();
    void receive(const Frame& frame);

    // As if a master had brought it there.
    void force(State state);

    [[nodiscard]] State state() const { return state_; }

    // 0 unless a class 2 master has given one.
    [[nodiscard]] std::uint32_t guard_id() const { return guard_id_; }

    // Why it is not operating; empty if it is.
    [[nodiscard]] std::string hint() const;

private:
    void enter(State state);
    void announce();
    void send(const telegram::Telegram& message) { island_.send(telegram::encode(message)); }
    void take(const telegram::IdentifyRemoteNodes& message);
    void take(const telegram::Select& message);
    void take(const telegram::Assign& message);
    void take(const telegram::Prepare& message);
    void take(const telegram::Control& message);
    void take(const telegram::ObjectAnswer& message);
    template <class FromAnotherNode>
    void take(const FromAnotherNode& /*message*/) {}
    void request_object();
    void finish_preparing();
    void answer_guarding();

    Island& island_;
    const Parameters& parameters_;
    ObjectPlan& plan_;
    std::function<void()> renew_plan_;
    std::function<void()> changed_;
    State state_ = State::disconnected;
    int module_id_ = 0;
    int node_ = 0;  // as the master calls it; 0 in class 0
    bool has_master_ = false;
    bool selected_ = false;
    std::size_t next_object_ = 0;
    bool second_half_ = false;
    std::uint32_t guard_id_ = 0;
    Duration life_time_{};
    bool toggle_ = true;
    Timer announcement_;
    Timer class_0_;
    Timer dbt_timeout_;
    Timer life_;
};

}  // namespace canisle::br2003
