#include "sim/cli/arguments.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <boost/program_options.hpp>
#include <cstdlib>

#include "sim/input/words.hpp"
#include "sim/output/trace.hpp"

namespace canisle {

namespace {

namespace po = boost::program_options;

struct Command {
    std::string name;
    std::string operands;
    std::size_t least;
    std::size_t most;
    std::string help;
};

struct Flag {
    std::string name;
    std::string value;     // what the help calls it; empty for a switch
    std::string commands;  // that take it
    std::string help;
    enum Use : std::uint8_t { once, many } use = once;
    bool shapes_run = false;
};

const std::vector<Command>& commands() {
    static const std::vector<Command> all{
        {"run", "SCENARIO... [-- MASTER COMMAND...]", 1, SIZE_MAX,
         "Play scenarios, or folders of them, and give a verdict"},
        {"serve", "SCENARIO [-- MASTER COMMAND...]", 1, 1,
         "Play the steps, then keep the islands alive until stopped"},
        {"shell", "SCENARIO [-- MASTER COMMAND...]", 1, 1, "Step through a scenario by hand"},
        {"check", "SCENARIO...", 1, SIZE_MAX,
         "Validate, and show each island's identifiers and process image"},
        {"models", "[MODEL]", 0, 1, "List the catalogue, or describe one model"},
        {"eds", "SCENARIO ISLAND", 2, 2, "Print an island's EDS for the master's configuration tool"},
        {"schema", "", 0, 0, "Print the JSON Schema of scenarios"},
        {"decode", "LOG", 1, 1, "Print a candump, Vector ASC or PCAN TRC log in words"},
    };
    return all;
}

const std::vector<Flag>& flags() {
    const std::string playing = "run serve shell";
    static const std::vector<Flag> all{
        {"vcan", "IFACE", playing, "Attach to a SocketCAN interface", Flag::once, true},
        {"listen", "URL", playing, "Serve slcan://, socketcand:// or cannelloni://HOST:PORT", Flag::many,
         true},
        {"connect", "URL", playing, "Join such a bridge as its client", Flag::many, true},
        {"pty", "PATH", playing, "Offer an SLCAN adapter on a pseudo-terminal at PATH", Flag::once, true},
        {"preload", "IFACE", playing, "Lead the master command's SocketCAN sockets on IFACE here", Flag::once,
         true},
        {"cable", "external", playing, "The attached interface is a physical cable with its own timing",
         Flag::once, true},
        {"control", "URL", playing, "Open the control socket at unix://PATH or tcp://HOST:PORT", Flag::once,
         true},
        {"token", "TEXT", playing, "What control clients must show (or set CANISLE_TOKEN)"},
        {"ready", "FILE", playing, "Write the real addresses here once everything listens", Flag::once, true},
        {"clock", "virtual|real|stepped", playing, "How time passes; real if anything is attached",
         Flag::once, true},
        {"speed", "X", playing, "Run the real clock X times as fast", Flag::once, true},
        {"start", "now|connect", playing, "Whether time 0 waits for the first client", Flag::once, true},
        {"connect-timeout", "TIME", playing, "Give up on the first client after this (60s; 0 never)",
         Flag::once, true},
        {"seed", "N", playing + " check", "Seed all randomness", Flag::once, true},
        {"set", "NAME=VALUE", playing + " check eds", "Give a variable its value", Flag::many, true},
        {"sweep", "NAME=FROM..TO:STEP", "run check", "Run once for each value, TO included", Flag::many},
        {"jobs", "N", "run", "Run up to N scenarios at a time"},
        {"shard", "I/N", "run", "Take the Ith of N shares of the runs, from 1"},
        {"state", "DIR", playing + " eds", "Keep the islands' non-volatile memory here", Flag::once, true},
        {"strict", "", playing + " decode", "Fail on a protocol mistake of the master's", Flag::once, true},
        {"trace", "FILE", playing, "Record the run: .jsonl, .log, .asc, .pcap or .vcd", Flag::many},
        {"trace-bits", "", playing, "Draw the CAN line bit by bit in a .vcd trace"},
        {"report", "FILE.html", playing, "Write the verdicts, racks, timeline and frames as one page"},
        {"debug", "", "run", "Open the shell at the first failure"},
        {"junit", "FILE", "run serve", "Write the verdicts as JUnit XML"},
        {"json", "", "run serve models", "Print JSON instead of text"},
        {"verbose", "", "run serve check", "Show more: each frame in words, or each file's process images"},
        {"dcf", "", "eds", "Print a DCF, with node number, bit rate and values"},
        {"protocol", "canopen|cal", "decode", "What the log holds; default: tell by its frames"},
    };
    return all;
}

bool takes(const Flag& flag, const std::string& command) {
    const auto takers = split_words(flag.commands);
    return std::count(takers.begin(), takers.end(), command) > 0;
}

// For all commands if `only` is null.
std::string help_text(const Command* only) {
    std::string text =
        "canisle simulates CAN I/O islands, so that a PLC master can be tested without hardware.\n\nUsage:\n";
    for (const Command& command : commands()) {
        if (only == nullptr || only == &command)
            text += fmt::format("  {}\n      {}\n",
                                trimmed("canisle " + command.name + " " + command.operands), command.help);
    }
    text += "\nOptions:\n";
    for (const Flag& flag : flags()) {
        if (only == nullptr || takes(flag, only->name))
            text += fmt::format("  {:<30}{}\n", "--" + flag.name + " " + flag.value, flag.help);
    }
    return text +
           fmt::format("  {:<30}{}\n  {:<30}{}\n", "--help",
                       "Show this; behind a command, only that command's options", "--version",
                       "Show the version") +
           "\nExit status: 0 all passed, 1 an expectation failed, 2 bad input or usage, 3 the surroundings "
           "failed.\n";
}

// Reads each option's text as a value that complains in the option's name.
class Given {
public:
    void add(const std::string& name, const std::string& text) { values_.emplace_back(name, text); }

