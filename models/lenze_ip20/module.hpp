// A module as the backplane sees it: parameter bytes, and process bytes in both directions. It runs on true
// time and knows nothing of CAN.
#pragma once

#include <array>
#include <functional>
#include <memory>
#include <string>

#include "models/lenze_ip20/module_types.hpp"
#include "sim/island/catalogue.hpp"
#include "sim/island/slot.hpp"

namespace canisle::lenze_ip20 {

// Numbers lie low byte first.
struct Image {
    std::array<std::uint8_t, 12> bytes{};

    [[nodiscard]] std::uint32_t get(std::size_t first, std::size_t size) const {
        std::uint32_t value = 0;
        for (std::size_t i = size; i-- > 0;) value = value << 8 | bytes[first + i];
        return value;
    }
    void put(std::size_t first, std::size_t size, std::uint64_t value) {
        for (std::size_t i = 0; i < size; ++i) bytes[first + i] = static_cast<std::uint8_t>(value >> (8 * i));
    }
    bool operator==(const Image&) const = default;
};

// Byte 0 of "Diagnostic data".
namespace diagnostic {
inline constexpr std::uint8_t module_fault = 0x01;
inline constexpr std::uint8_t external = 0x04;
inline constexpr std::uint8_t channel = 0x08;
inline constexpr std::uint8_t no_supply = 0x10;
inline constexpr std::uint8_t bad_parameters = 0x80;
}  // namespace diagnostic

struct Sample {
    Image image{};
    std::uint8_t diagnostics = 0;
    std::uint8_t quiet_words = 0;  // a bit for each 16-bit word whose change is no event

    bool operator==(const Sample&) const = default;
};

class Module {
public:
    // Tells that read() may differ. Within a pulse train it comes once after each read().
    using Changed = std::function<void()>;

    virtual ~Module() = default;

    // The backplane's supply. A module is built without it.
    virtual void set_powered(bool powered) = 0;
    // The gateway begins to initialise anew.
    virtual void restart() = 0;
    // At the end of the initialisation. False if the module refuses any of it.
    virtual bool configure(const Image& /*parameters*/) { return true; }
    // A parameter was written while the module runs.
    virtual bool reconfigure(const Image& parameters) { return configure(parameters); }

    virtual Sample read() = 0;
    virtual void write(const Image& outputs) = 0;

    // One of its ModelSpec::faults began or ended.
    virtual void set_fault(const std::string& /*name*/, bool /*active*/) {}
};

// Each kind adds its terminals and options to the catalogue's entry, and builds itself from a slot.
void declare_digital(ModelSpec& model, const DigitalType& type);
void declare_analog(ModelSpec& model, const AnalogType& type);
void declare_t410(ModelSpec& model);
void declare_t411(ModelSpec& model);
void declare_t430(ModelSpec& model);

std::unique_ptr<Module> make_digital(Slot& slot, const DigitalType& type, Module::Changed changed);
std::unique_ptr<Module> make_analog(Slot& slot, const AnalogType& type, Module::Changed changed);
std::unique_ptr<Module> make_t410(Slot& slot, Module::Changed changed);
std::unique_ptr<Module> make_t411(Slot& slot, Module::Changed changed);
std::unique_ptr<Module> make_t430(Slot& slot, Module::Changed changed);

}  // namespace canisle::lenze_ip20
