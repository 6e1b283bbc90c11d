// Where devices differ. The defaults are CiA 301. A model may change them at any time; those that shape a
// PDO count from its next configuration.
#pragma once

#include <array>
#include <functional>
#include <map>
#include <string>

#include "models/canopen/dictionary.hpp"
#include "sim/island/bit_rate_search.hpp"

namespace canisle::canopen {

struct NmtSettings {
    Duration boot_time{};  // from power or a restart to the boot-up message, without the bit rate search
    Duration node_reset_time{};
    Duration communication_reset_time{};
    BitRateSearch::Method search{};
};

// What may be written to a COB-ID.
struct IdentifierSettings {
    bool extended = false;
    bool refuse_restricted = true;
    bool change_while_valid = false;
};

struct SdoSettings {
    // What a write of more bytes than the entry has may hold in the surplus.
    enum class Surplus : std::uint8_t { refused, zero_or_sign, anything };

    bool segmented = true;
    bool block = true;
    bool in_stopped = false;
    bool takes_short_frames = false;  // requests of fewer than eight bytes
    Surplus surplus = Surplus::refused;
    bool extends_short_writes = false;
    Duration reply_time{};
    Duration timeout = 1s;  // of a transfer that the client leaves unfinished; `never` for none

    // What other servers answer while one is amid a transfer; `none` lets them work.
    Abort lock_out = Abort::none;

    // Turns each abort code into the vendor's.
    std::function<std::uint32_t(Abort)> abort_code{};
};

// What a transmission type means.
enum class TpdoTrigger : std::uint8_t {
    refused,
    off,
    sync_after_event,
    every_nth_sync,
    rtr_sampled_at_sync,
    rtr,
    event,  // and the event timer
    timer_only
};
enum class RpdoTrigger : std::uint8_t { refused, at_once, next_sync, every_nth_sync };

TpdoTrigger standard_tpdo_trigger(int type);
RpdoTrigger standard_rpdo_trigger(int type);

struct PdoSettings {
    // Which event-driven TPDOs go out on entering Operational.
    enum class OnStart : std::uint8_t { all, not_analog_while_disabled, none };

    std::function<TpdoTrigger(int type)> tpdo_trigger = standard_tpdo_trigger;
    std::function<RpdoTrigger(int type)> rpdo_trigger = standard_rpdo_trigger;
    OnStart on_start = OnStart::not_analog_while_disabled;
    Duration inhibit_unit = 100us;
    bool answers_rtr = true;
    bool rpdo_deadlines = true;  // sub-index 5 of an RPDO watches its arrival

    bool has_valid_bit = true;  // the master can switch a PDO off, and so is expected to before remapping it
    bool inhibit_while_valid = false;
    bool mapping_while_valid = false;
    bool mapping_while_counted = false;   // entries may change while sub-index 0 is not 0
    bool changes_wait_for_reset = false;  // of identifier and type; times and mapping count at once

    bool dummies = true;              // data types 1 to 7 may fill gaps in an RPDO
    bool partial_entries = false;     // an entry's low bits may be mapped without the rest
    int least_tpdo_length = 0;        // shorter ones are padded with zeros
    bool applies_short_rpdo = false;  // as far as it goes
    bool applies_long_rpdo = true;

    // From sampling to queuing the frame, by PDO number from 1.
    std::function<Duration(int number, bool on_sync)> tpdo_latency{};
};

struct SyncSettings {
    bool can_produce = true;
    double lost_after_periods = 1.5;  // of 1006h, from the first SYNC on; 0 for no watchdog
    bool loss_is_failure = false;     // it triggers 1029h and the outputs' fallback
};

struct ErrorControlSettings {
    enum class Producer : std::uint8_t { always, once_operational, never };

    Producer heartbeat = Producer::always;
    Duration guard_reply_time{};
    bool life_guarding_leaves_stopped = false;  // for Pre-operational
};

// One error, as the model describes it.
struct Emergency {
    std::uint16_t code = 0;
    std::uint8_t register_bits = 0;      // of 1001h; bit 0 comes by itself
    std::array<std::uint8_t, 5> data{};  // bytes 3 to 7 of the frame
    std::uint16_t history_info = 0;      // the high word in 1003h
    bool transient = false;              // it is reported, but does not last and is never cleared
    bool silent = false;                 // it shows in the error register alone
};

struct EmcySettings {
    enum class Stopped : std::uint8_t { hold, drop, send };
    enum class Clearance : std::uint8_t {
        each,                  // code 0 with zeros behind the register
        each_with_data,        // code 0 with the error's bytes 3 to 7
        with_data_then_empty,  // and an all-zero frame once none is left
        last_only,
        none
    };

    Stopped in_stopped = Stopped::hold;
    Clearance clearance = Clearance::each;
    bool only_when_register_changes = false;
    std::size_t queue_depth = 16;  // frames that wait for the inhibit time, the chip or the end of Stopped

    // The last word on each frame; `cause` is the error raised or cleared.
    std::function<void(Frame&, const Emergency& cause)> finish_frame{};
};

struct StoreSettings {
    // By sub-index of 1010h and 1011h.
    std::map<int, IndexRange> groups{
        {1, area::all}, {2, area::communication}, {3, area::profile}, {4, area::manufacturer}};
    Duration write_time{};  // the SDO reply waits for it
    bool deaf_while_writing = false;

    // Stored beside the values, which apply only while it is the same.
    std::string rack{};
};

struct Settings {
    NmtSettings nmt;
    IdentifierSettings identifiers;
    SdoSettings sdo;
    PdoSettings pdo;
    SyncSettings sync;
    ErrorControlSettings error_control;
    EmcySettings emcy;
    StoreSettings store;
};

}  // namespace canisle::canopen
