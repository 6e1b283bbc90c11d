#include "models/br2003/controller.hpp"

#include <fmt/core.h>

#include <utility>

#include "models/br2003/commands.hpp"
#include "models/br2003/decoder.hpp"
#include "models/br2003/main_loop.hpp"
#include "models/br2003/network.hpp"
#include "models/br2003/rate_search.hpp"
#include "models/br2003/setup.hpp"

namespace canisle::br2003 {

namespace {

constexpr Duration watchdog_time = 50ms;
constexpr Duration lapse_afterglow = 30s;

class BusController final : public Controller {
public:
    explicit BusController(Island& island);

    void power_on() override;
    void power_off() override;
    void frame_received(const Frame& frame) override;
    void frame_sent(const Frame& frame) override { inputs_.frame_sent(frame); }
    void noise_heard() override;
    void force_state(NodeState state) override;
    [[nodiscard]] bool is_monitoring_frame(const Frame& frame) const override {
        return network_.guard_id() != 0 && frame.id == network_.guard_id() && !frame.extended;
    }
    void module_presence_changed(Slot& /*slot*/) override { backplane_.follow_presence(); }
    void model_fault_changed(Slot& slot, const std::string& name, const Options& keys, bool active) override;

    [[nodiscard]] std::vector<Identifier> identifiers() const override;
    [[nodiscard]] std::vector<Parameter> parameters() const override {
        return (has_booted() ? active_ : decide().parameters).listed();
    }
    [[nodiscard]] std::string explain(const Frame& frame) const override;
    [[nodiscard]] std::vector<std::string> hints() const override;
    [[nodiscard]] Time next_io_cycle() const override { return loop_.next_cycle_end(); }

private:
    enum class Stage : std::uint8_t {
        off,
        booting,
        passive,
        can_failed,
        held_in_reset,
        searching,
        networked
    };

    [[nodiscard]] bool has_booted() const { return stage_ != Stage::off && stage_ != Stage::booting; }
    [[nodiscard]] int switches() const { return static_cast<int>(switches_.value().value); }
    [[nodiscard]] Setup decide() const {
        return decide_setup(switches(), commanded_node_, memory_.load(), rack_);
    }
    [[nodiscard]] ObjectPlan plan_for(const Setup& setup) const {
        return plan_objects(rack_, setup.parameters, setup.node, setup.commands_only, pads_frames_);
    }
    void warn_of_setup() const;
    void halt(Stage stage);
    void restart();
    void finish_boot();
    void join(int bit_rate);
    void follow_network();
    void start_operating();
    void stop_operating();
    void apply_parameters();
    void check_power();
    void show_status();

