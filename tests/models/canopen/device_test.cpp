// The services and settings that neither the OTB nor the RDIO uses, on a device made for the test. Frames are
// as CiA 301 and 401 define them.
#include <fmt/core.h>

#include "models/canopen/analog_io.hpp"
#include "models/canopen/device.hpp"
#include "models/canopen/digital_io.hpp"
#include "models/canopen/standard_objects.hpp"
#include "sim/scenario/simulation.hpp"
#include "tests/support/catch.hpp"

using namespace canisle;
using namespace canisle::canopen;

namespace {

class Specimen final : public Device {
public:
    Specimen(Island& island, const std::function<void(Specimen&)>& adjust) : Device(island) {
        Dictionary& od = dictionary();
        add_device_type(od, 401);
        add_error_history(od, 4);
        add_sync(od);
        add_guarding(od);
        add_store_commands(od, {1, 2, 3, 4});
        add_emcy(od, true);
        add_heartbeat(od, 2);
        add_error_behaviour(od, 1);
        add_sdo_server(od, 1);
        od.variable<std::uint8_t>(0x1019, "Synchronous counter overflow value").writable();
        od.variable<std::uint32_t>(0x1F80, "NMT start-up").writable().stored();
        od.add(0x2000, "Domain", ObjectCode::domain).add(0, {}, DataType::domain).writable().stored();
        od.variable<std::int64_t>(0x2001, "Wide").writable().range(-5, 5);
        od.variable<float>(0x2002, "Real").writable().range(0xBF800000, 0x3F800000);
        od.variable<bool>(0x2003, "Restart").writable().on_write([this] {
            reset_after_reply(Reset::keeping_values);
        });
        od.array<std::uint8_t>(0x6000, "Inputs", 1).mappable();
        od.array<bool>(0x6020, "Input bits", 8).mappable();
        od.array<std::uint8_t>(0x6200, "Outputs", 1).writable().mappable();
        od.array<bool>(0x6220, "Output bits", 8).writable().mappable();
        od.array<std::int8_t>(0x6400, "Analog inputs 8", 1);
        od.array<std::int32_t>(0x6402, "Analog inputs 32", 1);
        od.array<std::int16_t>(0x6411, "Analog outputs", 1).writable();
        od.array<std::int32_t>(0x6444, "Analog error values", 1).writable();
        add_rpdo(od, 1, {.cob_id = 0x200, .mapping = {0x62000108}, .highest_sub = 5});
        add_rpdo(od, 2,
                 {.cob_id = 0x300, .mapping = {0x00010001, 0x62200801, 0x62200101}, .mapping_entries = 64});
        add_tpdo(od, 1, {.cob_id = 0x180, .mapping = {0x60000108}, .highest_sub = 6});
        add_tpdo(od, 2, {.cob_id = 0x80000280, .mapping = {0x60200801, 0x60200101}});
        inputs.bind({});
        outputs.bind({});
        analog_inputs.bind({});
        analog_outputs.bind({});
        if (adjust) adjust(*this);
        bind_services();
    }

    // The outputs are wired back to the inputs.
    DigitalInputs inputs{*this};
    DigitalOutputs outputs{*this, [this](std::size_t) { inputs.set(0, outputs.levels(0)); }};
    AnalogInputs analog_inputs{*this};
    AnalogOutputs analog_outputs{*this,
                                 [this](std::size_t) { analog_inputs.set(0, analog_outputs.value(0)); }};

private:
    void communication_failed(const Incident& /*incident*/) override { analog_outputs.fall_back(); }
};

// One step of the script below, as JSON.
std::string step_of(std::string_view text) {
    const std::vector<std::string_view> words = split_words(text);
    const std::string_view verb = words.at(0);
    if (verb == ">") return fmt::format(R"({{"send": "{}"}})", words[1]);
    if (verb == "wait") return fmt::format(R"({{"wait": "{}"}})", words[1]);
    if (verb == "no") return fmt::format(R"({{"expect_no_frame": "{}", "for": "{}"}})", words[1], words[2]);
    if (verb == "is") return fmt::format(R"({{"expect_signal": "n.state", "equals": "{}"}})", words[1]);
    if (verb == "<") {
        const Duration earliest = words.size() > 2 ? parse_duration(words[2]) : 0ns;
        return fmt::format(R"({{"expect_frame": "{}", "not_before": "{}", "within": "{}"}})", words[1],
                           to_text(earliest), to_text(earliest + 3ms));
    }
    const char* key = verb == "read" ? "equals" : "value";
    const std::string abort = words.size() > 4 ? fmt::format(R"(, "abort": "{}")", words[4]) : "";
    return fmt::format(R"({{"sdo_{}": "{}", "node": 5, "type": "{}", "{}": "{}"{}}})", verb, words[1],
                       words[2], key, words[3], abort);
}

// Plays steps that semicolons separate, on node 5: "> FRAME", "< PATTERN [AFTER]", "no PATTERN TIME", "wait
// TIME", "is STATE", "write OBJECT TYPE VALUE [ABORT]" and "read OBJECT TYPE VALUE".
void play(const std::string& script, const std::function<void(Specimen&)>& adjust = {}) {
    Catalogue catalogue;
    catalogue.add(ModelSpec{.name = "specimen",
                            .kind = ModelSpec::Kind::controller,
                            .controller = {.bit_rates = {1'000'000}, .build = [&](Island& island) {
                                               return std::make_unique<Specimen>(island, adjust);
                                           }}});
    std::string steps = step_of("< 705#00");
    for (const std::string_view step : split(script, ';')) steps += ",\n" + step_of(step);
    const Document document = Document::parse(
        R"({"bus": {"bitrate": 1000000}, "islands": [{"name": "n", "controller": "specimen", "node": 5}], "steps": [)" +
            steps + "]}",
        "step");
    Simulation simulation{catalogue, document, {}};
    simulation.run_to_end();
    const Verdict verdict = simulation.verdict();
    INFO(verdict.where << ": " << verdict.message);
    CHECK(verdict.result == Verdict::Result::passed);
}

}  // namespace

