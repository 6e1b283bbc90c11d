#pragma once

#include "models/br2003/parameters.hpp"
#include "models/br2003/rack.hpp"

namespace canisle::br2003 {

// The ME770, or the EX270's own EEPROM. It is erased before it is written, so losing power meanwhile
// leaves it blank.
class ConfigurationMemory {
public:
    // Until something is stored or erased, it holds what the option "stored" says.
    ConfigurationMemory(Island& island, const Rack& rack, std::function<void(bool succeeded)> stored);

    [[nodiscard]] bool fitted() const { return fitted_; }
    [[nodiscard]] bool busy() const { return writing_.running(); }

    // Nothing if it is absent, blank or damaged.
    [[nodiscard]] std::optional<Parameters> load() const;

    void store(const Parameters& parameters);
    void erase();
    void interrupt() { writing_.stop(); }

    void set_worn_out(bool worn_out) { worn_out_ = worn_out; }
    [[nodiscard]] bool worn_out() const { return worn_out_; }

private:
    Memory& memory_;
    bool fitted_;
    Duration time_per_word_;
    bool worn_out_ = false;
    std::optional<Parameters> delivered_;
    Parameters pending_;
    Timer writing_;
};

}  // namespace canisle::br2003
