#include "vcan/surroundings.hpp"

#include <fmt/core.h>

#include "sim/input/text_file.hpp"
#include "vcan/process/preloading.hpp"

namespace canisle::vcan {

namespace {

std::vector<Url> bridge_urls(const std::vector<std::string>& texts, std::string_view option) {
    std::vector<Url> urls;
    for (const std::string& text : texts) {
        urls.push_back(parse_bridge_url(text, option));
        if (option == "--connect" && urls.back().port == 0)
            throw InputError(fmt::format("--connect {}: name the port that the bridge listens on", text));
    }
    return urls;
}

std::vector<std::string> with_port(std::vector<std::string> words, const std::vector<Url>& listening) {
    constexpr std::string_view mark = "{port}";
    for (std::string& word : words) {
        for (std::size_t at = 0; (at = word.find(mark, at)) != std::string::npos;) {
            if (listening.empty())
                throw InputError("the master command has {port}, but no --listen gives it a port");
            word.replace(at, mark.size(), std::to_string(listening.front().port));
        }
    }
    return words;
}

}  // namespace

Surroundings::Surroundings(const OutsideOptions& options, Inside& inside, const Pacer* pacer)
    : hub(loop, inside.master(), {options.clock == OutsideOptions::Clock::stepped, pacer, options.say}),
      preloaded_interface(options.preload) {
    // Bad input is reported before anything is opened.
    std::vector<Url> listening = bridge_urls(options.listen, "--listen");
    const std::vector<Url> bridges = bridge_urls(options.connect, "--connect");
    std::optional<Url> control_url;
    if (options.control) control_url = ControlServer::parse_url(*options.control, options.control_token);
    if (options.preload) check_interface_name(*options.preload, "--preload");

    if (options.vcan) attach_socketcan(hub, *options.vcan);
    for (Url& url : listening) attachments.push_back(listen_for_clients(hub, url));
    for (const Url& url : bridges) attachments.push_back(connect_to_bridge(hub, url));
    if (options.pty) attachments.push_back(offer_pty(hub, *options.pty));
    if (control_url) control.emplace(hub, inside, *control_url, options.control_token);

    Command command{with_port(options.master_command, listening), {}};
    if (options.preload && !command.words.empty()) {
        std::string address;
        attachments.push_back(serve_preload(hub, address));
        add_preload(command, *options.preload, address);
    }
    has_ways_in = options.vcan || !attachments.empty();

    Json ready = Json::object();
    std::vector<std::string> urls;
    for (const Url& url : listening) urls.push_back(url.text());
    ready.set("listen", Json::array_of(urls)).set("control", control ? Json{control->url().text()} : Json{});
    if (command.words.empty()) {
        for (const std::string& url : urls) options.say("listening on " + url);
        if (options.pty) options.say("an SLCAN adapter is at " + *options.pty);
    }
    if (control) options.say("the control socket is at " + control->url().text());
    if (options.ready_file) write_file_atomically(*options.ready_file, ready.dump() + '\n');

    if (!command.words.empty()) master.emplace(loop, std::move(command), [this] { hub.drain(); });
}

std::vector<std::string> Surroundings::finish() {
    if (master) master->mute();
    hub.finish();
    if (control) control->finish();
    std::vector<std::string> lines = hub.losses().report();
    if (preloaded_interface && !hub.was_opened()) {
        lines.push_back(
            fmt::format("the master never opened {}; if it tried, see that it is dynamically linked, keeps "
                        "LD_PRELOAD and calls the C library, or else attach it with --listen or --vcan",
                        *preloaded_interface));
    }

    // A master that asked the preload server something now would wait for an answer until it is killed.
    attachments.clear();
    if (master) master->end();
    return lines;
}

}  // namespace canisle::vcan