TEST_CASE("Wide numbers and reals keep their limits") {
    play(
        "> 605#2101200008000000; < 585#60*; > 605#00FBFFFFFFFFFFFF; < 585#20*; > 605#1DFF000000000000; < "
        "585#30*;"
        "read 2001:00 bytes FBFFFFFFFFFFFFFF; write 2001:00 u64 6 0x06090031;"
        "write 2002:00 u32 0xC0000000 0x06090032; write 2002:00 u32 0xBF000000; write 6220:01 u8 2 "
        "0x06090030");
}

TEST_CASE("A domain is stored, and comes back in more than one block") {
    const std::string data(std::size_t{2} * 900, '7');
    play("write 2000:00 bytes " + data +
         "; write 1010:04 u32 0x65766173; > 000#8105; < 705#00; read 2000:00 bytes " + data +
         "; > 605#A00020007F000000; < 585#C600200084030000; > 605#A300000000000000; < 585#7F77777777777777 "
         "13ms; no 585#* 10ms;"
         "> 605#A27F7F0000000000; < 585#0177777777777777; < 585#8277777777000000; > 605#A2027F0000000000; < "
         "585#CD00000000000000");
}

TEST_CASE("A second server works once it has identifiers, and may be locked out") {
    const std::string setup =
        "write 1201:01 u32 0x645; write 1201:02 u32 0x5C5; > 605#4001200000000000; < 585#41*; > "
        "645#4000100000000000;";
    play(setup + "< 5C5#4300100091010000");
    play(setup + "< 5C5#8000100022000008; > 605#8001200000000008; > 645#4000100000000000; < 5C5#43*",
         [](Specimen& device) { device.settings().sdo.lock_out = Abort::wrong_state; });
}

TEST_CASE("A vendor may serve SDOs in Stopped, with abort codes of its own, and hide objects") {
    play("> 000#0205; write 2001:00 u64 1 0x06020005; write 1019:00 u8 2; write 2001:00 u64 1",
         [](Specimen& device) {
             device.settings().sdo.in_stopped = true;
             device.settings().sdo.abort_code = [](Abort code) {
                 return static_cast<std::uint32_t>(code) + 5;
             };
             device.dictionary().object(0x2001)->exists_if(
                 [&device] { return device.dictionary().at(0x1019).value() != 0; });
         });
}

TEST_CASE("Single bits and dummies are mapped") {
    play(
        "write 1801:01 u32 0x285; > 000#0105; < 285#00; > 305#03; < 185#80; < 285#01; > 305#04; < 285#02; "
        "read 6200:01 u8 1;"
        "> 205#03; < 185#03; no 285#* 5ms; read 6220:02 u8 1");
}

TEST_CASE("Types 252 and 253 answer only remote requests") {
    play(
        "write 1800:02 u8 253; > 000#0105; > 205#11; > 080#; no 185#* 5ms; > 185#R1; < 185#11;"
        "write 1800:02 u8 252; > 080#; > 205#22; > 185#R1; < 185#11; > 080#; > 185#R1; < 185#22");
}

TEST_CASE("An RPDO may wait for every nth SYNC") {
    play("write 1400:02 u8 3; > 000#0105; < 185#00; > 205#11; > 080#; > 080#; no 185#* 5ms; > 080#; < 185#11",
         [](Specimen& device) {
             device.settings().pdo.rpdo_trigger = [](int type) {
                 return type == 3 ? RpdoTrigger::every_nth_sync : RpdoTrigger::at_once;
             };
         });
}

