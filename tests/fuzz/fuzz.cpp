// libFuzzer targets. CANISLE_FUZZ names one; an InputError is the right answer to bad input, and all else is
// a bug.
#include <algorithm>
#include <cstdlib>

#include "sim/analysis/log_reader.hpp"
#include "sim/analysis/narrator.hpp"
#include "sim/input/text_file.hpp"
#include "sim/output/junit.hpp"
#include "sim/output/state_folder.hpp"
#include "sim/shell/interpreter.hpp"
#include "tests/support/chaos.hpp"
#include "tests/support/rig.hpp"
#include "vcan/protocols/codec.hpp"
#include "vcan/protocols/control.hpp"

using namespace canisle;

namespace {

const std::string press =
    R"({"name": "press", "controller": "OTB1C0DM9LP", "node": 5, "modules": ["TM2DMM8DRT", "TM2AMM3HT"]})";

// A scenario may rightly ask for years of work.
void run_briefly(Simulation& simulation) {
    for (int event = 0; event < 2000 && simulation.scheduler().step(); ++event) {
    }
}

void scenario(std::string_view input) {
    // No file of this machine is read, and no long loop takes the fuzzer's time.
    const std::string text = decode_text(input);
    const std::string plain = Json::parse(text).dump();
    for (const char* word : {"include", "replay", "eds", "dcf", "repeat"}) {
        if (lower_case(plain).find(word) != std::string::npos) return;
    }
    test::Rig rig{text};
    const Subscription trace = rig.simulation.subscribe("all", [](const std::string&) {});
    run_briefly(rig.simulation);
    junit_xml({rig.simulation.verdict()});
}

void quantities(std::string_view input) {
    const auto attempt = [](auto read) {
        try {
            read();
        } catch (const InputError&) {
        }
    };
    attempt([&] {
        to_text(parse_quantity(
            input, {Unit::none, Unit::volt, Unit::ampere, Unit::celsius, Unit::ohm, Unit::hertz}));
    });
    attempt([&] {
        const Duration time = parse_duration(input);
        if (time < 1000h && std::abs((parse_duration(to_text(time)) - time).count()) > 1) std::abort();
    });
    attempt([&] {
        if (const Frame frame = parse_frame(input); parse_frame(to_text(frame)) != frame) std::abort();
    });
    attempt([&] { FramePattern::parse(input); });
    attempt([&] { (void)Json{input}.as_integer(INT64_MIN, INT64_MAX); });
    parse_hex_bytes(input);
}

// The node is built and used, since an odd dictionary is more of a risk to the services than to the reader.
void eds(std::string_view input) {
    static const std::string path = fmt::format("{}/fuzzed.eds", std::getenv("CANISLE_FUZZ_FOLDER"));
    std::FILE* file = std::fopen(path.c_str(), "wb");
    std::fwrite(input.data(), 1, input.size(), file);
    std::fclose(file);
    test::Rig rig{test::scenario_of(
        {fmt::format(R"({{"name": "d", "controller": "eds", "eds": {}, "node": 5}})", json_string(path))})};
    Island& island = rig.island("d");
    if (island.controller().parameters().empty()) return;
    rig.wait(200ms);
    rig.send("000#0100");
    Random random{input.size()};
    test::Chaos chaos{rig.simulation, [&](std::uint64_t count) { return random.next() % count; }};
    for (int round = 0; round < 20; ++round) {
        chaos.strike();
        rig.wait(1ms);
    }
    (void)island.controller().data_sheet(true);
}

void logs(std::string_view input) {
    Narrator narrator{nullptr, &test::catalogue().decoders().front()};
    Narrator canopen_narrator{nullptr};
    Monitor monitor{nullptr, [](const Mistake&) {}};
    std::optional<Time> first;
    read_log(
        decode_text(input), "log", [](const std::string&) {},
        [&](const LogEntry& entry) {
            if (!first) first = entry.time;
            narrator.describe(entry.frame);
            canopen_narrator.describe(entry.frame);
            monitor.from_log(entry.frame, entry.time - *first);
        });
}

void state(std::string_view input) {
    const std::string text = decode_text(input);
    const std::string owner = Json::parse(text).at("controller").as_text();
    const Memory::Sections memory = StateFolder::parse(text, "state", owner);
    for (const std::string& description : test::sample_islands()) {
        if (description.find(json_string(owner)) == std::string::npos) continue;
        test::Rig rig{test::scenario_of({description})};
        rig.simulation.world().islands().front()->memory().restore(memory);
        rig.send("000#0100");
        run_briefly(rig.simulation);
    }
}

void feed(std::string_view input, std::unique_ptr<vcan::Codec> codec) {
    vcan::Effects effects;
    std::string echo;
    for (std::size_t piece = 1 + input.size() % 23; !input.empty() && !effects.fatal;
         input.remove_prefix(std::min(piece, input.size()))) {
        effects.clear();
        codec->decode(input.substr(0, piece), effects);
        codec->settle();
        for (const Frame& frame : effects.frames) {
            if (parse_frame(to_text(frame)) != frame) std::abort();
            codec->encode(frame, 1s, echo);
        }
    }
}

void control(std::string_view input) {
    struct Peer final : vcan::ControlDialogue::Peer {
        void before_request() override {}
        void reply(const std::string& line) override { Json::parse(line); }
        void event(const std::string& /*line*/) override {}
        void quit() override {}
    } peer;
    if (input.find("repeat") != std::string_view::npos) return;
    test::Rig rig{test::scenario_of({press})};
    vcan::ControlDialogue dialogue{rig.simulation, peer, ""};
    dialogue.receive(input);
    while (dialogue.serve_next()) {
        for (int event = 0; event < 300 && dialogue.busy() && rig.simulation.scheduler().step(); ++event) {
        }
    }
}

void shell_lines(std::string_view input) {
    // It writes no file, and presses Ctrl-C when a command takes long.
    struct Host final : shell::Host {
        Simulation& simulation() override { return rig->simulation; }
        Outside::Stop run(const std::function<bool()>& done) override {
            for (int event = 0; event < 300 && !done(); ++event) {
                if (!simulation().scheduler().step()) return Outside::Stop::idle;
            }
            return done() ? Outside::Stop::done : Outside::Stop::interrupted;
        }
        void restart() override { rig = std::make_unique<test::Rig>(test::scenario_of({press})); }
        void print(std::string_view /*text*/) override {}
        void write_file(const std::string& /*path*/, const std::string& content) override {
            try {
                Json::parse(content);
            } catch (const InputError&) {
                if (std::count(content.begin(), content.end(), '[') < 90) std::abort();
            }
        }
        std::unique_ptr<test::Rig> rig;
    } host;
    for (const char* word : {"replay", "repeat", "\\u"}) {
        if (lower_case(input).find(word) != std::string::npos) return;
    }
    host.restart();
    shell::Interpreter interpreter{host};
    for (const std::string_view line : split(input, '\n')) {
        (void)interpreter.complete(line);
        interpreter.execute(line);
    }
}

// Random frames, inputs and faults against the sample island of that name.
void island(const std::string& description, std::string_view input) {
    test::Rig rig{test::scenario_of({description})};
    const auto draw = [&](std::uint64_t count) {
        std::uint64_t value = 0;
        for (std::uint64_t range = 1; range < count && !input.empty(); range <<= 8, input.remove_prefix(1)) {
            value = (value << 8) | static_cast<std::uint8_t>(input.front());
        }
        return value % count;
    };
    test::Chaos chaos{rig.simulation, draw};
    // The first frame lets a CAL node begin its start-up.
    rig.wait(2s);
    rig.send("100#");
    rig.wait(10s);
    rig.send("000#0100");
    while (!input.empty()) {
        chaos.strike();
        rig.wait(100us * draw(256));
    }
    const Controller& controller = rig.simulation.world().islands().front()->controller();
    for (const FrameEvent& event : rig.frames) (void)controller.explain(event.frame);
    (void)controller.hints();
}

std::function<void(std::string_view)> chosen_target() {
    std::map<std::string, std::function<void(std::string_view)>> targets{
        {"scenario", scenario},
        {"quantities", quantities},
        {"eds", eds},
        {"logs", logs},
        {"state", state},
        {"control", control},
        {"shell", shell_lines},
        {"slcan",
         [](std::string_view input) {
             feed(input, vcan::slcan_adapter(250'000)), feed(input, vcan::slcan_host(250'000));
         }},
        {"socketcand",
         [](std::string_view input) {
             feed(input, vcan::socketcand_server()), feed(input, vcan::socketcand_client("can0"));
         }},
        {"cannelloni",
         [](std::string_view input) {
             feed("CANNELLONIv1" + std::string{input}, vcan::cannelloni_peer()),
                 feed(input, vcan::cannelloni_peer());
         }},
    };
    for (const std::string& description : test::sample_islands()) {
        targets[Json::parse(description).at("name").as_text()] = [description](std::string_view input) {
            island(description, input);
        };
    }
    const char* name = std::getenv("CANISLE_FUZZ");
    if (name != nullptr && targets.contains(name)) return targets.at(name);
    for (const auto& target : targets) std::puts(target.first.c_str());
    std::exit(name == nullptr ? 0 : 2);
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    static const auto target = chosen_target();
    try {
        target({reinterpret_cast<const char*>(data), size});
    } catch (const InputError&) {
    }
    return 0;
}
