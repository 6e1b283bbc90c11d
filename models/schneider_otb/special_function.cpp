#include "models/schneider_otb/special_function.hpp"

namespace canisle::schneider_otb {

using canopen::DataType;
using canopen::Entry;

namespace {

const char* diagnostic_name(std::uint16_t index) {
    return index == 0x3001 ? "RFC diagnostic" : index == 0x3002 ? "RVFC diagnostic" : "RPLS/RPWM diagnostic";
}

}  // namespace

SpecialFunction::SpecialFunction(const Context& context, int sub, std::uint16_t first_index,
                                 std::uint16_t diagnostic_index)
    : context_(context),
      sub_(sub),
      first_index_(first_index),
      diagnostic_(declare<std::uint16_t>(diagnostic_index, diagnostic_name(diagnostic_index)).mappable()) {}

Entry& SpecialFunction::declare(std::uint16_t index, const std::string& name, DataType type,
                                std::int64_t initial) {
    canopen::Dictionary& od = context_.device.dictionary();
    if (od.object(index) == nullptr) od.array(index, name, type, 2, initial);
    return od.at(index, sub_);
}

Entry& SpecialFunction::as_parameter(Entry& entry) {
    return entry.writable().stored().on_write([this] { take_parameters(); });
}

Entry& SpecialFunction::command_word(std::uint16_t index, const char* name) {
    return declare<std::uint16_t>(index, name).writable().mappable().on_write([this] {
        halted_ = false;
        take_parameters();
    });
}

Entry& SpecialFunction::twin_parameter(std::uint16_t index, const char* name, std::uint32_t initial) {
    Entry& wide = as_parameter(declare(index + 0x50, std::string{name} + " 32 bits", DataType::u32, initial));
    Entry& narrow = declare(index, name, DataType::u16, initial);
    narrow.on_read([&wide] { return wide.value(); }).on_write([&wide](std::int64_t value) {
        wide.set(value);
    });
    as_parameter(narrow);
    return wide;
}

bool SpecialFunction::note_write(const Entry& entry, bool refused) {
    if ((entry.address().index & 0xFF00) != first_index_ || entry.address().sub != sub_) return false;
    context_.device.publish(diagnostic_, refused ? value_error : is_consistent() ? 0 : consistency_error);
    return true;
}

}  // namespace canisle::schneider_otb