    [[nodiscard]] std::vector<std::string> all(std::string_view name) const {
        std::vector<std::string> texts;
        for (const auto& [key, text] : values_) {
            if (key == name) texts.push_back(text);
        }
        return texts;
    }
    [[nodiscard]] bool has(std::string_view name) const { return !all(name).empty(); }
    [[nodiscard]] std::optional<std::string> text(std::string_view name) const {
        return has(name) ? std::optional{all(name).back()} : std::nullopt;
    }

    template <class Read>
    auto read(const std::string& name, Read convert) const {
        try {
            return convert(Json{*text(name)});
        } catch (const InputError& error) {
            throw InputError(fmt::format("--{}: {}", name, error.what()));
        }
    }
    [[nodiscard]] std::size_t choice(const std::string& name, const std::vector<std::string>& choices) const {
        return read(name, [&](const Json& value) { return value.as_choice(choices); });
    }

private:
    std::vector<std::pair<std::string, std::string>> values_;
};

Given read_options(const std::vector<std::string>& words, Arguments& arguments) {
    po::options_description description;
    for (const Flag& flag : flags()) {
        if (flag.value.empty()) {
            description.add_options()(flag.name.c_str(), "");
        } else {
            description.add_options()(flag.name.c_str(), po::value<std::string>(), "");
        }
    }
    Given given;
    try {
        const auto style = po::command_line_style::unix_style & ~po::command_line_style::allow_guessing;
        for (const po::option& option :
             po::command_line_parser(words).options(description).style(style).run().options) {
            const std::string value = option.value.empty() ? "" : option.value.front();
            if (option.position_key >= 0) {
                arguments.operands.push_back(value);
                continue;
            }
            const Flag& flag = *std::find_if(flags().begin(), flags().end(), [&](const Flag& known) {
                return known.name == option.string_key;
            });
            if (!takes(flag, arguments.command))
                throw InputError(
                    fmt::format("--{} is no option of `canisle {}`", flag.name, arguments.command));
            if (flag.use == Flag::once && given.has(flag.name))
                throw InputError(fmt::format("--{} can be given only once", flag.name));
            given.add(flag.name, value);
            if (!flag.shapes_run) continue;
            arguments.repeatable.push_back("--" + flag.name);
            if (!flag.value.empty()) arguments.repeatable.push_back(value);
        }
    } catch (const po::unknown_option& error) {
        std::vector<std::string> names;
        for (const Flag& flag : flags()) names.push_back("--" + flag.name);
        const std::string name = error.get_option_name();
        throw InputError("unknown option " + in_quotes(name) +
                         (name.starts_with("--") ? suggestion(name, names)
                                                 : "; options are spelled out, and --help lists them"));
    } catch (const po::error& error) {
        throw InputError(error.what());
    }
    return given;
}

void read_clock(const Given& given, Arguments& arguments) {
    using Clock = OutsideOptions::Clock;
    OutsideOptions& outside = arguments.outside;
    const bool needs_wall_clock = arguments.attached || arguments.command == "serve" || given.has("speed");
    outside.clock = given.has("clock")
                        ? static_cast<Clock>(given.choice("clock", {"virtual", "real", "stepped"}))
                    : needs_wall_clock ? Clock::real
                                       : Clock::simulated;
    if (outside.clock == Clock::stepped && !outside.control)
        throw InputError("--clock stepped needs --control, since only requests move the time");
    if (outside.clock == Clock::stepped && (arguments.command == "shell" || given.has("debug")))
        throw InputError("in the shell your commands move the time, so it cannot have --clock stepped");
    if (given.has("speed")) {
        if (outside.clock != Clock::real) throw InputError("--speed is for --clock real");
        outside.speed = given.read("speed", [](const Json& value) { return value.as_number(0.001, 1e6); });
    }
    const bool awaits_clients = !outside.listen.empty() || outside.pty || outside.preload;
    outside.start_on_connect = given.has("start") ? given.choice("start", {"now", "connect"}) == 1
                                                  : awaits_clients && arguments.command == "run";
    if (outside.start_on_connect && !awaits_clients && outside.connect.empty()) {
        throw InputError(
            "--start connect needs --listen, --connect, --pty or --preload, or nobody could connect");
    }
    if (arguments.command != "run") outside.connect_timeout = 0s;
    if (given.has("connect-timeout"))
        outside.connect_timeout =
            given.read("connect-timeout", [](const Json& value) { return value.as_duration(); });
}

void read_outside(const Given& given, Arguments& arguments) {
    OutsideOptions& outside = arguments.outside;
    outside.vcan = given.text("vcan");
    outside.listen = given.all("listen");
    outside.connect = given.all("connect");
    outside.pty = given.text("pty");
    outside.preload = given.text("preload");
    outside.control = given.text("control");
    outside.ready_file = given.text("ready");
    const char* token = std::getenv("CANISLE_TOKEN");
    outside.control_token = given.text("token").value_or(token != nullptr ? token : "");
    outside.external_cable = given.has("cable") && given.choice("cable", {"simulated", "external"}) == 1;
    if (outside.preload && outside.master_command.empty())
        throw InputError("--preload needs a master command behind --");
    const bool on_the_cable =
        outside.vcan || !outside.listen.empty() || !outside.connect.empty() || outside.pty || outside.preload;
    if (outside.external_cable && !on_the_cable)
        throw InputError("--cable external needs an interface: --vcan, or a bridge");
    arguments.attached = on_the_cable || outside.control || !outside.master_command.empty();
    read_clock(given, arguments);
}

void read_outputs(const Given& given, Arguments& arguments) {
    arguments.traces = given.all("trace");
    bool has_vcd = false;
    for (const std::string& trace : arguments.traces) {
        check_trace_name(trace);
        has_vcd = has_vcd || lower_case(trace).ends_with(".vcd");
    }
    arguments.trace_bits = given.has("trace-bits");
    if (arguments.trace_bits && !has_vcd) throw InputError("--trace-bits needs --trace FILE.vcd");
    arguments.report = given.text("report");
    if (arguments.report && lower_case(*arguments.report).ends_with(".json"))
        throw InputError("--report " + *arguments.report + ": a report is a web page; name it FILE.html");
}

void read_campaign(const Given& given, Arguments& arguments) {
    for (const std::string& setting : given.all("set")) {
        // The last of two holds, as with most programs.
        arguments.settings.insert(arguments.settings.begin(), parse_setting(setting));
    }
    arguments.sweeps = given.all("sweep");
    if (given.has("seed")) {
        arguments.seed = given.read("seed", [](const Json& value) {
            return static_cast<std::uint64_t>(value.as_wide_integer(0, UINT64_MAX));
        });
    }
    if (given.has("jobs"))
        arguments.jobs =
            given.read("jobs", [](const Json& value) { return static_cast<int>(value.as_integer(1, 256)); });
    if (arguments.jobs > 1 && arguments.state)
        throw InputError("--state passes memory from one run to the next, so it cannot go with --jobs");
    const OutsideOptions& outside = arguments.outside;
    const auto is_fixed = [](const std::string& url) { return !url.ends_with(":0"); };
    if (arguments.jobs > 1 && (outside.vcan || outside.pty || outside.ready_file ||
                               !outside.connect.empty() || (outside.control && is_fixed(*outside.control)) ||
                               std::any_of(outside.listen.begin(), outside.listen.end(), is_fixed))) {
        throw InputError(
            "runs at the same time cannot share --vcan, --pty, --connect, --ready or a fixed address; use "
            "--preload, or --listen with port 0");
    }
    const auto shard = given.text("shard");
    if (!shard) return;
    const auto parts = split(*shard, '/');
    const Wide index = parse_integer(parts.front()).value_or(0);
    const Wide count = parse_integer(parts.back()).value_or(0);
    if (parts.size() != 2 || index < 1 || index > count || count > 1'000'000)
        throw InputError("--shard " + *shard + ": write I/N, with I from 1 to N");
    arguments.shard = static_cast<int>(index) - 1;
    arguments.shards = static_cast<int>(count);
}

}  // namespace

std::pair<std::string, Json> parse_setting(const std::string& setting) {
    const std::size_t equals = setting.find('=');
    if (equals == 0 || equals == std::string::npos)
        throw InputError("--set " + setting + ": write NAME=VALUE");
    const std::string text = setting.substr(equals + 1);
    try {
        // A path may begin like a comment.
        if (text.find('/') == std::string::npos || text.find_first_of("[{\"") == 0) {
            return {setting.substr(0, equals),
                    Json::parse(text, Location::in("--set " + setting.substr(0, equals)))};
        }
    } catch (const InputError&) {
        // Not JSON, so it is text.
    }
    return {setting.substr(0, equals), text};
}

Arguments parse_arguments(const std::vector<std::string>& words) {
    Arguments arguments{.program = words.at(0)};
    if (words.size() < 2)
        throw InputError("a command is missing\n\n" + std::string{trimmed(help_text(nullptr))});
    const auto dashes = std::find(words.begin() + 1, words.end(), "--");
    const auto asks = [&](std::string_view word) {
        return std::find(words.begin() + 1, dashes, word) != dashes;
    };
    const std::string& first = words[1] == "help" && words.size() > 2 ? words[2] : words[1];
    const auto command = std::find_if(commands().begin(), commands().end(),
                                      [&](const Command& known) { return known.name == first; });
    if (asks("--version")) arguments.help = "canisle " CANISLE_VERSION "\n";
    if (asks("--help") || asks("-h") || words[1] == "help")
        arguments.help = help_text(command == commands().end() ? nullptr : &*command);
    if (!arguments.help.empty()) return arguments;
    if (command == commands().end()) {
        throw InputError("unknown command " + in_quotes(first) +
                         (first.ends_with(".json") ? "; did you mean `canisle run " + first + "`?"
                                                   : suggestion(first, names_of(commands()))));
    }

    arguments.command = command->name;
    const Given given = read_options({words.begin() + 2, dashes}, arguments);
    if (dashes != words.end()) arguments.outside.master_command.assign(dashes + 1, words.end());
    const bool takes_master = command->operands.find("MASTER") != std::string::npos;
    if (arguments.operands.size() < command->least || arguments.operands.size() > command->most ||
        (dashes != words.end() && (!takes_master || dashes + 1 == words.end()))) {
        throw InputError(std::string{trimmed("usage: canisle " + command->name + " " + command->operands)});
    }
    read_outputs(given, arguments);
    arguments.junit = given.text("junit");
    // As in `--junit a.json b.json`, where the file's name was forgotten.
    if (arguments.junit && lower_case(*arguments.junit).ends_with(".json"))
        throw InputError("--junit " + *arguments.junit + ": JUnit is XML; name it FILE.xml, or use --json");
    arguments.state = given.text("state");
    arguments.json = given.has("json");
    arguments.strict = given.has("strict");
    arguments.verbose = given.has("verbose");
    arguments.dcf = given.has("dcf");
    arguments.protocol = given.text("protocol");
    read_outside(given, arguments);
    read_campaign(given, arguments);
    arguments.debug = given.has("debug");
    if (arguments.debug && (arguments.jobs > 1 || arguments.json))
        throw InputError("--debug needs the terminal for itself, so it cannot go with --jobs or --json");
    return arguments;
}

}  // namespace canisle
