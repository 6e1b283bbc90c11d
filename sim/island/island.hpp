// One node on the cable: what every family has in common, and all that a Controller may use. It switches the
// controller with the supply, and stands between it and the chip, where the node's faults act.
#pragma once

#include <memory>
#include <optional>

#include "sim/can/cable.hpp"
#include "sim/island/memory.hpp"
#include "sim/island/node_faults.hpp"
#include "sim/island/slot.hpp"

namespace canisle {

// Something that the master did wrong.
struct Mistake {
    Time time{};
    int node = 0;
    std::string rule;  // a short fixed name, such as "outputs-too-rare"
    std::string text;
};

// What the islands of one simulation share.
struct Site {
    Field& field;
    Cable& cable;
    Random random;
    Notifier<const std::string&> warnings{};
    Notifier<const Mistake&> mistakes{};
};

// PATH.can_state, PATH.tec and PATH.rec.
class ChipSignals {
public:
    explicit ChipSignals(TerminalBlock& block);
    void show(const Chip& chip);

private:
    Signal* state_;
    Signal* tec_;
    Signal* rec_;
};

class Island final : private Chip::Client {
public:
    struct Plan {
        std::string name;
        int node = 1;
        int bit_rate = 0;  // 0 to search
        bool bit_rate_given = false;
        bool powered = true;
        Slot::Plan head;
    };

    // `position` counts along the cable, from 1. Power comes at time 0, behind the script's first steps.
    Island(Site& site, const Plan& plan, int position);
    ~Island() override;

    [[nodiscard]] const std::string& name() const { return own_.path(); }

    // As set on the switches.
    [[nodiscard]] int node() const { return node_; }

    // One of ControllerSpec::bit_rates; nothing if the controller is to search.
    [[nodiscard]] std::optional<int> bit_rate() const {
        return bit_rate_ == 0 ? std::nullopt : std::optional{bit_rate_};
    }

    // False if the scenario left the rate out, so that it follows the bus's.
    [[nodiscard]] bool bit_rate_given() const { return bit_rate_given_; }

    // Slot 0: the controller's model, options and own I/O. Its modules() are the rack.
    [[nodiscard]] Slot& head() { return head_; }
    [[nodiscard]] const Slot& head() const { return head_; }
    [[nodiscard]] const Options& options() const { return head_.options(); }

    // ISLAND.state, ISLAND.supply, ISLAND.led.NAME and the chip's signals.
    [[nodiscard]] const TerminalBlock& own_signals() const { return own_; }
    [[nodiscard]] Signal& led(const std::string& name) const { return own_.terminal("led." + name); }

    [[nodiscard]] Field& field() const { return site_.field; }
    [[nodiscard]] Scheduler& scheduler() const { return site_.field.scheduler; }
    [[nodiscard]] Clock& firmware_clock() { return firmware_clock_; }
    [[nodiscard]] Memory& memory() { return memory_; }
    [[nodiscard]] NodeFaults& faults() { return faults_; }
    [[nodiscard]] Controller& controller() const { return *controller_; }

    // For starting, filtering and status. Firmware sends through send().
    [[nodiscard]] Chip& chip() { return chip_; }
    [[nodiscard]] const Chip& chip() const { return chip_; }

    // False if the chip's queue is full or the chip is not on the bus.
    bool send(const Frame& frame);

    // A frame from the script, as if this island sent it.
    bool inject(const Frame& frame) { return chip_.send(frame, injected_tag); }

    [[nodiscard]] NodeState state() const { return state_; }
    void set_state(NodeState state);
    [[nodiscard]] bool powered() const { return powered_; }

    // For what can be built but is wrong. `slot` gives the place; the default is the island.
    void warn(const std::string& text, const Slot* slot = nullptr) const;
    void warn_as_is(const std::string& text) const { site_.warnings.notify(text); }  // names its own place

    // For a mistake of the master's that only the model can know. The monitor finds CANopen's by itself.
    void report_mistake(std::string rule, std::string text) const;

    // The faults that need no help from the controller.
    void set_power_lost(bool lost);
    void set_hung(bool hung);
    void set_guarding_lost(bool lost) { guarding_lost_ = lost; }

private:
    static constexpr std::uint32_t injected_tag = 1;

    void frame_received(const Frame& frame) override;
    void frame_sent(const Frame& frame, std::uint32_t tag) override;
    void can_status_changed(CanStatus before) override;
    void can_counters_changed() override { chip_signals_.show(chip_); }
    void noise_heard() override;

    [[nodiscard]] bool supply_is_good() const;
    void follow_supply();
    void switch_off();

    bool powered_ = false;
    bool power_lost_ = false;
    bool hung_ = false;
    bool guarding_lost_ = false;
    NodeState state_ = NodeState::off;
    Site& site_;
    int node_;
    int bit_rate_;
    bool bit_rate_given_;
    TerminalBlock own_;
    ChipSignals chip_signals_;
    Slot head_;
    Clock firmware_clock_;
    Chip chip_;
    Memory memory_;
    NodeFaults faults_;
    Signal* state_signal_ = nullptr;
    Signal* supply_ = nullptr;
    CanStatus status_before_hang_;
    std::vector<Frame> sent_during_hang_;
    Timer first_power_;
    Timer ride_through_;
    Subscription supply_watch_;
    std::unique_ptr<Controller> controller_;
};

// The signals that every island with this controller has, LEDs included.
std::vector<TerminalSpec> island_terminals(const ControllerSpec& controller);

}  // namespace canisle
