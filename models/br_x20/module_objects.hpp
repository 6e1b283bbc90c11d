// 3100h to 39FCh. All of them would be half a million entries, so those of the rack's own modules are
// declared at once, and the others when the master or a stored value first names them.
#pragma once

#include "models/br_x20/link.hpp"

namespace canisle::br_x20 {

class ModuleObjects {
public:
    static constexpr canopen::IndexRange range{0x3100, 0x39FF};

    // `written` tells of a stored entry that the master has written by way of another.
    ModuleObjects(canopen::Dictionary& od, Link& link, std::function<void(const canopen::Entry&)> written);

    void provide(ObjectAddress address);

    // Declares what the link's plan and the entry counts call for.
    void follow_plan();

    // Makes the present configuration the user-defined one.
    void adopt_plan();

    // A hidden object goes on working in a PDO that carries it, but stays closed to SDOs.
    [[nodiscard]] bool is_closed(U16 index) const { return index >= 0x3200 && index < 0x3800 && !revealed(); }

private:
    [[nodiscard]] bool revealed() const { return od_.at(0x3000, 0x10).raw() != 0; }
    [[nodiscard]] bool is_mapped(U16 index) const;
    void declare(int position);
    void declare_identity(canopen::Object& object, int position);
    void declare_access(canopen::Object& object, int position);
    void declare_entries(int position, int count);
    void declare_registers(int position, Direction direction, int count);
    [[nodiscard]] canopen::Abort check_count(int position, int count) const;

    canopen::Dictionary& od_;
    Link& link_;
    std::function<void(const canopen::Entry&)> written_;
};

}  // namespace canisle::br_x20
