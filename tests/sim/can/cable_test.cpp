// Expected counts and times follow from the fault confinement rules of ISO 11898-1.
#include "sim/can/cable.hpp"

#include <deque>

#include "sim/can/bits.hpp"
#include "tests/support/catch.hpp"

using namespace canisle;

namespace {

constexpr Duration bit = 1us;

struct Node : Chip::Client {
    Node(Cable& cable, int position) : chip(cable, position, std::to_string(position), *this) {
        chip.start(cable.bit_rate());
    }
    void frame_received(const Frame& frame) override { received.push_back(to_text(frame)); }
    void send(const char* frame) { chip.send(parse_frame(frame)); }

    Chip chip;
    std::vector<std::string> received;
};

struct Bus {
    explicit Bus(int count = 3) {
        for (int position = 0; position < count; ++position) nodes.emplace_back(cable, position);
    }
    template <class Condition>
    void run_until(Condition reached) {
        while (!reached()) REQUIRE(scheduler.step());
    }
    [[nodiscard]] std::uint64_t failures() const {
        std::uint64_t count = 0;
        for (const ErrorEvent& event : errors) count += event.count;
        return count;
    }

    Scheduler scheduler;
    Cable cable{scheduler, 1'000'000, Random{1}};
    std::deque<Node> nodes;
    std::vector<FrameEvent> frames;
    std::vector<ErrorEvent> errors;
    Subscription frame_watch =
        cable.frames.subscribe([this](const FrameEvent& event) { frames.push_back(event); });
    Subscription error_watch =
        cable.errors.subscribe([this](const ErrorEvent& event) { errors.push_back(event); });
};

using Texts = std::vector<std::string>;

}  // namespace

TEST_CASE("frames queued at one instant go by identifier, three bits apart, but each chip keeps its order") {
    Bus bus;
    bus.nodes[0].send("300#01");
    bus.nodes[0].send("100#01");
    bus.nodes[1].send("200#01");
    bus.scheduler.run_for(1ms);
    CHECK(bus.nodes[2].received == Texts{"200#01", "300#01", "100#01"});
    CHECK(bus.nodes[1].received == Texts{"300#01", "100#01"});
    CHECK(bus.frames[0].end == frame_bits(bus.frames[0].frame) * bit);
    CHECK(bus.frames[1].start == bus.frames[0].end + 3 * bit);
}

TEST_CASE("a frame on the wire is not overtaken, and a full queue refuses") {
    Bus bus;
    bus.nodes[0].chip.set_queue_depth(1);
    bus.nodes[0].send("7FF#");
    CHECK_FALSE(bus.nodes[0].chip.send(parse_frame("7FE#")));
    bus.scheduler.run_for(1ns);
    bus.nodes[1].send("000#");
    bus.scheduler.run_for(1ms);
    CHECK(bus.nodes[2].received == Texts{"7FF#", "000#"});
    CHECK(bus.nodes[0].chip.frames_lost() == 1);
}

TEST_CASE("a lone node goes passive after 16 attempts and then retries at no cost") {
    Bus bus{2};
    Chip& lone = bus.nodes[1].chip;
    lone.set_unplugged(true);
    bus.nodes[1].send("701#7F");
    bus.run_until([&] { return lone.status().warning; });
    CHECK(bus.failures() == 12);
    bus.run_until([&] { return lone.status().state == CanState::passive; });
    CHECK(bus.failures() == 16);

    // Up to the acknowledge slot, flag, delimiter, intermission and suspension.
    const Duration period = (frame_bits(parse_frame("701#7F")) - 8 + 6 + 8 + 3 + 8) * bit;
    const auto events = bus.scheduler.events_fired();
    bus.scheduler.run_for(1'000'000 * period + period / 2);
    CHECK(bus.scheduler.events_fired() - events < 5);
    lone.set_unplugged(false);
    CHECK(bus.failures() == 1'000'016);
    CHECK(lone.tec() == 128);
    bus.scheduler.run_for(3 * period);
    CHECK(bus.nodes[0].received == Texts{"701#7F"});
    CHECK(lone.tec() == 127);
}

TEST_CASE("closed-form retries end when edge-by-edge retries would") {
    const Duration reconnect = 5ms + GENERATE(range(0, 80)) * bit + 300ns;
    const auto delivery = [&](double bit_error_rate) {
        Bus bus{2};
        // Any noise at all, however faint, makes the cable work through each attempt.
        bus.cable.set_bit_error_rate(bit_error_rate);
        bus.cable.set_breaks({1});
        bus.nodes[1].send("701#7F");
        bus.scheduler.run_until(reconnect);
        bus.cable.set_breaks({});
        bus.scheduler.run_for(1ms);
        return std::pair{bus.frames.at(0).end.count(), bus.failures()};
    };
    CHECK(delivery(0) == delivery(1e-18));
}

