// The modules of an island, and the arrays of the dictionary that follow them.
#pragma once

#include "models/canopen/dictionary.hpp"
#include "models/schneider_otb/module_types.hpp"
#include "sim/island/island.hpp"

namespace canisle::schneider_otb {

// What an array has one sub-index for.
enum class Per : std::uint8_t {
    expansion,
    unit,  // the head, then the expansions
    input_word,
    input_byte,
    output_word,
    output_byte,
    analog_input,
    analog_output
};

// The head is unit 0 and the expansions are 1 to 7, as emergencies count them.
class Rack {
public:
    // Refuses a rack that cannot be built, and warns of one beyond the manual's limits.
    Rack(Island& island, canopen::Dictionary& od);

    [[nodiscard]] int units() const { return static_cast<int>(slots_.size()); }
    [[nodiscard]] Slot& slot(int unit) const { return *slots_[unit]; }
    [[nodiscard]] const ModuleType& type(int unit) const { return *types_[unit]; }

    // How many sub-indices the units ahead of this one take, and the unit to which one belongs.
    [[nodiscard]] int offset(Per per, int unit) const;
    [[nodiscard]] int unit_of(Per per, int sub) const;
    [[nodiscard]] int total(Per per) const { return offset(per, units()); }

    template <class T>
    canopen::Object& array(Per per, std::uint16_t index, std::string name, std::int64_t initial = 0) {
        return array(per, index, std::move(name), canopen::data_type_of<T>(), initial);
    }

    // At power-up the head finds the modules up to the first that is missing. The arrays' defaults follow.
    void scan();
    [[nodiscard]] int found() const { return found_; }
    [[nodiscard]] int found(Per per) const { return offset(per, found_); }

    // Found at power-up, and still there.
    [[nodiscard]] bool is_present(int unit) const;

    // The codes of the modules found, such as "OTB 0004 6002". The head cannot tell modules with one code
    // apart.
    [[nodiscard]] std::string signature() const;

private:
    canopen::Object& array(Per per, std::uint16_t index, std::string name, canopen::DataType type,
                           std::int64_t initial);
    void check_limits(const Island& island) const;

    canopen::Dictionary& od_;
    std::vector<Slot*> slots_;
    std::vector<const ModuleType*> types_;
    std::vector<std::pair<canopen::Object*, Per>> arrays_;
    int found_ = 0;
    bool gap_cuts_bus_;
};

}  // namespace canisle::schneider_otb
