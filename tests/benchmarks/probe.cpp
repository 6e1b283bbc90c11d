// Measures the real clock from outside, and the machine's own floor beside it. Prints one line of JSON.
//
//     probe loopback | timerfd
//     probe round_trip|beat|flood  slcan PORT | socketcan INTERFACE
#include <arpa/inet.h>
#include <fmt/core.h>
#include <linux/can.h>
#include <net/if.h>
#include <netinet/tcp.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <functional>
#include <thread>
#include <vector>

#include "sim/can/frame.hpp"
#include "sim/input/words.hpp"
#include "sim/kernel/time.hpp"

using namespace canisle;

namespace {

constexpr int samples = 3000;

Time now() { return std::chrono::steady_clock::now().time_since_epoch(); }

void require(bool fine, const char* what) {
    if (!fine) throw std::runtime_error(fmt::format("{}: {}", what, std::strerror(errno)));
}

void report(std::vector<Duration> times) {
    std::sort(times.begin(), times.end());
    fmt::print("{{\"median_us\": {:.1f}, \"p99_us\": {:.1f}}}\n", 1e6 * in_seconds(times[times.size() / 2]),
               1e6 * in_seconds(times[times.size() * 99 / 100]));
}

void report_each(const std::function<Duration()>& sample) {
    std::vector<Duration> times(samples);
    std::generate(times.begin(), times.end(), sample);
    report(std::move(times));
}

int without_delay(int descriptor) {
    const int yes = 1;
    setsockopt(descriptor, IPPROTO_TCP, TCP_NODELAY, &yes, sizeof yes);
    return descriptor;
}

sockaddr_in loopback_at(int port) { return {AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}}; }

