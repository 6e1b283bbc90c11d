// What the head's counters and pulse generators have in common. There are two of each kind: the first is
// sub-index 1 of the kind's objects, the second sub-index 2.
#pragma once

#include "models/canopen/device.hpp"
#include "models/schneider_otb/discrete_io.hpp"

namespace canisle::schneider_otb {

// Bits of 3000h-3003h that tell of the last write.
inline constexpr std::uint16_t value_error = 1U << 8;
inline constexpr std::uint16_t consistency_error = 1U << 9;

class SpecialFunction {
public:
    struct Context {
        canopen::Device& device;
        DiscreteIo& pins;
        std::function<void()> wake;  // asks for an I/O cycle
    };

    virtual ~SpecialFunction() = default;

    // Back to the state at power-up. It stays idle until take_parameters().
    virtual void clear() = 0;

    // A parameter or the command word may have changed.
    virtual void take_parameters() = 0;

    // Its fallback mode holds until the command word is written again.
    virtual void fall_back() = 0;

    // In an I/O cycle: signals the selected events.
    virtual void report_events() = 0;

    [[nodiscard]] virtual unsigned inputs_in_use() const { return 0; }

    // Notes the outcome of an SDO write in the diagnostic word, if the entry is one of this function's.
    bool note_write(const canopen::Entry& entry, bool refused);

protected:
    enum Fallback : std::uint8_t { reinitialise, stop, carry_on };

    SpecialFunction(const Context& context, int sub, std::uint16_t first_index,
                    std::uint16_t diagnostic_index);

    [[nodiscard]] virtual bool is_consistent() const = 0;

    // Each declares this function's entry, and the array around it if that is not there yet.
    template <class T>
    canopen::Entry& declare(std::uint16_t index, const char* name, std::int64_t initial = 0) {
        return declare(index, name, canopen::data_type_of<T>(), initial);
    }
    template <class T>
    canopen::Entry& parameter(std::uint16_t index, const char* name, std::int64_t initial = 0) {
        return as_parameter(declare<T>(index, name, initial));
    }
    canopen::Entry& command_word(std::uint16_t index, const char* name);

    // One 32-bit parameter at `index` + 50h, which it returns. `index` reads its low word and clears its high
    // word when written.
    canopen::Entry& twin_parameter(std::uint16_t index, const char* name, std::uint32_t initial = 0);

    Context context_;
    int sub_;
    bool halted_ = false;  // by the fallback

private:
    canopen::Entry& declare(std::uint16_t index, const std::string& name, canopen::DataType type,
                            std::int64_t initial);
    canopen::Entry& as_parameter(canopen::Entry& entry);

    std::uint16_t first_index_;
    canopen::Entry& diagnostic_;
};

}  // namespace canisle::schneider_otb
