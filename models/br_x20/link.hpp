// The X2X Link: which modules take part, their cyclic registers, and their supervision.
// A position counts from 0, like the low byte of 31xxh; emergencies count modules from 1.
#pragma once

#include "models/br_x20/process_image.hpp"
#include "models/canopen/device.hpp"
#include "sim/island/io_cycle.hpp"

namespace canisle::br_x20 {

inline constexpr int most_modules = 253;

// The pair in 38xxh and 39xxh.
struct ConfigurationEntry {
    static constexpr U32 hidden_bit = 0x20000000;
    static constexpr U32 analog_bit = 0x40000000;

    U32 word = 0;
    U32 value = 0;

    [[nodiscard]] int number() const { return static_cast<int>(word & 0xFFFF); }
    [[nodiscard]] int size() const { return static_cast<int>(word >> 16 & 0xFF); }
    [[nodiscard]] int type() const { return static_cast<int>(word >> 24 & 0x0F); }
    [[nodiscard]] bool is_cyclic() const { return type() < 4; }
    [[nodiscard]] bool is_well_formed() const { return size() <= 4 && type() != 6 && type() < 8; }
    [[nodiscard]] Direction direction() const {
        return type() % 2 == 0 ? Direction::input : Direction::output;
    }
};

// Sub-indices of 31xxh that configure a module.
enum ModuleSetting : U8 {
    configuration_mode = 0x04,
    demanded_id = 0x05,
    demanded_vendor = 0x06,
    demanded_serial = 0x16,
    error_reaction = 0x17,
    function_model = 0x5A,
    entry_count = 0x5B
};

// One position on the link.
struct Station {
    enum Mode : U8 { from_module, from_controller, inactive, combined, from_controller_with_emergencies };

    // As 31xx:0A shows it.
    enum Status : U8 {
        idle = 0,
        booting = 0x42,
        absent = 0x4E,
        running = 0x52,
        wrong_model = 0xE2,
        wrong_register = 0xE3,
        wrong_module = 0xE6
    };

    struct Cyclic {
        ConfigurationEntry entry;
        U32 value = 0;
        std::optional<ProcessImage::Place> place{};
    };

    // What was decided at the last restart.
    struct Plan {
        bool found = false;     // it is in 1027h
        bool expected = false;  // it is missed if it does not run
        bool may_start = false;
        bool reports_channels = false;
        Status verdict = running;  // on the module, once it is there
        int bad_entry = 0;         // the sub-index of 38xxh
        std::vector<ConfigurationEntry> entries{};
        std::vector<Cyclic> inputs{};
        std::vector<Cyclic> outputs{};
    };

    [[nodiscard]] bool is_plugged() const { return module && !module->slot().removed(); }
    [[nodiscard]] const std::vector<Cyclic>& cyclic(Direction direction) const {
        return direction == Direction::input ? plan.inputs : plan.outputs;
    }

    int position = 0;
    std::unique_ptr<Module> module;  // null for an empty slot
    Plan plan;
    Status status = idle;
    Time ready_at{};
    bool lost = false;
    bool wants_cycle = false;
    bool was_there = false;
    ChannelErrors reported;
    U8 boots = 0;
    U16 firmware_downloads = 0;
};

class Link {
public:
    struct Events {
        std::function<void()> module_appeared;  // while the controller boots
        std::function<void()> module_error;
        std::function<void()> must_leave_operational;
    };

    Link(canopen::Device& device, Events events);

    // link_plan.cpp: decides from the dictionary and the modules at hand, and lays out the process image.
    void plan();

    void start();
    void stop();

    // After a reset, which makes the emergency producer forget.
    void report_anew();
    void presence_changed(const Slot& slot);
    void fall_back();

    // Acyclic access; nothing or false if the module does not answer.
    std::optional<U32> read_register(int position, ConfigurationEntry entry);
    bool write_register(int position, ConfigurationEntry entry);
    bool reset_module(int position);

    // The nth cyclic register, from 0.
    [[nodiscard]] U32 cyclic_value(int position, Direction direction, std::size_t nth) const;
    void write_cyclic(int position, std::size_t nth, int size, U32 value);

    [[nodiscard]] ProcessImage& image() { return image_; }
    [[nodiscard]] const ProcessImage& image() const { return image_; }
    [[nodiscard]] Station& station(int position) { return stations_[position]; }
    [[nodiscard]] const Station& station(int position) const { return stations_[position]; }
    [[nodiscard]] bool is_there(const Station& station) const;
    [[nodiscard]] int slots() const { return slots_; }

    // The slots, and any configured position beyond them.
    [[nodiscard]] int extent() const { return extent_; }
    [[nodiscard]] bool blocks_operational() const { return blocks_operational_; }
    [[nodiscard]] const IoCycle& cycle() const { return cycle_; }
    [[nodiscard]] std::int64_t cycles() const;

    // Bytes 3 to 7 of the last emergency 5010h + `group`.
    [[nodiscard]] std::uint64_t last_invalid(int group) const { return last_invalid_.at(group); }

private:
    static constexpr int groups = 7;

    // link_plan.cpp
    [[nodiscard]] std::int64_t setting(int position, ModuleSetting sub) const;
    [[nodiscard]] int reactions(int position) const;
    void plan_station(Station& station, bool& behind_gap);
    void collect_entries(Station& station, bool from_module, bool from_controller) const;
    [[nodiscard]] Station::Status judge(const Station& station) const;
    void lay_out(Station& station);

    // link.cpp
    void wake(int position);
    void run_cycle();
    void supervise(Station& station);
    void activate(Station& station);
    void exchange(Station& station);
    void count(int statistic);
    void note_response();

    // link_errors.cpp
    void report(Station& station);
    void report_invalid_data();
    void show_built_in_status() const;
    void set_error(int position, U8 kind, int channel, bool active);

    canopen::Device& device_;
    Events events_;
    IoCycle cycle_;
    ProcessImage image_;
    std::vector<Station> stations_;
    int slots_ = 0;
    int extent_ = 0;
    Duration module_start_time_;
    int supply_error_channel_;
    Time started_at_{};
    bool started_ = false;
    bool blocks_operational_ = false;
    bool validity_changed_ = false;
    std::array<std::uint64_t, groups> last_invalid_{};
};

}  // namespace canisle::br_x20