TEST_CASE("32 bit errors end in bus-off, and 128 times 11 recessive bits end that") {
    Bus bus;
    Chip& sender = bus.nodes[1].chip;
    sender.set_transmitter_broken(true);
    bus.nodes[1].send("181#01");
    bus.run_until([&] { return sender.status().state == CanState::bus_off; });
    CHECK(bus.failures() == 32);
    CHECK(bus.nodes[0].chip.rec() == 32);
    sender.set_transmitter_broken(false);
    const Time off = bus.scheduler.now();

    SECTION("on an idle bus") {
        bus.run_until([&] { return sender.status().state == CanState::active; });
        CHECK(bus.scheduler.now() - off >= 1408 * bit);
        CHECK(bus.scheduler.now() - off <= (1408 + 12) * bit);
        CHECK(sender.tec() == 0);
        bus.scheduler.run_for(1ms);
        CHECK(bus.nodes[0].received == Texts{"181#01"});
        CHECK(bus.nodes[0].chip.rec() == 31);
    }
    SECTION("on a full bus, where each frame's end counts once") {
        bus.nodes[0].chip.set_queue_depth(200);
        for (int i = 0; i < 200; ++i) bus.nodes[0].send("100#1122334455667788");
        bus.run_until([&] { return sender.status().state == CanState::active; });
        CHECK(bus.frames.size() == 127);
        CHECK(bus.nodes[1].received.empty());
    }
}

TEST_CASE("without automatic recovery a chip stays bus-off until told") {
    Bus bus;
    Chip& sender = bus.nodes[1].chip;
    sender.set_automatic_recovery(false);
    bus.cable.set_shorted(true);
    bus.nodes[1].send("181#01");
    bus.scheduler.run_for(1s);
    bus.cable.set_shorted(false);
    bus.scheduler.run_for(1s);
    CHECK(sender.status().state == CanState::bus_off);
    sender.recover();
    bus.scheduler.run_for(2ms);
    CHECK(bus.nodes[0].received == Texts{"181#01"});
}

TEST_CASE("two senders of one identifier") {
    Bus bus;
    bus.nodes[0].send("181#F0");
    SECTION("with equal data make one frame") {
        bus.nodes[1].send("181#F0");
        bus.scheduler.run_for(1s);
        CHECK(bus.nodes[2].received == Texts{"181#F0"});
        CHECK(bus.errors.empty());
        CHECK(bus.nodes[0].chip.queued() + bus.nodes[1].chip.queued() == 0);
    }
    SECTION("with different data destroy each other until they are passive; then the dominant one wins") {
        bus.nodes[1].send("181#0F");
        bus.scheduler.run_for(1s);
        CHECK(bus.failures() == 16);
        CHECK(bus.nodes[2].received == Texts{"181#0F", "181#F0"});
        CHECK(bus.nodes[1].chip.tec() == 127);
        CHECK(bus.nodes[0].chip.tec() == 128 + 8 - 1);
    }
}

TEST_CASE(
    "a node at the wrong bit rate destroys frames at 9 on its receive counter each, until it is passive") {
    Bus bus;
    bus.nodes[2].chip.start(500'000);
    bus.nodes[0].send("080#");
    bus.run_until([&] { return !bus.frames.empty(); });
    CHECK(bus.failures() == 15);
    CHECK(bus.nodes[0].chip.tec() == 15 * 8 - 1);
    CHECK(bus.nodes[2].chip.status().state == CanState::passive);
    CHECK(bus.nodes[2].received.empty());
}

TEST_CASE("a listening chip hears frames but acknowledges none") {
    Bus bus{2};
    bus.nodes[1].chip.start(1'000'000, Chip::Mode::listen_only);
    bus.nodes[0].send("080#");
    bus.scheduler.run_for(1s);
    CHECK(bus.frames.empty());
    CHECK(bus.nodes[0].chip.tec() == 128);
    const Node helper{bus.cable, 2};
    bus.scheduler.run_for(1ms);
    CHECK(bus.nodes[1].received == Texts{"080#"});
}

TEST_CASE("a break in mid-frame costs those behind it the frame, and nobody else") {
    Bus bus;
    bus.nodes[0].send("181#0102030405060708");
    bus.scheduler.run_for(50 * bit);
    bus.cable.set_breaks({2});
    bus.scheduler.run_for(1ms);
    CHECK(bus.nodes[1].received.size() == 1);
    CHECK(bus.nodes[2].received.empty());
    CHECK(bus.nodes[2].chip.rec() == 1);
}

TEST_CASE("noise strikes frames as often as its rate says, and none is lost") {
    Bus bus;
    bus.cable.set_bit_error_rate(0.001);
    const Frame frame = parse_frame("181#1122334455667788");
    constexpr int count = 5000;
    bus.nodes[0].chip.set_queue_depth(count);
    for (int i = 0; i < count; ++i) bus.nodes[0].chip.send(frame);
    bus.scheduler.run_for(10s);
    const double survival = std::pow(0.999, frame_bits(frame));
    CHECK(bus.failures() == Approx(count * (1 / survival - 1)).epsilon(0.15));
    // An error in the very last bit makes the sender repeat what the receivers have kept.
    const auto repeated = std::count_if(bus.errors.begin(), bus.errors.end(), [](const ErrorEvent& event) {
        return event.error == BusError::form;
    });
    CHECK(repeated > 0);
    CHECK(bus.nodes[1].received.size() == static_cast<std::size_t>(count + repeated));
}
