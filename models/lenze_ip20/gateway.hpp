// The CANopen node of a gateway or a compact station, in either protocol.
#pragma once

#include "models/lenze_ip20/coding_switch.hpp"
#include "models/lenze_ip20/process_image.hpp"

namespace canisle::lenze_ip20 {

class Gateway final : public canopen::Device {
public:
    Gateway(Island& island, const StationType& station);

    void frame_sent(const Frame& frame) override;
    void can_status_changed(CanStatus before) override;
    void module_presence_changed(Slot& slot) override;
    void model_fault_changed(Slot& slot, const std::string& name, const Options& keys, bool active) override;
    [[nodiscard]] std::vector<Identifier> identifiers() const override;
    [[nodiscard]] std::string explain(const Frame& frame) const override;
    [[nodiscard]] std::vector<std::string> hints() const override;
    [[nodiscard]] Time next_io_cycle() const override;
    [[nodiscard]] std::optional<std::string> data_sheet(bool configured) const override;

private:
    using Abort = canopen::Abort;
    using Entry = canopen::Entry;
    using Incident = canopen::Incident;
    using IndexRange = canopen::IndexRange;
    using Reset = canopen::Reset;

    // gateway_objects.cpp
    void choose_settings();
    void declare_communication_objects();
    void declare_pdos();
    void declare_vendor_objects();
    void fit_data_sheet_to_rack();
    void set_protocol(Protocol protocol);
    void scan_rack();
    Abort check_download(const Entry& entry) override;
    void download_ended(Entry& entry, Abort result) override;

    // gateway_storage.cpp
    void load_parameters(Reset kind) override;
    void load_stored(Reset kind);
    void load_protocol_defaults();
    void keep_entered_value(const Entry& entry);
    void parameters_stored(IndexRange range) override;
    void parameters_erased(IndexRange range) override;
    void restore_factory_setting();
    [[nodiscard]] std::optional<Protocol> wanted_protocol() const;

    // gateway.cpp
    [[nodiscard]] Duration boot_time(Reset kind) const override;
    [[nodiscard]] std::optional<int> bit_rate() const override { return switch_.bit_rate(); }
    [[nodiscard]] Reset plain_reset() const;
    void resetting(Reset kind) override;
    void switched_off() override;
    void parameters_loaded(IndexRange range) override;
    void booted(Reset kind) override;
    void nmt_command(std::uint8_t command) override;
    void state_changed(NodeState before, canopen::Cause cause) override;
    void communication_failed(const Incident& /*incident*/) override { image_.fall_back(); }
    void follow_error_behaviour(int value) override;
    void rpdo_received(int number, const Frame& frame) override;
    void rpdo_overdue(int number);
    void stop_watchdogs();
    void set_heartbeat(bool wanted);
    void watch_passive_chip();
    void restart_passive_chip();

    // diagnostics.cpp
    [[nodiscard]] std::optional<canopen::Emergency> emergency_for(const Incident& incident) const override;
    void incident_began(const Incident& incident) override;
    void incident_ended(const Incident& incident) override;
    void status_changed() override;
    void report_boot(Reset kind);
    void report_module(std::size_t place);
    void report_lost_module();
    void report_overdue_rpdo(int number, bool active);
    void report_mapping_error(const Entry& entry);
    void clear_timeouts();

    Rack rack_;
    ProcessImage image_;
    CodingSwitch switch_;
    Protocol protocol_;
    std::size_t found_ = 0;                    // places, at the last initialisation
    std::optional<std::size_t> found_before_;  // at the one before, unless power was lost since
    std::optional<std::size_t> lost_;          // the place where the backplane has broken since
    bool memory_is_broken_ = false;
    bool memory_failed_ = false;
    mutable bool writes_data_sheet_ = false;
    int wanted_mapping_count_ = 0;
    std::vector<std::uint8_t> alarms_;  // the diagnostic byte last reported, by place
    std::deque<Timer> rpdo_watchdogs_;
    std::vector<const Entry*> rpdo_times_;
    Timer short_circuit_;
    Timer loss_noticed_;
    Time booted_at_{};
    std::size_t queue_depth_;
    bool silent_while_passive_;
    std::uint64_t lost_before_passive_ = 0;
    Duration passive_time_;
    Timer passive_too_long_;
};

}  // namespace canisle::lenze_ip20
