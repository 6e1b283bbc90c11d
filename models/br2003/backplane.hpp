// The process image and the I/O cycle that serves it: all digital modules, and one data word of each
// carrier. A cycle takes its inputs as it begins, and has them in the image and its outputs at the modules as
// it ends. It also watches the modules, and raises their alarms.
#pragma once

#include <deque>

#include "models/br2003/alarms.hpp"

namespace canisle::br2003 {

class Backplane {
public:
    // `wake` tells that a cycle has something to do; `health_changed` that the two queries below may differ.
    Backplane(Island& island, Rack& rack, const Parameters& parameters, Alarms& alarms,
              std::function<void()> wake, std::function<void()> health_changed);

    // Resets every module. `undefined` is what undefined status bits read.
    void switch_power(bool on, Word16 undefined = 0);

    // Hands the output masks and the configuration words 14 to the modules that do not have them yet.
    void apply_parameters();

    // start() fills the image. stop() resets all outputs at once.
    void start();
    void stop();

    [[nodiscard]] bool has_work() const;
    void begin_cycle(std::uint64_t number);
    void end_cycle();

    [[nodiscard]] std::uint8_t digital_input(int address) const;
    [[nodiscard]] Word16 analog_input(int address, int position, std::size_t word) const;
    void set_digital_output(int address, std::uint8_t levels);
    void set_analog_output(int address, int position, std::size_t word, Word16 value);

    // Null while the module cannot be reached.
    [[nodiscard]] DigitalPort* port(int address) const;
    [[nodiscard]] ScrewIn* unit(int address, int position) const;

    // A module was pulled or plugged; a screw-in module's model fault began or ended.
    void follow_presence();
    void set_trouble(const Slot& slot, Trouble trouble, bool active);
    void set_overspeed(const Slot& slot, bool active);

    [[nodiscard]] bool has_supply_alarm() const;
    [[nodiscard]] bool has_output_fault() const;

private:
    struct Digital {
        struct Seen {
            bool missing = false;
            bool supply_good = true;
            bool frozen = false;  // the inputs are not evaluated
            bool supply_alarm = false;
            bool output_fault = false;
            int faulty_channel = 0;
            int wrong_cycles = 0;
            std::uint8_t sampled = 0;
            std::uint8_t input = 0;
            std::uint8_t output = 0;
        };

        Digital(Backplane& backplane, int at, Clock& clock);

        int address;
        Seen seen;
        Timer debounce;
    };

    struct Unit {
        ScrewIn* module = nullptr;
        int address = 0;
        int position = 0;
        Signal* led = nullptr;
        bool powered = false;
        bool unreachable = false;
        bool replaced = false;
        bool inactive = false;
        std::optional<Word16> setup{};  // what it has as configuration word 14
        Trouble link{};                 // as the firmware last saw it
        std::array<Trouble, 4> troubles{};
        std::array<Word16, 4> sampled{};
        std::array<Word16, 4> inputs{};
        std::array<Word16, 4> outputs{};
        unsigned stale_words = 0;
    };

    struct Turn {
        Unit* unit;
        std::size_t word;
    };

    [[nodiscard]] Trouble link_of(const Unit& unit) const;
    void request(Unit& unit, unsigned words);
    void sample(Digital& digital);
    void watch_outputs(Digital& digital, const DigitalPort::Status& status);
    void end_debounce(Digital& digital);
    void follow_link(Unit& unit);
    void sample(Unit& unit, std::size_t word);
    void set_up(Unit& unit);

    Rack& rack_;
    const Parameters& parameters_;
    Alarms& alarms_;
    std::function<void()> wake_;
    std::function<void()> health_changed_;
    bool mixed_supply_alarm_;
    int wrong_cycles_for_alarm_;
    bool powered_ = false;
    bool running_ = false;
    Word16 undefined_ = 0;
    std::deque<Digital> digitals_;
    bool digitals_stale_ = false;
    bool links_stale_ = false;
    std::array<Unit, std::size_t{analog_addresses} * positions> units_;
    std::array<std::vector<Turn>, analog_addresses> turns_;
    std::vector<Turn> served_;
};

}  // namespace canisle::br2003
