// The five calculation examples of the manual's "CAN Node Timing". Its figures leave out the modules' own
// delays, the inhibit times and the bus, so the racks here have none of the first two, and times are taken at
// the controller's CAN chip. Run with -s to see the worst reactions.
#include <deque>

#include "sim/kernel/random.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/rig.hpp"

namespace canisle::br2003 {
namespace {

std::string times(int count, const std::string& module) {
    std::string list = module;
    while (--count > 0) list += ", " + module;
    return list;
}

const std::string dm435 = R"({"type": "DM435", "options": {"input_delay": 0, "output_delay": 0}})";
const std::string do435 = R"({"type": "DO435", "options": {"input_delay": 0, "output_delay": 0}})";
const std::string di435 = R"({"type": "DI435", "options": {"input_delay": 0}})";
const std::string ai351 = R"({"type": "AI351", "options": {"conversion_time": "1us"}})";
const std::string example_4 =
    R"({"type": "AF101", "modules": [)" + times(4, ai351) +
    R"(]}, {"type": "AF101", "modules": [{"type": "AI354", "options": {"conversion_time": "1us"}}, "AO352", "AO352"]}, )" +
    times(4, dm435);
const std::string example_5 =
    R"({"type": "AF101", "modules": [{"type": "NC161", "options": {"input_delay": 0}}, "AO352"]}, )" +
    times(4, dm435);

class Sweep {
public:
    Sweep(const std::string& modules, bool loaded)
        : rig(R"({"bus": {"bitrate": 500000}, "islands": [{"name": "r", "controller": "EX470", "node": 1, "modules": [)" +
              modules +
              R"(], "options": {"me770": true, "stored": {"P13": 0, "P14": 255, "P16": 0, "P20": 0, "P21": 0, "P24": 1, "P26": 0, "P27": 0}}}]})"),
          loaded_(loaded) {
        rig.step(R"({"cal_start": 0, "node": 1})");
        rig.wait(1s);
    }

    // What keeps the firmware as busy as the manual's formulas assume.
    void load_with(const std::string& step) {
        if (loaded_) rig.step(step);
    }

    // From a change at the terminal until the chip has a frame that shows it.
    Duration worst_input(const std::string& path, Quantity high, std::uint32_t id, std::size_t byte,
                         Duration pause) {
        Signal& terminal = rig.signal(path);
        return worst(pause, [&](bool level) {
            std::uint8_t before = 0;
            for (const FrameEvent& event : rig.frames)
                before = event.frame.id == id ? event.frame.data[byte] : before;
            const Time changed = rig.now();
            terminal.set(level ? high : Quantity{0, high.unit});
            const Chip& chip = rig.island("r").chip();
            std::deque<Time> queued_at(chip.queued(), changed);
            for (rig.frames.clear();; rig.frames.clear()) {
                REQUIRE(rig.simulation.scheduler().step());
                for (const FrameEvent& event : rig.frames) {
                    if (event.sender != &chip) continue;
                    if (event.frame.id == id && event.frame.data[byte] != before)
                        return queued_at.front() - changed;
                    queued_at.pop_front();
                }
                queued_at.resize(chip.queued(), rig.now());
            }
        });
    }

