// The OTB1C0DM9LP: its CANopen node, the internal bus, and the island's diagnostics.
#pragma once

#include "models/schneider_otb/analog_io.hpp"
#include "models/schneider_otb/special_function.hpp"
#include "sim/island/io_cycle.hpp"

namespace canisle::schneider_otb {

class Head final : public canopen::Device {
public:
    explicit Head(Island& island);

    void frame_received(const Frame& frame) override;
    void module_presence_changed(Slot& slot) override;
    [[nodiscard]] std::string explain(const Frame& frame) const override;
    [[nodiscard]] std::vector<std::string> hints() const override;
    [[nodiscard]] Time next_io_cycle() const override { return cycle_.next_round(); }

private:
    using Reset = canopen::Reset;
    using Incident = canopen::Incident;
    using IndexRange = canopen::IndexRange;

    // head_objects.cpp
    void choose_settings();
    void declare_communication_objects();
    void declare_island_objects();
    void read_mapping_option();
    void follow_rack();
    canopen::Abort restore_saved(std::uint32_t signature);
    void load_parameters(Reset kind) override;
    void load_set(IndexRange range, bool parameters_only);
    void parameters_stored(IndexRange range) override;
    void parameters_erased(IndexRange range) override;
    [[nodiscard]] std::int64_t saves() const;

    // head.cpp
    [[nodiscard]] Duration boot_time(Reset kind) const override;
    void resetting(Reset kind) override;
    void switched_off() override { resetting(Reset::power_on); }
    void parameters_loaded(IndexRange range) override;
    void booted(Reset kind) override;
    void state_changed(NodeState before, canopen::Cause cause) override;
    [[nodiscard]] bool guards_with_error() const;
    void communication_failed(const Incident& incident) override;
    void run_bus();
    void stop_bus();
    void fall_back();
    [[nodiscard]] bool lacks_module() const;
    void gate_outputs();
    void run_cycle();

    // diagnostics.cpp
    void status_changed() override;
    [[nodiscard]] std::optional<canopen::Emergency> emergency_for(const Incident& incident) const override;
    void finish_emergency(Frame& frame) const;
    void download_ended(canopen::Entry& entry, canopen::Abort result) override;
    void diagnose_units();
    void diagnose_unit(int number);
    void report_faults(int number);
    [[nodiscard]] bool has_communication_error() const;
    [[nodiscard]] std::uint32_t status_register() const;

    struct UnitState {
        canopen::Entry* diagnostic = nullptr;
        std::uint16_t last_write = 0;
        bool missing = false;
        bool misconfigured = false;
        bool no_supply = false;
        bool channel_fault = false;
    };

    // What 3200h tells of the communication parameters and of the others.
    enum ParameterSet : std::uint8_t { defaults, saved, modified };

    Duration frame_time_;
    Duration longest_backlog_;
    Time backlog_until_{};
    Timer backlog_gone_;
    IoCycle cycle_;
    Rack rack_;
    DiscreteIo discrete_;
    AnalogIo analog_;
    std::vector<std::unique_ptr<SpecialFunction>> functions_;  // two RFCs, two RVFCs, two generators
    std::vector<UnitState> units_;
    std::map<std::uint16_t, std::vector<std::uint32_t>> mapping_option_;
    canopen::Entry* status_register_ = nullptr;
    bool announces_unit_faults_ = true;
    bool announces_channel_faults_ = false;
    bool bus_runs_ = false;
    std::array<ParameterSet, 2> sets_{};
    Time restoring_until_{};
};

}  // namespace canisle::schneider_otb
