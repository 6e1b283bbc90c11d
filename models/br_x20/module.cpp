#include "models/br_x20/module.hpp"

#include <algorithm>

namespace canisle::br_x20 {

namespace {

constexpr double dead_volts = 5;
constexpr double x67_most_volts = 30;
constexpr U32 first_serial_number = 168'000;

U32 serial_number_of(const Slot& slot) {
    const auto given = static_cast<U32>(slot.options().integer("serial_number"));
    return given != 0 ? given : first_serial_number + slot.position();
}

}  // namespace

void declare_module(ModelSpec& model, const ModuleType& type) {
    using namespace option;
    model.terminals.push_back(terminal::supply());
    parts::declare_option(model, integer("id", type.id, 1, 0xFFFE, "Hardware ID of the I/O module, 31xx:07"),
                          type.id_source == ModuleType::Source::assumed);
    model.options.push_back(assumed(integer("vendor", 0, 0, 0xFFFF, "Vendor ID of the I/O module, 31xx:08")));
    model.options.push_back(
        assumed(integer("serial_number", 0, 0, UINT32_MAX, "31xx:13; 0 makes one from the slot")));
    parts::declare_option(model,
                          quantity("least_supply", volts(is_x67(model) ? 18 : 20.4), dead_volts, 30,
                                   "Below this the field supply is faulty"),
                          !is_x67(model));
    type.declare(model);
}

Module::Module(Slot& slot, Wake wake)
    : slot_(slot),
      wake_(std::move(wake)),
      hardware_id_(static_cast<U16>(slot.options().integer("id"))),
      vendor_id_(static_cast<U16>(slot.options().integer("vendor"))),
      serial_number_(serial_number_of(slot)),
      alive_(scheduler(), &slot.terminal("supply"), {dead_volts}, wake_),
      supply_(scheduler(), &slot.terminal("supply"),
              {std::nextafter(slot.options().quantity("least_supply"), 0.0),
               is_x67(slot.model()) ? std::nextafter(x67_most_volts, HUGE_VAL) : HUGE_VAL},
              wake_) {}

void Module::add(Register declared) {
    values_.push_back(declared.initial);
    registers_.push_back(std::move(declared));
}

void Module::add_digital(int first, Direction direction, const std::vector<Signal*>& terminals) {
    const auto count = static_cast<int>(terminals.size());
    for (int bit = 0; bit < count; bit += 8) {
        add({first + bit / 8,
             1,
             direction,
             Register::Use::digital,
             0,
             {terminals.begin() + bit, terminals.begin() + std::min(bit + 8, count)}});
    }
}

void Module::add_analog(int first, Direction direction, const std::vector<Signal*>& terminals) {
    for (Signal* terminal : terminals) {
        add({first, 2, direction, Register::Use::analog, 0, {terminal}});
        first += 2;
    }
}

const Register* Module::find(int number, Direction direction) const {
    for (const Register& known : registers_) {
        if (known.number == number && known.direction == direction) return &known;
    }
    return nullptr;
}

const Register* Module::find_either(int number, Direction preferred) const {
    const Register* found = find(number, preferred);
    return found != nullptr
               ? found
               : find(number, preferred == Direction::input ? Direction::output : Direction::input);
}

bool Module::has(int number) const { return find_either(number, Direction::input) != nullptr; }

void Module::start() {
    stop();
    running_ = true;
    begin();
}

void Module::stop() {
    for (std::size_t i = 0; i < registers_.size(); ++i) values_[i] = registers_[i].initial;
    unmapped_.clear();
    errors_ = {};
    if (running_) halt();
    running_ = false;
}

U32 Module::read(int number, int size, Direction preferred) const {
    const Register* found = find_either(number, preferred);
    if (found == nullptr) return unmapped_.contains(number) ? unmapped_.at(number) : 0;
    U32 value = values_[found - registers_.data()];
    if (size > found->size && found->size < 4 && find(number + found->size, found->direction) != nullptr)
        value |= read(number + found->size, size - found->size, found->direction) << 8 * found->size;
    return size == 0 ? value : value & byte_mask(size);
}

void Module::write(int number, int size, U32 value) { store(number, size, value, Direction::output); }

void Module::store(int number, int size, U32 value, Direction preferred) {
    if (size != 0) value &= byte_mask(size);
    const Register* found = find_either(number, preferred);
    if (found == nullptr) {
        unmapped_[number] = value;
        return;
    }
    values_[found - registers_.data()] = value & byte_mask(found->size);
    if (size > found->size && found->size < 4 && find(number + found->size, found->direction) != nullptr)
        store(number + found->size, size - found->size, value >> 8 * found->size, found->direction);
}

}  // namespace canisle::br_x20