    // From the end of the master's frame to the terminal.
    Duration worst_output(const std::string& path, const std::string& ones, Duration pause) {
        const Signal& terminal = rig.signal(path);
        return worst(pause, [&](bool level) {
            rig.send(level ? ones : "19E#0000000000000000");
            rig.step(R"({"expect_frame": "19E#*"})");
            const Time arrived = rig.now();
            while (terminal.level() != level && rig.simulation.scheduler().step()) {
            }
            return rig.now() - arrived;
        });
    }

    test::Rig rig;

private:
    template <class Trial>
    Duration worst(Duration pause, Trial trial) {
        Duration longest{};
        for (int round = 0; round < 400; ++round) {
            rig.wait(pause + random_.between(0ns, pause));
            longest = std::max(longest, trial(round % 2 == 0));
        }
        return longest;
    }

    bool loaded_;
    Random random_{1};
};

void check(Duration worst, Duration figure, bool loaded) {
    CAPTURE(worst / 1us, figure / 1us, loaded);
    CHECK(worst <= figure);
    CHECK(worst >= figure * (loaded ? 93 : 70) / 100);
}

TEST_CASE("The worst digital reaction comes close to the manual's figure, and never exceeds it") {
    struct Example {
        std::string modules;
        Duration figure;
        std::string input;
        std::size_t byte;
        std::string output;
        std::string analog_output{};
        std::string analog_input{};
    };
    const Example example = GENERATE(
        Example{times(8, dm435), 5460us, "r.1.di", 0, "r.8.do1"},
        Example{times(4, dm435), 3940us, "r.1.di", 0, "r.4.do1"},
        Example{times(4, di435) + ", " + times(4, do435), 5180us, "r.1.di", 0, "r.8.do1"},
        Example{
            example_4, 11480us, "r.3.di", 2, "r.6.do1", "423",
            R"({"drive": "r.1.1.ai1", "wave": "sine", "mean": "0V", "amplitude": "5V", "frequency": "7Hz"})"},
        Example{
            example_5, 9800us, "r.2.di", 1, "r.5.do1", "41F",
            R"({"drive": ["r.1.1.a", "r.1.1.b"], "wave": "quadrature", "frequency": "1kHz", "count": 100000})"});
    const bool loaded = GENERATE(false, true);
    const std::string ones = example.figure == 3940us ? "19E#0000000100000000" : "19E#0000000001010101";
    for (const bool inwards : {true, false}) {
        CAPTURE(inwards);
        Sweep sweep{example.modules, loaded};
        if (!example.analog_input.empty()) {
            sweep.load_with(example.analog_input);
            sweep.load_with(R"({"every": "3ms", "send": ")" + example.analog_output + R"(#00000000"})");
        }
        if (inwards) {
            sweep.load_with(R"({"send": "19E#0000000000000000", "every": "1ms"})");
            check(sweep.worst_input(example.input + "1", {1}, 0x11E, example.byte, example.figure),
                  example.figure, loaded);
        } else {
            sweep.load_with(R"({"drive": ")" + example.input +
                            R"(2", "wave": "pulses", "frequency": "137Hz"})");
            check(sweep.worst_output(example.output, ones, example.figure), example.figure, loaded);
        }
    }
}

TEST_CASE("The worst analog reaction comes close to the manual's figure, and never exceeds it") {
    struct Example {
        std::string modules;
        Duration figure;
        std::string input;
        Quantity high;
        std::uint32_t id;
        std::string digital_input;
        std::vector<std::string> loads;
    };
    const auto outputs = [](const std::string& id, const std::string& period) {
        return R"({"send": ")" + id + R"(#00000000", "every": ")" + period + "\"}";
    };
    const auto changing = [](const std::string& input, const std::string& hold) {
        return R"({"drive": ")" + input +
               R"(", "wave": "noise", "mean": "0V", "amplitude": "5V", "every": ")" + hold + "\"}";
    };
    const Example example =
        GENERATE_REF(Example{example_4,
                             30500us,
                             "r.1.1.ai1",
                             volts(9),
                             0x21E,
                             "r.3.di",
                             {outputs("423", "30ms"), outputs("424", "30ms"), changing("r.2.1.ai1", "61ms")}},
                     Example{example_4,
                             51860us,
                             "r.2.1.ai1",
                             volts(9),
                             0x222,
                             "r.3.di",
                             {outputs("423", "50ms"), outputs("424", "50ms"), changing("r.1.1.ai1", "61ms")}},
                     Example{example_5, 28900us, "r.1.1.a", {1}, 0x21E, "r.2.di", {outputs("41F", "25ms")}});
    const bool loaded = GENERATE(false, true);
    Sweep sweep{example.modules, loaded};
    for (const std::string& step : example.loads) sweep.load_with(step);
    sweep.load_with(R"({"send": "19E#0000000000000000", "every": "4ms"})");
    for (const char* const channel : {"1", "2", "3"}) {
        sweep.load_with(R"({"wave": "pulses", "frequency": ")" + std::string{channel} +
                        R"(07Hz", "drive": ")" + example.digital_input + channel + "\"}");
    }
    check(sweep.worst_input(example.input, example.high, example.id, example.high.unit == Unit::volt ? 1 : 0,
                            3 * example.figure / 2),
          example.figure, loaded);
}

TEST_CASE("The I/O cycles of examples 4 and 5, and their figures with inhibit times") {
    // Those figures spread the other frames' handling over several cycles, so they bound a quiet rack.
    const auto cycle_of = [](Sweep& sweep) {
        const Controller& controller = sweep.rig.island("r").controller();
        const Time first = controller.next_io_cycle();
        sweep.rig.wait(first - sweep.rig.now());
        return controller.next_io_cycle() - first;
    };
    Sweep fourth{example_4, false};
    CHECK(cycle_of(fourth) == 4240us);
    CHECK(fourth.worst_input("r.3.di1", {1}, 0x11E, 2, 10ms) <= 9852us);
    CHECK(fourth.worst_input("r.1.1.ai1", volts(9), 0x21E, 1, 50ms) <= 27750us);
    CHECK(fourth.worst_input("r.2.1.ai1", volts(9), 0x222, 1, 80ms) <= 46910us);
    Sweep fifth{example_5, false};
    CHECK(cycle_of(fifth) == 3400us);
    CHECK(fifth.worst_input("r.2.di1", {1}, 0x11E, 1, 10ms) <= 8172us);
    CHECK(fifth.worst_input("r.1.1.a", {1}, 0x21E, 0, 30ms) <= 24500us);
}

TEST_CASE("An input frame at 250 kbit/s takes 108 to 132 bits, so at most the manual's 528 us") {
    test::Rig rig{
        R"({"bus": {"bitrate": 250000}, "islands": [{"name": "r", "controller": "EX470", "node": 1, "modules": ["DI435"]}]})"};
    rig.step(R"({"cal_start": 0, "node": 1})");
    rig.step(R"({"expect_frame": "11E#*"})");
    CHECK(rig.frames.back().end - rig.frames.back().start > 432us);
    CHECK(rig.frames.back().end - rig.frames.back().start <= 528us);
}

TEST_CASE("An idle rack costs only a few events for each frame that it repeats") {
    test::Rig rig{R"({"islands": [{"name": "r", "controller": "EX470", "node": 1, "modules": [
        {"type": "AF101", "modules": ["AI354", "AT324", "DI135", "DO164"]},
        {"type": "AF101", "modules": ["AI294", "AI351", "AT664", "AI261"]},
        {"type": "AF101", "modules": ["DO135", "NC161", "AO352", "AT352"]}, "CM211", "DM465"]}]})"};
    rig.step(R"({"set": "r.1.4.mains", "value": "50Hz"})");
    rig.step(R"({"drive": "r.5.di1", "wave": "pulses", "frequency": "1MHz"})");
    rig.step(R"({"cal_start": 0, "node": 1})");
    rig.wait(1s);
    rig.frames.clear();
    const std::uint64_t before = rig.simulation.scheduler().events_fired();
    rig.wait(64s);
    CHECK(rig.frames.size() == 15 * 100);
    CHECK(rig.simulation.scheduler().events_fired() - before <= 6 * rig.frames.size());
}

}  // namespace
}  // namespace canisle::br2003