int dial(int port) {
    const int descriptor = socket(AF_INET, SOCK_STREAM, 0);
    const sockaddr_in address = loopback_at(port);
    require(connect(descriptor, reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0, "connect");
    return without_delay(descriptor);
}

class Link {
public:
    Link(const std::string& kind, const std::string& where) : is_slcan_(kind == "slcan") {
        if (is_slcan_) {
            descriptor_ = dial(std::stoi(where));
            require(write(descriptor_, "O\r", 2) == 2, "write");
            next_line();
            return;
        }
        descriptor_ = socket(PF_CAN, SOCK_RAW, CAN_RAW);
        const sockaddr_can address{AF_CAN, static_cast<int>(if_nametoindex(where.c_str()))};
        require(bind(descriptor_, reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0, "bind");
    }

    void send(const Frame& frame) const {
        if (is_slcan_) {
            const std::string line =
                fmt::format("t{:03X}{}{}\r", frame.id, frame.length, hex_text(frame.bytes()));
            return require(write(descriptor_, line.data(), line.size()) > 0, "write");
        }
        can_frame raw{frame.id};
        raw.can_dlc = frame.length;
        std::copy(frame.data.begin(), frame.data.end(), raw.data);
        while (write(descriptor_, &raw, sizeof raw) < 0) {
            require(errno == ENOBUFS, "write");
            usleep(100);
        }
    }

    Frame receive(std::uint32_t id) {
        for (;;) {
            if (is_slcan_) {
                const std::string line = next_line();
                if (line.starts_with('t') && parse_hex(line.substr(1, 3)) == id)
                    return parse_frame(line.substr(1, 3) + "#" + line.substr(5));
                continue;
            }
            can_frame raw{};
            require(read(descriptor_, &raw, sizeof raw) > 0, "read");
            if (raw.can_id == id) return Frame::of(id, std::span{raw.data, raw.can_dlc});
        }
    }

    // An SLCAN adapter answers each line, and those answers must not pile up.
    void discard_replies() const {
        char replies[4096];
        while (is_slcan_ && recv(descriptor_, replies, sizeof replies, MSG_DONTWAIT) > 0) {
        }
    }

private:
    std::string next_line() {
        while (input_.find('\r') == std::string::npos) {
            char chunk[4096];
            const ssize_t count = read(descriptor_, chunk, sizeof chunk);
            require(count > 0, "read");
            input_.append(chunk, count);
        }
        std::string line = input_.substr(0, input_.find('\r'));
        input_.erase(0, line.size() + 1);
        return line;
    }

    bool is_slcan_;
    int descriptor_;
    std::string input_;
};

// The pause lets the other side fall asleep, as it does between two requests of a master.
void loopback() {
    const int listener = socket(AF_INET, SOCK_STREAM, 0);
    sockaddr_in address = loopback_at(0);
    socklen_t size = sizeof address;
    auto* generic = reinterpret_cast<sockaddr*>(&address);
    require(bind(listener, generic, size) == 0 && listen(listener, 1) == 0 &&
                getsockname(listener, generic, &size) == 0,
            "listen");
    char line[22] = {};
    if (fork() == 0) {
        const int peer = without_delay(accept(listener, nullptr, nullptr));
        while (read(peer, line, sizeof line) > 0 && write(peer, line, sizeof line) > 0) {
        }
        _exit(0);
    }
    const int peer = dial(ntohs(address.sin_port));
    report_each([&] {
        usleep(500);
        const Time start = now();
        require(write(peer, line, sizeof line) > 0 && read(peer, line, sizeof line) > 0, "echo");
        return now() - start;
    });
}

void timerfd() {
    const int timer = timerfd_create(CLOCK_MONOTONIC, 0);
    report_each([&] {
        const Time due = now() + 1ms;
        const itimerspec setting{{}, {due / 1s, (due % 1s).count()}};
        std::uint64_t expiries = 0;
        require(timerfd_settime(timer, TFD_TIMER_ABSTIME, &setting, nullptr) == 0 &&
                    read(timer, &expiries, sizeof expiries) > 0,
                "timerfd");
        return now() - due;
    });
}

void round_trip(Link link) {
    link.receive(0x705);
    report_each([&] {
        usleep(500);
        const Time start = now();
        link.send(parse_frame("605#4000100000000000"));
        link.receive(0x585);
        return now() - start;
    });
}

// How much later than the most punctual one each heartbeat of 2 ms arrives.
void beat(Link link) {
    link.receive(0x705);
    link.send(parse_frame("605#2B17100002000000"));
    for (int settling = 0; settling < 10; ++settling) link.receive(0x705);
    std::vector<Duration> offsets;
    for (int count = 0; count < samples; ++count) {
        link.receive(0x705);
        offsets.push_back(now() - count * 2ms);
    }
    const Duration least = *std::min_element(offsets.begin(), offsets.end());
    for (Duration& offset : offsets) offset -= least;
    report(std::move(offsets));
}

// One client sends numbered frames as fast as it may, a minute's worth at 1 Mbit/s, and another checks them.
void flood(Link receiver, Link sender) {
    constexpr std::uint64_t count = 510'000;
    const Time start = now();
    const std::jthread sending{[&] {
        for (std::uint64_t number = 0; number < count; ++number) {
            Frame frame{0x123, 8};
            frame.put_little_endian(0, 8, number);
            sender.send(frame);
            if (number % 256 == 0) sender.discard_replies();
        }
    }};
    std::uint64_t wrong = 0;
    for (std::uint64_t expected = 0; expected < count; ++expected) {
        const std::uint64_t number = receiver.receive(0x123).little_endian(0, 8);
        wrong += number != expected ? 1 : 0;
        expected = number;
    }
    fmt::print("{{\"frames\": {}, \"out_of_place\": {}, \"seconds\": {:.1f}}}\n", count, wrong,
               in_seconds(now() - start));
}

}  // namespace

int main(int argc, char** argv) {
    const std::vector<std::string> words(argv + 1, argv + argc);
    const auto link = [&] { return Link{words.at(1), words.at(2)}; };
    if (words.at(0) == "loopback") loopback();
    if (words[0] == "timerfd") timerfd();
    if (words[0] == "round_trip") round_trip(link());
    if (words[0] == "beat") beat(link());
    if (words[0] == "flood") flood(link(), link());
}
