// canisle decode
#include <fmt/core.h>

#include <map>

#include "sim/analysis/log_reader.hpp"
#include "sim/analysis/monitor.hpp"
#include "sim/analysis/narrator.hpp"
#include "sim/cli/commands.hpp"
#include "sim/cli/console.hpp"
#include "sim/input/text_file.hpp"
#include "sim/output/verdict_text.hpp"
#include "sim/scenario/history.hpp"

namespace canisle {

namespace {

// Each channel of a log is a bus of its own.
struct Channel {
    Channel(const ProtocolDecoder* protocol, std::function<void(const Mistake&)> report)
        : narrator(nullptr, protocol), monitor(nullptr, std::move(report)) {}

    Narrator narrator;
    Monitor monitor;
};

constexpr std::size_t most_channels = 256;

}  // namespace

int decode_command(const Invocation& invocation) {
    const Arguments& arguments = invocation.arguments;
    const std::vector<ProtocolDecoder>& decoders = invocation.catalogue.decoders();
    const std::string& path = arguments.operands.front();
    const std::string text = read_text_file(path == "-" ? "/dev/stdin" : path, {}, largest_log);

    // The first pass finds bad lines before anything is printed, and tells the protocol.
    const ProtocolDecoder* protocol = nullptr;
    std::map<std::string_view, std::unique_ptr<Channel>> channels;
    std::optional<Time> first;
    read_log(text, path, console::warning, [&](const LogEntry& entry) {
        if (!first) first = entry.time;
        channels.try_emplace(entry.channel);
        if (channels.size() > most_channels)
            throw InputError(Location::in(path, entry.line),
                             fmt::format("more channels than the limit of {}", most_channels));
        for (const ProtocolDecoder& decoder : decoders) {
            if (!entry.is_error && decoder.is_telltale(entry.frame)) protocol = &decoder;
        }
    });
    if (!first) throw InputError(Location::in(path), "holds no CAN frame");
    if (arguments.protocol) {
        std::vector<std::string> names = names_of(decoders);
        names.emplace_back("canopen");
        const std::size_t chosen = Json{*arguments.protocol}.as_choice(names);
        protocol = chosen < decoders.size() ? &decoders[chosen] : nullptr;
    }

    std::string marks;
    std::size_t mistakes = 0;
    for (auto& [name, channel] : channels) {
        channel = std::make_unique<Channel>(protocol, [&](const Mistake& mistake) {
            ++mistakes;
            marks += fmt::format("  !! {} at node {}: {}", mistake.rule, mistake.node, mistake.text);
        });
    }
    read_log(
        text, path, [](const std::string&) {},
        [&](const LogEntry& entry) {
            Channel& channel = *channels.at(entry.channel);
            marks.clear();
            if (!entry.is_error && protocol == nullptr)
                channel.monitor.from_log(entry.frame, entry.time - *first);
            if (const auto breach =
                    entry.is_error || protocol == nullptr ? std::nullopt : protocol->breach(entry.frame)) {
                ++mistakes;
                marks = fmt::format("  !! {} at node {}", breach->rule, breach->node);
            }
            std::string line =
                fmt::format("{}  {}{:<25}  {}{}", time_column(entry.time - *first),
                            channels.size() > 1 ? printable(entry.channel) + "  " : "",
                            entry.is_error ? "error frame" : to_text(entry.frame),
                            entry.is_error ? "" : channel.narrator.describe(entry.frame), marks);
            console::print(line.erase(line.find_last_not_of(' ') + 1) + '\n');
        });
    if (mistakes > 0) console::say(fmt::format("mistakes of the master, marked with !!: {}", mistakes));
    return mistakes > 0 && arguments.strict ? exit_status::failed : exit_status::passed;
}

}  // namespace canisle