TEST_CASE("The SYNC producer counts, and a TPDO starts at its counter value") {
    play(
        "write 1019:00 u8 3; write 1800:01 u32 0x80000185; write 1800:02 u8 3; write 1800:06 u8 2; write "
        "1800:01 u32 0x185;"
        "> 000#0105; write 1006:00 u32 10000; write 1005:00 u32 0x40000080; write 1019:00 u8 4 0x08000022;"
        "< 080#01 9ms; < 185#00 10ms; < 080#03 9ms; < 080#01 9ms; < 185#00 10ms; write 1005:00 u32 "
        "0x40000090 0x06090030");
}

TEST_CASE("Wrong lengths and a late RPDO are emergencies that the next good frame clears") {
    play(
        "write 1400:05 u16 20; > 000#0105; > 205#; < 085#1082110000000000; > 205#0102; < "
        "085#0000000000000000;"
        "< 085#2082110000000000; < 185#01; > 205#01; < 085#0000*; < 085#5082110000000000 19ms; > 205#01; < "
        "085#0000*");
}

TEST_CASE("PDO changes may wait for a reset, with other units, lengths and latency") {
    play(
        "write 1800:01 u32 0x80000190; write 1800:03 u16 10; write 1800:01 u32 0x190; > 000#0105; < "
        "185#0000000000000000 5ms;"
        "> 205#01; < 185#01* 9ms; > 605#2F03200001000000; < 585#60*; < 705#00; > 000#0105; < 190#01* 5ms",
        [](Specimen& device) {
            PdoSettings& pdo = device.settings().pdo;
            pdo.changes_wait_for_reset = true;
            pdo.inhibit_unit = 1ms;
            pdo.least_tpdo_length = 8;
            pdo.tpdo_latency = [](int, bool) { return 5ms; };
        });
}

TEST_CASE("Each heartbeat consumer has its own error, and 1029h chooses the state") {
    const std::string setup =
        "write 1016:01 u32 0x0001000A; write 1016:02 u32 0x00010014 0x06040043; write 1016:02 u32 "
        "0x00020014; > 000#0105;";
    play(setup +
         "write 1029:01 u8 1; > 701#05; > 702#05; < 085#308111* 10ms; < 085#308111* 9ms; is operational;"
         "> 702#05; < 085#000011*; > 701#05; < 085#000000*; write 1029:01 u8 3 0x06090030");
    play(setup +
         "write 1029:01 u8 2; > 701#05; > 702#05; < 085#3081* 10ms; is stopped; no 085#* 50ms; > 000#8005; < "
         "085#3081*");
    play(setup +
         "> 701#00; no 085#* 50ms; write 6444:01 u32 0x12345678; > 701#7F; < 085#3081* 10ms; is preop;"
         "read 6402:01 u32 0x12340000; read 6400:01 u8 0x12");
}

TEST_CASE("Emergencies keep their inhibit time, and clearances take the vendor's form") {
    const auto with_errors = [](EmcySettings::Clearance clearance) {
        return [clearance](Specimen& device) {
            device.settings().emcy.clearance = clearance;
            device.dictionary().variable<bool>(0x2100, "Error").writable().on_write([&device](bool active) {
                device.emcy().set(1, {0x5000, 0x80, {1, 2, 3, 4, 5}}, active);
            });
        };
    };
    const std::string blip = "> 605#2F00210001000000; > 605#2F00210000000000; < 085#0050810102030405;";
    play("write 1015:00 u16 100;" + blip + "< 085#0000000000000000 9ms",
         with_errors(EmcySettings::Clearance::each));
    play(blip + "< 085#0000000102030405; < 085#0000000000000000",
         with_errors(EmcySettings::Clearance::with_data_then_empty));
    play(blip + "no 085#* 50ms; read 1001:00 u8 0; read 1003:01 u32 0x5000",
         with_errors(EmcySettings::Clearance::none));
}

TEST_CASE("The heartbeat may wait for Operational, and a stored 1F80h starts the node") {
    play("write 1017:00 u16 10; no 705#* 50ms; > 000#0105; < 705#05 10ms; > 000#8005; < 705#7F 9ms",
         [](Specimen& device) {
             device.settings().error_control.heartbeat = ErrorControlSettings::Producer::once_operational;
         });
    play("write 1F80:00 u32 8; write 1010:02 u32 0x65766173; > 000#8205; < 705#00; < 185#00; is operational");
}

TEST_CASE("Default mappings fill the PDOs in CiA 401's order") {
    const std::vector<Mapping> mappings =
        default_mappings(Mapping(9, 0x60000108), Mapping(13, 0x64010110), 7);
    std::vector<std::size_t> sizes;
    for (const Mapping& mapping : mappings) sizes.push_back(mapping.size());
    CHECK(sizes == std::vector<std::size_t>{8, 4, 4, 4, 1, 1, 0});
    CHECK(mappings[4].front() == 0x60000108);
}
