// The dictionary: chapter 6 of the handbook.
#include "models/berghof_rdio/rdio.hpp"
#include "models/canopen/standard_objects.hpp"

namespace canisle::berghof_rdio {

using namespace canopen;

namespace {

using U8 = std::uint8_t;
using U16 = std::uint16_t;
using U32 = std::uint32_t;

constexpr U32 all_inputs = 0x00000FF0;
constexpr U32 all_outputs = 0xFFFFF00F;
constexpr U32 digital_and_off_after_a_fault = 0x01030000;

// The handbook calls even rows of equal entries records.
template <class T>
Object& row(Dictionary& od, U16 index, const char* name, int count, std::int64_t initial = 0) {
    Object& record = od.record(index, name, count);
    for (int sub = 1; sub <= count; ++sub) record.add<T>(sub, {}, initial);
    return record;
}

std::string short_text(const Options& options, const char* name) {
    const std::string& text = options.text(name);
    if (text.empty() || text.size() > 4) options.value(name).fail("an expedited SDO holds 1 to 4 bytes");
    return text;
}

}  // namespace

void Rdio::declare_communication_objects() {
    Dictionary& od = dictionary();
    const Options& options = island().options();
    add_device_type(od, io_device_type(true, true, false, true));
    // Early CiA 301 counts RPDOs in the high word and TPDOs in the low one, in sub-index 0 too.
    Object& pdo_counts = od.add(0x1004, "Number of PDOs supported", ObjectCode::array);
    pdo_counts.add<U32>(0, "All PDOs", 0x00010001);
    pdo_counts.add<U32>(1, "Synchronous PDOs", 0x00010001);
    pdo_counts.add<U32>(2, "Asynchronous PDOs", 0x00010001);
    add_names(od, short_text(options, "device_name"), short_text(options, "hardware_version"),
              short_text(options, "software_version"));
    add_guarding(od, true);
    od.variable<U32>(0x100F, "Number of SDOs supported", 1);
    add_rpdo(od, 1, {.cob_id = 0x200, .mapping = mapping_of_array(od, 0x6200), .fixed_mapping = true});
    add_tpdo(od, 1, {.cob_id = 0x180, .mapping = mapping_of_array(od, 0x6000), .fixed_mapping = true});
}

void Rdio::declare_inputs() {
    Dictionary& od = dictionary();
    od.array<U8>(0x6000, "Read state 8 input lines", 2).mappable();
    od.variable<bool>(0x6005, "Enable digital input interrupts", 1).writable();
    row<U16>(od, 0x6100, "Read state 16 input lines", 1);
    row<U16>(od, 0x6106, "Input interrupt mask any change", 1, all_inputs).writable();
    row<U16>(od, 0x6107, "Input interrupt mask low to high", 1).writable();
    row<U16>(od, 0x6108, "Input interrupt mask high to low", 1).writable();
    inputs_.bind({});
    int point = first_input_pin - 1;
    for (const Signal* terminal : island().head().row("di")) inputs_.connect(point++, *terminal);
}

void Rdio::declare_digital_outputs() {
    Dictionary& od = dictionary();
    Object& bytes = row<U8>(od, 0x6200, "Write state 8 output lines", 4).writable().mappable();
    bytes.on_read([this](int sub) { return output_pins() >> 8 * (sub - 1); });
    bytes.on_write(
        [this](int sub, U32 levels) { write_outputs(levels << 8 * (sub - 1), 0xFFU << 8 * (sub - 1)); });
    const std::vector<Signal*> terminals = island().head().row("do");
    for (std::size_t channel = 0; channel < output_count; ++channel)
        bytes[(pin_of(channel) + 7) / 8].shows(*terminals[channel], (pin_of(channel) - 1) % 8, 1);

    row<U32>(od, 0x6320, "Write state 32 output lines", 1)[1]
        .writable()
        .on_read([this] { return output_pins(); })
        .on_write([this](U32 levels) { write_outputs(levels, all_outputs); });

    // These two are views of what 2000h holds for the digital outputs.
    const auto add_view = [&](U16 index, const char* name, U32 bit, U32 initial) {
        row<U32>(od, index, name, 1, initial)[1]
            .writable()
            .on_read([this, bit] { return setup_bits(bit); })
            .on_write([this, bit](U32 pins) { write_setup_bits(bit, pins); });
    };
    add_view(0x6326, "Fault mode 32 output lines", fault_mode_bit, all_outputs);
    add_view(0x6327, "Fault state 32 output lines", 1, 0);
}

U32 Rdio::setup_bits(U32 bit) const {
    U32 pins = 0;
    for (std::size_t channel = 0; channel < output_count; ++channel) {
        const std::uint64_t setup = setups_[channel]->raw();
        if (mode_in(setup) == Mode::digital && (setup & bit) != 0) pins |= 1U << (pin_of(channel) - 1);
    }
    return pins;
}

void Rdio::write_setup_bits(U32 bit, U32 pins) {
    for (std::size_t channel = 0; channel < output_count; ++channel) {
        const auto setup = static_cast<U32>(setups_[channel]->raw());
        if (mode_in(setup) == Mode::digital)
            setups_[channel]->set(parts::has_bit(pins, pin_of(channel) - 1) ? setup | bit : setup & ~bit);
    }
}

void Rdio::declare_power_control() {
    Dictionary& od = dictionary();
    Object& setups = od.record(0x2000, "Set mode of output lines", 32);
    Object& values = od.record(0x6411, "Write analog output 16", 32);
    for (std::size_t channel = 0; channel < output_count; ++channel) {
        setups_[channel] = &setups.add<U32>(pin_of(channel), {}, digital_and_off_after_a_fault);
        setups_[channel]->on_write([this, channel](U32 setup) { power_.set_mode(channel, mode_in(setup)); });
        set_values_[channel] = &values.add<U16>(pin_of(channel), {});
    }
    setups.writable().check([](int, U32 setup) {
        const U32 most = mode_in(setup) == Mode::digital ? 1 : PowerControl::full_power;
        return refuse_if(mode_in(setup) > Mode::digital || (setup & fault_value_bits) > most);
    });
    values.writable().range(0, PowerControl::full_power);
    od.variable<U16>(0x2001, "Set time base", 3).writable().range(1, 10).on_write([this](int length) {
        power_.set_time_base(seconds{length});
    });
    od.variable<U8>(0x2002, "Analog synchronisation", 1).with_access(Access::wo).range(1, 1).on_write([this] {
        synchronise();
    });
}

}  // namespace canisle::berghof_rdio
