// A CANopen device as an island's controller: the NMT slave, and the services under it.
//
// A model's constructor fills in settings(), declares its dictionary (see standard_objects.hpp) and ends with
// bind_services(). Each service then attaches to whichever of its standard objects exist, with their defaults
// and access as declared. The model adds its behaviour by hooks on entries, and by overriding the virtual
// functions here and in Node. A boot runs:
//
//     resetting()  ...boot time, bit rate search...  load_parameters()  parameters_loaded()
//     boot_up_message()  state_changed() to preop  booted()  starts_itself()
#pragma once

#include <deque>

#include "models/canopen/emcy.hpp"
#include "models/canopen/guarding.hpp"
#include "models/canopen/heartbeat.hpp"
#include "models/canopen/pdo.hpp"
#include "models/canopen/sdo_server.hpp"
#include "models/canopen/store.hpp"
#include "models/canopen/sync.hpp"

namespace canisle::canopen {

enum class Reset : std::uint8_t {
    power_on,       // also a restart by software; only this one searches the bit rate anew
    node,           // NMT 81h
    communication,  // NMT 82h
    keeping_values  // as `node`, but the dictionary stays as it is
};

// Why the state changed.
enum class Cause : std::uint8_t { command, error, reset };

class Device : public Controller, public Node {
public:
    explicit Device(Island& island);

    void power_on() final { reset(Reset::power_on); }
    void power_off() final;
    void frame_received(const Frame& frame) override;
    void frame_sent(const Frame& frame) override;
    void can_status_changed(CanStatus before) override;
    void noise_heard() override;
    void force_state(NodeState state) override;

    [[nodiscard]] bool is_monitoring_frame(const Frame& frame) const override;
    [[nodiscard]] std::vector<Identifier> identifiers() const override;
    [[nodiscard]] std::vector<Parameter> parameters() const override;
    [[nodiscard]] std::string object_name(std::uint16_t index, std::uint8_t sub) const override;
    [[nodiscard]] std::vector<std::string> hints() const override;
    [[nodiscard]] std::optional<std::string> data_sheet(bool configured) const override;

    [[nodiscard]] PdoService& pdos() { return pdos_; }
    [[nodiscard]] const PdoService& pdos() const { return pdos_; }
    [[nodiscard]] EmcyProducer& emcy() { return emcy_; }
    [[nodiscard]] const EmcyProducer& emcy() const { return emcy_; }
    [[nodiscard]] ParameterStore& store() { return store_; }

    void signal_event(const Entry& entry) final { pdos_.signal_event(entry); }

    // Sets the entry, and signals an event if that changes it.
    void publish(Entry& entry, std::int64_t value);

    // To `preop`, `operational` or `stopped`. Does nothing while the node is off or boots.
    void enter(NodeState state, Cause cause);
    void reset(Reset kind);

    // For a write hook: the reset comes once the SDO reply has left.
    void reset_after_reply(Reset kind);

    // The services and the model take over values that were changed behind the hooks' back.
    void reconfigure(IndexRange range);

    // Does what that sub-index of 1029h says; without one, as for the value 0.
    void apply_error_behaviour(int sub);

    [[nodiscard]] bool has_incident(Incident::Kind kind) const;
    [[nodiscard]] bool is_searching() const { return search_ && search_->running(); }

    // The indicator patterns of CiA 303-3: "off", "flickering", "blinking", "single_flash", "double_flash",
    // "triple_flash" or "on".
    [[nodiscard]] std::string_view run_pattern() const;
    [[nodiscard]] std::string_view error_pattern() const;

protected:
    void bind_services();

    // The services have stopped, the chip is off and the state is `booting`.
    virtual void resetting(Reset /*kind*/) {}
    virtual void switched_off() {}

    // From the settings. `never` holds the node until the next reset(), or finish_booting_in().
    [[nodiscard]] virtual Duration boot_time(Reset kind) const;
    void finish_booting_in(Duration time);

    // The island's; nothing makes it search.
    [[nodiscard]] virtual std::optional<int> bit_rate() const { return island().bit_rate(); }

    // Puts the dictionary's values in place: stored ones, else the defaults. A model whose defaults depend on
    // what it finds at boot sets them here, and then calls this.
    virtual void load_parameters(Reset kind);

    // Values in that range have changed without their hooks.
    virtual void parameters_loaded(IndexRange /*range*/) {}

    [[nodiscard]] virtual std::optional<Frame> boot_up_message() const;

    // The place to raise errors that have outlasted the reset.
    virtual void booted(Reset /*kind*/) {}

    // 1F80h is 8.
    [[nodiscard]] virtual bool starts_itself() const;

    // An NMT command for this node.
    virtual void nmt_command(std::uint8_t command);
    [[nodiscard]] virtual bool may_enter(NodeState /*state*/) const { return true; }

    // To `preop`, `operational` or `stopped`. PDOs have stopped already, or start right afterwards.
    virtual void state_changed(NodeState /*before*/, Cause /*cause*/) {}

    // The state, the bit rate search or an incident has changed: time to set the LEDs.
    virtual void status_changed() {}

    // Raises emergency_for(); after a failure of communication also calls communication_failed(), and follows
    // 1029h. A length error begins anew with each wrong frame.
    virtual void incident_began(const Incident& incident);

    // Clears its emergency.
    virtual void incident_ended(const Incident& incident);

    // CiA 301's codes; nothing for an incident that is not reported.
    [[nodiscard]] virtual std::optional<Emergency> emergency_for(const Incident& incident) const;

    // Guarding, a heartbeat or the bus has failed: time for the outputs' fallback.
    virtual void communication_failed(const Incident& /*incident*/) {}

    // 0 Pre-operational, 1 no change, 2 Stopped. A model with more values accepts them in its own 1029h.
    virtual void follow_error_behaviour(int value);

private:
    void identifiers_changed() final;
    void report(const Incident& incident, bool active) final;
    void stop_services();
    void configure_services();
    void end_boot_time();
    void find_bit_rate();
    void come_up();
    void serve_sdo(const Frame& frame);

    SyncService sync_;
    PdoService pdos_;
    EmcyProducer emcy_;
    Guarding guarding_;
    Heartbeat heartbeat_;
    ParameterStore store_;
    std::deque<SdoServer> sdo_servers_;
    std::vector<Incident> incidents_;
    std::optional<BitRateSearch> search_;
    std::optional<int> found_rate_;
    Reset reset_kind_ = Reset::power_on;
    std::optional<Reset> wanted_reset_;
    Duration boot_delayed_by_{};
    Timer boot_;
    Timer late_reset_;
};

}  // namespace canisle::canopen
