// An X2X module as the bus controller sees it: numbered registers, with the hardware behind them.
#pragma once

#include <array>
#include <map>

#include "models/parts/figures.hpp"
#include "models/parts/supply_monitor.hpp"

namespace canisle::br_x20 {

using parts::Word;
using U8 = std::uint8_t;
using U16 = std::uint16_t;
using U32 = std::uint32_t;

constexpr U32 byte_mask(int size) { return size >= 4 ? UINT32_MAX : (U32{1} << 8 * size) - 1; }

enum class Direction : U8 { input, output };

struct Register {
    // What automatic configuration makes of it. A hidden one is cyclic, but not in the CiA 401 objects.
    enum class Use : U8 { digital, analog, hidden, acyclic };

    int number = 0;
    int size = 1;
    Direction direction = Direction::input;
    Use use = Use::acyclic;
    U32 initial = 0;
    std::vector<Signal*> terminals{};  // one for each bit, or one for an analog value
};

// The channels, or groups of outputs, that have each kind of error.
struct ChannelErrors {
    enum Kind : U8 { over_range, under_range, sensor_break, input, output, output_group, kinds };
    std::array<Word, kinds> channels{};
};

class Module {
public:
    // Asks for a run() in the next cycle.
    using Wake = std::function<void()>;

    Module(Slot& slot, Wake wake);
    virtual ~Module() = default;
    Module(const Module&) = delete;
    Module& operator=(const Module&) = delete;

    [[nodiscard]] Slot& slot() const { return slot_; }
    [[nodiscard]] U16 hardware_id() const { return hardware_id_; }
    [[nodiscard]] U16 vendor_id() const { return vendor_id_; }
    [[nodiscard]] U32 serial_number() const { return serial_number_; }
    [[nodiscard]] const std::vector<Register>& registers() const { return registers_; }
    [[nodiscard]] const Register* find(int number, Direction direction) const;
    [[nodiscard]] bool has(int number) const;

    [[nodiscard]] bool has_supply() const { return alive_.good(); }
    [[nodiscard]] bool supply_good() const { return supply_.good(); }
    [[nodiscard]] const ChannelErrors& errors() const { return errors_; }

    // Both put all registers back to their initial values.
    void start();
    void stop();
    [[nodiscard]] bool running() const { return running_; }

    // An access that is wider than its register goes on in the next one; size 0 is the register's own.
    // A number that the map lacks is plain memory. Where both directions have a number, `preferred` counts.
    [[nodiscard]] U32 read(int number, int size, Direction preferred = Direction::input) const;
    void write(int number, int size, U32 value);

    // Hands the output registers to the hardware, and fills the input registers from it.
    void run() {
        if (running_) exchange();
    }

protected:
    void add(Register declared);
    void add_parameter(int number, int size, U32 initial = 0) {
        add({number, size, Direction::output, Register::Use::acyclic, initial});
    }

    // A byte for each eight terminals, or a 16-bit register for each.
    void add_digital(int first, Direction direction, const std::vector<Signal*>& terminals);
    void add_analog(int first, Direction direction, const std::vector<Signal*>& terminals);

    [[nodiscard]] U32 get(int number, int size = 0) const { return read(number, size, Direction::output); }
    void put(int number, std::int64_t value, int size = 0) {
        store(number, size, static_cast<U32>(value), Direction::input);
    }
    void set_errors(ChannelErrors::Kind kind, Word channels) { errors_.channels[kind] = channels; }
    [[nodiscard]] const Wake& wake() const { return wake_; }
    [[nodiscard]] Scheduler& scheduler() const { return slot_.terminal("supply").scheduler(); }

private:
    virtual void exchange() = 0;
    virtual void begin() {}
    virtual void halt() {}

    [[nodiscard]] const Register* find_either(int number, Direction preferred) const;
    void store(int number, int size, U32 value, Direction preferred);

    Slot& slot_;
    Wake wake_;
    U16 hardware_id_;
    U16 vendor_id_;
    U32 serial_number_;
    parts::SupplyMonitor alive_;
    parts::SupplyMonitor supply_;
    std::vector<Register> registers_;
    std::vector<U32> values_;
    std::map<int, U32> unmapped_;
    ChannelErrors errors_;
    bool running_ = false;
};

struct ModuleType {
    enum class Source : U8 { documented, assumed };

    std::string name;
    std::string summary;
    U16 id = 0;
    Source id_source = Source::assumed;
    std::function<void(ModelSpec&)> declare;  // its terminals and options, besides those of all modules
    std::function<std::unique_ptr<Module>(Slot&, Module::Wake)> build;
};

template <class Hardware>
std::unique_ptr<Module> build(Slot& slot, Module::Wake wake) {
    return std::make_unique<Hardware>(slot, std::move(wake));
}

// The I/O inside an X67 controller goes by the controller's name.
std::vector<ModuleType> built_in_types();
std::vector<ModuleType> digital_types();
std::vector<ModuleType> analog_types();
std::vector<ModuleType> motion_types();
ModuleType user_type();

void declare_module(ModelSpec& model, const ModuleType& type);
std::unique_ptr<Module> build_module(Slot& slot, Module::Wake wake);

inline bool is_x67(const ModelSpec& model) { return model.name.starts_with("X67"); }
inline bool is_supply_module(const ModelSpec& model) { return model.name.starts_with("X20PS"); }

}  // namespace canisle::br_x20
