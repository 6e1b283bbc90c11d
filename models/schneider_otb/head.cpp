// The head's life: boot, NMT states, the internal bus and the fallback.
#include "models/schneider_otb/head.hpp"

#include <algorithm>

#include "models/schneider_otb/counters.hpp"
#include "models/schneider_otb/pulse_generator.hpp"

namespace canisle::schneider_otb {

namespace {

constexpr std::uint32_t receive_overrun_key = 0x6101;
constexpr std::size_t first_very_fast_counter = 2;
constexpr std::size_t first_generator = 4;
constexpr unsigned reflex_pins = 0x3C;

bool is_valid_address(int node) { return node >= 1 && node <= 127; }

}  // namespace

Head::Head(Island& island)
    : Device(island),
      frame_time_(island.options().duration("frame_time")),
      longest_backlog_(frame_time_ * island.options().integer("receive_queue")),
      backlog_gone_(clock(),
                    [this] {
                        emcy().clear(receive_overrun_key);
                        status_changed();
                    }),
      cycle_(clock(), [this] { run_cycle(); }),
      rack_(island, dictionary()),
      discrete_(*this, rack_, [this] { cycle_.request(); }),
      analog_(*this, rack_, [this] { cycle_.request(); }),
      units_(rack_.units()) {
    if (!is_valid_address(island.node()))
        island.warn("the address " + std::to_string(island.node()) +
                    " is prohibited, so the island stays mute");
    const SpecialFunction::Context context{*this, discrete_, [this] { cycle_.request(); }};
    for (const int sub : {1, 2}) functions_.push_back(std::make_unique<FastCounter>(context, sub));
    for (const int sub : {1, 2}) functions_.push_back(std::make_unique<VeryFastCounter>(context, sub));
    for (const int sub : {1, 2}) functions_.push_back(std::make_unique<PulseGenerator>(context, sub));
    choose_settings();
    declare_communication_objects();
    declare_island_objects();
    read_mapping_option();
    follow_rack();
    bind_services();
}

void Head::frame_received(const Frame& frame) {
    const Time now = clock().now();
    if (backlog_until_ - now >= longest_backlog_ && frame_time_ > 0ns) {
        emcy().raise(receive_overrun_key, {0x6101, 0x10});
        status_changed();
        return backlog_gone_.start_at(backlog_until_);
    }
    backlog_until_ = std::max(backlog_until_, now) + frame_time_;
    if (backlog_gone_.running()) backlog_gone_.start_at(backlog_until_);
    Device::frame_received(frame);
}

Duration Head::boot_time(Reset kind) const {
    return is_valid_address(node_id()) ? Device::boot_time(kind) : never;
}

void Head::resetting(Reset kind) {
    backlog_until_ = restoring_until_ = {};
    backlog_gone_.stop();
    stop_bus();
    if (kind == Reset::communication) return;
    for (const auto& function : functions_) function->clear();
    discrete_.mute_functions(0);
    for (UnitState& unit : units_) unit = {unit.diagnostic};
    if (kind != Reset::power_on) return;
    cycle_.stop();
    discrete_.follow_presence();
    analog_.follow_presence();
    if (island().powered()) cycle_.start(clock().now(), island().options().duration("io_cycle"));
}

void Head::parameters_loaded(IndexRange range) {
    if (!range.contains(0x2000)) return;
    discrete_.load();
    analog_.load();
    for (const auto& function : functions_) function->take_parameters();
}

void Head::booted(Reset /*kind*/) { run_cycle(); }

// "Internal Bus Management". After an error the bus runs on, or a fallback value of 1 could never show.
void Head::state_changed(NodeState before, canopen::Cause cause) {
    if (state() == NodeState::operational) {
        dictionary().at(0x3300).set(0);
        return run_bus();
    }
    if (cause != canopen::Cause::command) return;
    if (before == NodeState::operational || state() == NodeState::stopped) stop_bus();
    if (before == NodeState::operational && state() == NodeState::preop)
        discrete_.mute_functions(reflex_pins);
    if (state() != NodeState::stopped) return;
    for (std::size_t i = first_very_fast_counter; i < first_generator; ++i) functions_[i]->fall_back();
}

void Head::run_bus() {
    bus_runs_ = true;
    discrete_.mute_functions(0);
    analog_.send_parameters();
    gate_outputs();
}

void Head::stop_bus() {
    bus_runs_ = false;
    gate_outputs();
    discrete_.outputs().switch_off();
    analog_.outputs().switch_off();
    for (std::size_t i = first_generator; i < functions_.size(); ++i) functions_[i]->fall_back();
}

bool Head::lacks_module() const {
    return std::any_of(units_.begin(), units_.end(), [](const UnitState& unit) { return unit.missing; });
}

void Head::gate_outputs() {
    using Kind = Incident::Kind;
    const bool blocked = !bus_runs_ || lacks_module() ||
                         (has_incident(Kind::life_guarding) && guards_with_error()) ||
                         has_incident(Kind::heartbeat) || has_incident(Kind::bus_off);
    discrete_.outputs().set_blocked(blocked);
    analog_.outputs().set_blocked(blocked);
}

// "Reliable Operation": with a factor of 1 it leaves Operational without raising an error.
bool Head::guards_with_error() const { return dictionary().at(0x100D).raw() != 1; }

void Head::communication_failed(const Incident& /*incident*/) {
    fall_back();
    for (const auto& function : functions_) function->fall_back();
}

void Head::fall_back() {
    if (!bus_runs_) return;
    discrete_.outputs().fall_back();
    analog_.outputs().fall_back();
}

void Head::module_presence_changed(Slot& /*slot*/) {
    discrete_.follow_presence();
    analog_.follow_presence();
    cycle_.request();
}

void Head::run_cycle() {
    discrete_.exchange();
    analog_.exchange();
    if (state() < NodeState::preop) return;
    for (const auto& function : functions_) function->report_events();
    diagnose_units();
    pdos().flush();
}

std::vector<std::string> Head::hints() const {
    if (!is_valid_address(node_id())) return {"its address is prohibited, so it stays mute"};
    std::vector<std::string> list = Device::hints();
    if (state() < NodeState::preop) return list;
    if (!bus_runs_)
        list.emplace_back(
            "its internal bus is stopped, so outputs stay 0 until written after the next start");
    if (lacks_module()) list.emplace_back("a module is missing, so all outputs keep their fallback values");
    analog_.add_hints(list);
    return list;
}

}  // namespace canisle::schneider_otb
