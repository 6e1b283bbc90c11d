#include "models/generic/family.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "models/generic/eds_reader.hpp"
#include "models/generic/entry_signals.hpp"
#include "models/generic/io_terminals.hpp"
#include "sim/input/text_file.hpp"

namespace canisle::generic {

namespace {

using namespace canopen;

constexpr std::size_t largest_eds = std::size_t{16} << 20;
constexpr IndexRange error_objects{0x1001, 0x1003};

class EdsDevice final : public Device {
public:
    explicit EdsDevice(Island& island)
        : Device(island), run_led_(island.led("run")), error_led_(island.led("err")) {
        const Options& options = island.options();
        if (!options.given("eds"))
            island.head().fail(R"(the controller "eds" needs its file: "eds": "vendor.eds")");
        const Json& file = options.value("eds");
        const std::string path = path_beside(file.where(), file.as_text());
        const auto warn = [&](const std::string& text) { island.warn_as_is(text); };
        const DeviceFacts facts = read_eds(read_text_file(path, file.where(), largest_eds, warn), path,
                                           island.node(), dictionary(), warn);
        check_fit(facts, path);

        settings().nmt = {options.duration("boot_time"), options.duration("reset_time"),
                          options.duration("reset_time")};
        settings().sdo.reply_time = options.duration("sdo_time");
        settings().sdo.block = options.flag("block_transfer");
        settings().identifiers.extended = true;
        settings().pdo.dummies = facts.has_dummies;
        settings().pdo.partial_entries = facts.maps_single_bits;
        if (is_io_device(dictionary())) io_.emplace(*this);
        dictionary().for_each(area::all, [](Entry& entry) {
            const bool is_command = entry.access() == Access::rww || IoTerminals::is_process_value(entry) ||
                                    entry.address().index == 0x1003;
            entry.stored(entry.is_readable() && entry.is_writable() && !is_command);
        });
        bind_services();
        signals_.emplace(*this);
    }

    void frame_sent(const Frame& frame) override {
        Device::frame_sent(frame);
        signals_->show(error_objects);
    }

    [[nodiscard]] Time next_io_cycle() const override { return io_ ? io_->next_round() : never; }

private:
    void check_fit(const DeviceFacts& facts, const std::string& path) const {
        if (!facts.bit_rates.empty() &&
            std::count(facts.bit_rates.begin(), facts.bit_rates.end(), island().bit_rate()) == 0) {
            island().warn(fmt::format("{} does not list {} bit/s; the model runs at it all the same", path,
                                      island().bit_rate().value_or(0)));
        }
        if (facts.node && *facts.node != island().node()) {
            island().warn(fmt::format(
                "{} was made for node {}; identifiers that it gives as plain numbers stay that node's", path,
                *facts.node));
        }
    }

    void resetting(Reset kind) override {
        if (io_ && kind != Reset::communication) io_->switch_off();
    }

    void switched_off() override {
        if (io_) io_->switch_off();
    }

    void load_parameters(Reset kind) override {
        Device::load_parameters(kind);
        signals_->restore_after_reset();
    }

    void parameters_loaded(IndexRange range) override {
        if (io_ && range.last >= area::profile.first) io_->load();
        signals_->show(range);
    }

    // A write to one width of a CiA 401 object changes the others too.
    void download_ended(Entry& entry, Abort /*result*/) override {
        const std::uint16_t index = entry.address().index;
        signals_->show(io_ && area::profile.contains(index) ? area::profile : IndexRange{index, index});
    }

    void communication_failed(const Incident& /*incident*/) override {
        if (io_) io_->fall_back();
    }

    // CiA 401 has the outputs take their error values on an NMT stop.
    void state_changed(NodeState /*before*/, Cause /*cause*/) override {
        if (io_ && state() == NodeState::stopped) io_->fall_back();
    }

    void status_changed() override {
        run_led_.set_text(run_pattern());
        error_led_.set_text(error_pattern());
        if (signals_) signals_->show(error_objects);
    }

    Signal& run_led_;
    Signal& error_led_;
    std::optional<IoTerminals> io_;
    std::optional<EntrySignals> signals_;
};

}  // namespace

void add_models(Catalogue& catalogue) {
    using option::assumed;
    const std::vector<std::string> patterns{"off",          "on",           "blinking",    "flickering",
                                            "single_flash", "double_flash", "triple_flash"};
    catalogue.add(ModelSpec{
        .name = "eds",
        .aliases = {"dcf"},
        .family = "generic",
        .kind = ModelSpec::Kind::controller,
        .summary = "Any CANopen device, from its EDS or DCF",
        .options =
            {option::text("eds", "",
                          "The EDS or DCF, relative to the scenario; usually a key of the island itself"),
             assumed(option::duration("boot_time", 100ms, 0s, 10min, "From power to the boot-up message")),
             assumed(
                 option::duration("reset_time", 10ms, 0s, 10min, "From an NMT reset to the boot-up message")),
             assumed(option::duration("sdo_time", 500us, 0s, 10s, "From an SDO request to its reply")),
             assumed(option::duration("io_cycle", 1ms, 10us, 1s,
                                      "How often terminals and objects are exchanged")),
             assumed(option::flag("block_transfer", true, "Whether the SDO server takes block transfers")),
             assumed(option::quantity("full_scale_voltage", volts(10), 0.001, 1000,
                                      "The voltage that is 32767 counts")),
             assumed(option::quantity("full_scale_current", amperes(0.02), 1e-6, 100,
                                      "The current that is 32767 counts")),
             assumed(option::choice("analog_outputs", {"voltage", "current", "counts"},
                                    "What the terminals aoN give"))},
        .figures = {{"Terminals", "diN, doN, aiN and aoN from 1, as far as the file has CiA 401 objects"},
                    {"Other entries", "signals such as ISLAND.0.2000:01"}},
        .controller = {.leds = {terminal::led("run", patterns, "NMT state, as in CiA 303-3"),
                                terminal::led("err", patterns, "Error state, as in CiA 303-3")},
                       .island_keys = {"eds"},
                       .build = [](Island& island) { return std::make_unique<EdsDevice>(island); }}});
}

}  // namespace canisle::generic
