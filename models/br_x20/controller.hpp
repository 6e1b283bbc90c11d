// The X20 and X67 bus controllers, which share their firmware.
#pragma once

#include <set>

#include "models/br_x20/module_objects.hpp"
#include "models/br_x20/node_switch.hpp"

namespace canisle::br_x20 {

class BusController final : public canopen::Device {
public:
    explicit BusController(Island& island);

    void frame_received(const Frame& frame) override;
    void frame_sent(const Frame& frame) override;
    void module_presence_changed(Slot& slot) override { link_.presence_changed(slot); }
    [[nodiscard]] std::vector<Identifier> identifiers() const override;
    [[nodiscard]] std::string explain(const Frame& frame) const override;
    [[nodiscard]] std::vector<std::string> hints() const override;
    [[nodiscard]] Time next_io_cycle() const override { return link_.cycle().next_round(); }

private:
    using Abort = canopen::Abort;
    using Reset = canopen::Reset;
    using Incident = canopen::Incident;
    using IndexRange = canopen::IndexRange;

    // controller.cpp
    void resetting(Reset kind) override;
    void switched_off() override;
    [[nodiscard]] Duration boot_time(Reset kind) const override;
    [[nodiscard]] Duration start_delay() const;
    [[nodiscard]] std::optional<int> bit_rate() const override { return switch_.bit_rate(); }
    void load_parameters(Reset kind) override;
    void parameters_loaded(IndexRange range) override;
    void booted(Reset kind) override;
    [[nodiscard]] bool starts_itself() const override;
    [[nodiscard]] bool may_enter(NodeState state) const override;
    void state_changed(NodeState before, canopen::Cause cause) override;
    void communication_failed(const Incident& /*incident*/) override { link_.fall_back(); }
    void module_appeared();
    void leave_operational();
    void load_manufacturer_area();
    void configure_modules();
    void prepare_for_request(const Frame& frame);

    // controller_objects.cpp
    void choose_settings();
    void declare_communication_objects();
    void declare_settings();
    void declare_statistics();
    void declare_rack_objects();
    void apply_bus_settings();

    // flash.cpp
    void declare_save_commands();
    void declare_program_objects();
    Abort check_download(const canopen::Entry& entry) override;
    void download_ended(canopen::Entry& entry, Abort result) override;
    void provide_stored_entries();
    [[nodiscard]] bool differs_from_flash(IndexRange range) const;
    Abort save_and_reboot(U32 signature, const std::vector<IndexRange>& ranges);
    void store_modules();
    void take_firmware(bool is_bootable);
    void show_firmware_version();
    void take_configuration(const Bytes& file);
    Abort write_configured(ObjectAddress address, std::span<const U8> bytes);

    // indications.cpp
    [[nodiscard]] std::optional<canopen::Emergency> emergency_for(const Incident& incident) const override;
    void finish_emergency(Frame& frame, const canopen::Emergency& cause) const;
    void status_changed() override;
    [[nodiscard]] std::string_view module_pattern() const;
    void set_module_error(bool error);
    void dim_txd();

    Link link_;
    ModuleObjects module_objects_;
    NodeSwitch switch_;
    std::set<ObjectAddress> written_;  // since the last restart
    Time earliest_start_{};
    Time rpdos_blocked_until_{};
    Timer firmware_download_;  // runs while one is under way
    Timer txd_lit_;
    Time last_sent_at_{};
    std::int64_t cycles_offset_ = 0;
    bool module_error_ = false;
};

}  // namespace canisle::br_x20
