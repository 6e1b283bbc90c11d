// The RDIO 8/24-0,5 as a node of an early CANopen: no heartbeat, no identity, no storing, and expedited SDO
// only.
#pragma once

#include "models/berghof_rdio/power_control.hpp"
#include "models/canopen/device.hpp"
#include "models/canopen/digital_io.hpp"
#include "sim/island/io_cycle.hpp"

namespace canisle::berghof_rdio {

class Rdio final : public canopen::Device {
public:
    explicit Rdio(Island& island);

    [[nodiscard]] std::string explain(const Frame& frame) const override;
    [[nodiscard]] std::vector<std::string> hints() const override;
    [[nodiscard]] Time next_io_cycle() const override { return cycle_.next_round(); }

private:
    using Incident = canopen::Incident;

    // objects.cpp
    void declare_communication_objects();
    void declare_inputs();
    void declare_digital_outputs();
    void declare_power_control();
    [[nodiscard]] std::uint32_t setup_bits(std::uint32_t bit) const;
    void write_setup_bits(std::uint32_t bit, std::uint32_t pins);

    void resetting(canopen::Reset kind) override;
    void switched_off() override;
    void parameters_loaded(canopen::IndexRange range) override;
    [[nodiscard]] std::optional<Frame> boot_up_message() const override;
    [[nodiscard]] bool may_enter(NodeState state) const override;
    void state_changed(NodeState before, canopen::Cause cause) override;
    void status_changed() override;
    [[nodiscard]] std::optional<canopen::Emergency> emergency_for(const Incident& incident) const override;
    void communication_failed(const Incident& /*incident*/) override { apply_fault_state(); }

    [[nodiscard]] bool holds_fault_state() const { return has_incident(Incident::Kind::life_guarding); }
    [[nodiscard]] std::uint32_t output_pins() const;
    void read_inputs();
    void write_outputs(std::uint32_t levels, std::uint32_t pins);
    void synchronise();
    void apply_fault_state();
    void drop_outputs();

    // Fields of 2000h.
    static constexpr std::uint32_t fault_value_bits = 0xFFFF;
    static constexpr std::uint32_t fault_mode_bit = 1U << 24;
    static constexpr Mode mode_in(std::uint64_t setup) { return static_cast<Mode>(setup >> 16 & 0xFF); }

    IoCycle cycle_;
    parts::DigitalInputs input_pins_;
    parts::ProtectedOutputs output_pins_;
    PowerControl power_;
    canopen::DigitalInputs inputs_;
    std::array<canopen::Entry*, output_count> setups_{};
    std::array<canopen::Entry*, output_count> set_values_{};
};

}  // namespace canisle::berghof_rdio