    Island& island_;
    Clock& clock_;
    Signal& switches_;
    bool pads_frames_;
    Stage stage_ = Stage::off;
    bool operating_ = false;
    bool can_fails_ = false;
    bool watchdog_starves_ = false;
    bool overloaded_ = false;
    int switches_at_boot_ = 0;
    Duration boot_delayed_by_{};
    std::optional<int> commanded_node_;
    std::optional<int> found_rate_;
    Setup setup_;
    Parameters active_;
    Rack rack_;
    ObjectPlan plan_;
    ConfigurationMemory memory_;
    Alarms alarms_;
    Backplane backplane_;
    InputObjects inputs_;
    OutputObjects outputs_;
    MainLoop loop_;
    Commands commands_;
    Network network_;
    std::optional<RateSearch> search_;  // of an EX270
    Timer boot_;
    Timer power_check_;
    Timer afterglow_;
    Timer watchdog_;
    Subscription switches_watch_;
};

BusController::BusController(Island& island)
    : island_(island),
      clock_(island.firmware_clock()),
      switches_(island.head().terminal("switches")),
      pads_frames_(island.options().flag("pad_frames")),
      rack_(island),
      memory_(island, rack_, [this](bool succeeded) { commands_.report_stored(succeeded); }),
      alarms_(island, active_),
      backplane_(
          island, rack_, active_, alarms_, [this] { loop_.wake(); }, [this] { show_status(); }),
      inputs_(island, rack_, backplane_, active_, [this] { loop_.wake(); }),
      outputs_(island, rack_, backplane_, active_, alarms_,
               [this] {
                   afterglow_.start(lapse_afterglow);
                   show_status();
               }),
      loop_(clock_, backplane_, inputs_, outputs_),
      commands_({island, rack_, active_, plan_, setup_.commands_only, memory_, alarms_, backplane_, inputs_,
                 [this] { apply_parameters(); }, [this] { check_power(); }, [this] { restart(); },
                 [this](int node) { commanded_node_ = node; }}),
      network_(
          island, setup_.parameters, plan_, [this] { plan_ = plan_for(setup_); },
          [this] { follow_network(); }),
      boot_(clock_, [this] { finish_boot(); }),
      power_check_(clock_,
                   [this] {
                       overloaded_ = true;
                       alarms_.raise(error::power_budget);
                       show_status();
                   }),
      afterglow_(clock_, [this] { show_status(); }),
      watchdog_(island.scheduler().clock(), [this] { halt(Stage::held_in_reset); }) {
    if (is_ex270(island)) {
        search_.emplace(island, [this](int rate) {
            found_rate_ = rate;
            join(rate);
        });
    }
    switches_.set({static_cast<double>(switch_position(island.node(), island.bit_rate().value_or(0)))});
    switches_watch_ = switches_.on_change([this] { show_status(); });
    warn_of_setup();
}

void BusController::warn_of_setup() const {
    const Setup setup = decide();
    if (setup.passive) {
        island_.warn(
            fmt::format("node number {} needs a configuration memory with valid parameters; without one the "
                        "controller stays passive",
                        island_.node()));
    }
    for (const std::string& omission : plan_for(setup).omissions) island_.warn("the " + omission);
}

void BusController::power_on() {
    if (Signal* dc_ok = island_.own_signals().find_terminal("led.dc_ok")) dc_ok->set_text("on");
    restart();
}

void BusController::power_off() {
    commanded_node_.reset();
    found_rate_.reset();
    halt(Stage::off);
}

void BusController::halt(Stage stage) {
    stage_ = stage;
    stop_operating();
    network_.stop();
    if (search_) search_->stop();
    memory_.interrupt();
    boot_.stop();
    watchdog_.stop();
    island_.chip().stop();
    backplane_.switch_power(false);
    if (stage != Stage::off)
        island_.set_state(stage == Stage::booting ? NodeState::booting : NodeState::stopped);
    show_status();
}

void BusController::restart() {
    halt(Stage::booting);
    alarms_.forget();
    if (watchdog_starves_) watchdog_.start(watchdog_time);
    boot_delayed_by_ = island_.faults().boot_delay;
    boot_.start(island_.options().duration("boot_time") + boot_delayed_by_);
}

void BusController::finish_boot() {
    if (const Duration delay = island_.faults().boot_delay; delay > boot_delayed_by_)
        return boot_.start(delay - std::exchange(boot_delayed_by_, delay));
    switches_at_boot_ = switches();
    rack_.survey();
    const std::string& undefined = island_.options().text("undefined_bits");
    backplane_.switch_power(true, undefined == "random"
                                      ? static_cast<Word16>(island_.head().timing().random().next())
                                  : undefined == "ones" ? 0xFFFF
                                                        : 0);
    setup_ = decide();
    active_ = setup_.parameters;
    plan_ = plan_for(setup_);
    if (setup_.passive || can_fails_) return halt(setup_.passive ? Stage::passive : Stage::can_failed);
    backplane_.apply_parameters();
    if (!search_) return join(setup_.bit_rate);

    stage_ = Stage::searching;
    search_->start(found_rate_.value_or(setup_.bit_rate));
}

void BusController::join(int bit_rate) {
    stage_ = Stage::networked;
    active_.set(P::bit_rate, 0,
                static_cast<std::uint32_t>(std::find(bit_rates.begin(), bit_rates.end(), bit_rate) -
                                           bit_rates.begin()));
    island_.chip().start(bit_rate);
    network_.start(setup_.node);
}

void BusController::follow_network() {
    const Network::State state = network_.state();
    const bool operates = state == Network::State::operating;
    if (operates != operating_) operates ? start_operating() : stop_operating();
    if (operates) {
        std::vector<std::uint32_t> ids(telegram::master_ids.begin(), telegram::master_ids.end());
        ids.push_back(network_.guard_id());
        for (const CanObject& object : plan_.objects) {
            if (object.is_output() || object.kind == CanObject::Kind::request) ids.push_back(object.id);
        }
        island_.chip().accept_only(std::move(ids));
    } else {
        island_.chip().accept_all();
    }
    island_.set_state(operates && !setup_.commands_only   ? NodeState::operational
                      : state == Network::State::prepared ? NodeState::stopped
                                                          : NodeState::preop);
    show_status();
}

void BusController::start_operating() {
    operating_ = true;
    alarms_.start(plan_.alarm());
    commands_.start();
    backplane_.start();
    inputs_.start(plan_);
    outputs_.start(plan_);
    loop_.start(rack_.io_cycle());
    check_power();
}

void BusController::stop_operating() {
    operating_ = overloaded_ = false;
    loop_.stop();
    inputs_.stop();
    outputs_.stop();
    backplane_.stop();
    commands_.stop();
    alarms_.stop();
    power_check_.stop();
    afterglow_.stop();
}

// Parameters 11 to 28 act at once. The others are read only while booting.
void BusController::apply_parameters() {
    for (int address = 1; address <= rack_.size(); ++address) {
        if (rack_.port(address) != nullptr && !rack_.port(address)->has_inputs())
            active_.set(P::output_mask, address - 1, 0xFF);
    }
    backplane_.apply_parameters();
    inputs_.apply_parameters();
    outputs_.apply_parameters();
    check_power();
}

void BusController::check_power() {
    const Duration time = rack_.time_to_overload();
    if (time == never) {
        power_check_.stop();
        if (overloaded_) {
            overloaded_ = false;
            show_status();
        }
    } else if (!overloaded_ && !power_check_.running()) {
        power_check_.start(time);
    }
}

void BusController::frame_received(const Frame& frame) {
    if (stage_ == Stage::searching) return search_->frame_received();
    if (stage_ != Stage::networked || frame.extended) return;
    if (operating_ && !frame.remote) {
        if (frame.id == plan_.request().id) return commands_.receive(frame);
        if (outputs_.receive(frame)) return loop_.wake();
    }
    network_.receive(frame);
}

void BusController::noise_heard() {
    if (stage_ == Stage::searching) search_->noise_heard();
}

void BusController::force_state(NodeState state) {
    if (state == NodeState::booting) return restart();
    if (stage_ != Stage::networked) return;
    using State = Network::State;
    network_.force(state == NodeState::operational ? State::operating
                   : state == NodeState::stopped   ? State::prepared
                                                   : State::disconnected);
}

void BusController::model_fault_changed(Slot& slot, const std::string& name, const Options& /*keys*/,
                                        bool active) {
    if (name == "watchdog") {
        if (std::exchange(watchdog_starves_, active) == active) return;
        watchdog_.start(active && island_.powered() ? watchdog_time : never);
    } else if (name == "can_init_error") {
        can_fails_ = active;
    } else if (name == "memory_write_error") {
        memory_.set_worn_out(active);
    } else if (name == "overspeed") {
        backplane_.set_overspeed(slot, active);
    } else {
        backplane_.set_trouble(slot,
                               name == "converter_error" ? Trouble::converter_error
                               : name == "inactive"      ? Trouble::inactive
                               : name == "type_changed"  ? Trouble::type_changed
                                                         : Trouble::communication_error,
                               active);
    }
}

void BusController::show_status() {
    const auto pattern = [&] {
        if (stage_ == Stage::off) return "off";
        if (stage_ == Stage::held_in_reset) return "red";
        if (stage_ == Stage::passive) return "red_single_pulse";
        if (stage_ == Stage::can_failed) return "red_double_pulse";
        if (!operating_) return "green_blinking";
        if (switches() != switches_at_boot_) return "red_blinking";
        if (overloaded_) return "orange_double_pulse";
        if (backplane_.has_supply_alarm()) return "orange_blinking";
        if (backplane_.has_output_fault()) return "orange";
        return outputs_.has_lapsed() || afterglow_.running() ? "green_double_pulse" : "green";
    };
    island_.led("status").set_text(pattern());
}

std::vector<Identifier> BusController::identifiers() const {
    const Setup setup = has_booted() ? setup_ : decide();
    std::vector<Identifier> list;
    if (setup.passive) return list;
    const ObjectPlan plan = has_booted() ? plan_ : plan_for(setup);
    for (const CanObject& object : plan.objects) {
        if (object.id != 0) list.push_back(identify(object, rack_));
    }
    if (network_.guard_id() != 0)
        list.push_back({network_.guard_id(), Identifier::Kind::guarding, true, "life guarding"});
    return list;
}

std::string BusController::explain(const Frame& frame) const {
    if (frame.extended) return {};
    if (is_monitoring_frame(frame)) return telegram::describe_guarding(frame);
    for (const CanObject& object : plan_.objects) {
        if (object.id != 0 && object.id == frame.id) return describe_frame(object, frame);
    }
    // Identifier 0 is CANopen's too.
    const auto message = frame.id != 0 || network_.state() >= Network::State::preparing
                             ? telegram::decode(frame)
                             : std::nullopt;
    return message ? telegram::describe(*message) : std::string{};
}

std::vector<std::string> BusController::hints() const {
    switch (stage_) {
        case Stage::passive:
            return {
                "it is passive, since node numbers 0 and 33 to 63 need a configuration memory with valid "
                "parameters"};
        case Stage::can_failed: return {"its CAN chip failed to start; only a power cycle helps"};
        case Stage::held_in_reset: return {"its watchdog holds it in reset; only a power cycle helps"};
        case Stage::searching:
            return {"it only listens until it has received a frame at one of its bit rates"};
        case Stage::networked: break;
        default: return {};
    }
    if (!operating_) return {network_.hint()};
    std::vector<std::string> list;
    if (setup_.commands_only)
        list.emplace_back(
            "its configuration memory is for another rack or node number, so only commands and alarms work");
    if (commands_.has_unactivated_parameters())
        list.emplace_back("parameters were written to its buffer, but not activated with command 12");
    for (const std::string& omission : plan_.omissions) list.push_back("the " + omission);
    for (const CanObject& object : plan_.objects) {
        if (object.id == 0)
            list.push_back("the " + describe(object) +
                           " have no identifier: above node 32 the directory or a DBT master must give one");
    }
    for (int address = 1; address <= rack_.size(); ++address) {
        if (rack_.port(address) != nullptr && rack_.port(address)->shares_pins() &&
            active_.get(P::output_mask, address - 1) == 0) {
            list.push_back(rack_.built(address).slot->path() +
                           " has only inputs until command 4 sets an output mask");
        }
        for (int position = 1; position <= positions; ++position) {
            const ScrewIn* unit = backplane_.unit(address, position);
            if (unit != nullptr && !unit->hint().empty())
                list.push_back(unit->slot().path() + " " + unit->hint());
        }
    }
    return list;
}

}  // namespace

std::unique_ptr<Controller> build_controller(Island& island) {
    return std::make_unique<BusController>(island);
}

}  // namespace canisle::br2003
