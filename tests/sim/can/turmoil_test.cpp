// Whatever happens to the cable and the chips, and whenever, no frame stays queued once all is well again.
#include <deque>
#include <utility>

#include "sim/can/cable.hpp"
#include "tests/support/catch.hpp"

using namespace canisle;

namespace {

constexpr int bit_rate = 1'000'000;
constexpr int chips = 4;

// While it is restless, it uses its chip from within every callback.
struct Node : Chip::Client {
    Node(Cable& cable, int position, Random& shared)
        : random(shared), chip(cable, position, std::to_string(position), *this) {
        chip.start(bit_rate);
    }
    void frame_received(const Frame& /*frame*/) override { fidget(); }
    void frame_sent(const Frame& /*frame*/, std::uint32_t /*tag*/) override { fidget(); }
    void can_status_changed(CanStatus /*before*/) override { fidget(); }

    void fidget() {
        if (restless && random.chance(0.2)) act();
    }
    void act() {
        switch (random.between(0, 11)) {
            case 0: return chip.start(bit_rate);
            case 1:
                return chip.start(random.chance(0.5) ? bit_rate / 2 : bit_rate,
                                  static_cast<Chip::Mode>(random.between(0, 2)));
            case 2: return chip.clear_queue();
            default:
                // Few identifiers, so that they collide.
                chip.send(Frame::of(random.between(1, 3), {static_cast<std::uint8_t>(random.between(0, 1))}));
        }
    }

    Random& random;
    bool restless = false;
    Chip chip;
};

}  // namespace

TEST_CASE("after any turmoil every queue drains, and frames at the master's end never overlap") {
    const auto seed = GENERATE(range<std::uint64_t>(0, 200));
    INFO("seed " << seed);
    Random random{seed};
    Scheduler scheduler;
    Cable cable{scheduler, bit_rate, random.stream("cable")};
    std::deque<Node> nodes;
    for (int position = 0; position < chips; ++position)
        nodes.emplace_back(cable, position, random).restless = true;
    Time last_end{};
    int overlaps = 0;
    const Subscription watch = cable.frames.subscribe([&](const FrameEvent& event) {
        if (event.at_master && event.start < std::exchange(last_end, event.end)) ++overlaps;
    });

    for (int round = 0; round < 200; ++round) {
        Node& node = nodes[random.between(0, chips - 1)];
        switch (random.between(0, 11)) {
            case 0:
                cable.set_breaks(
                    std::vector<int>(random.between(0, 1), static_cast<int>(random.between(1, chips - 1))));
                break;
            case 1: cable.set_shorted(random.chance(0.2)); break;
            case 2: cable.set_bit_error_rate(random.chance(0.3) ? 0.02 : 0); break;
            case 3: node.chip.set_unplugged(random.chance(0.3)); break;
            case 4: node.chip.set_transmitter_broken(random.chance(0.2)); break;
            default: node.act();
        }
        scheduler.run_for(random.between(0us, random.chance(0.9) ? 60us : 3000us));
    }

    cable.set_breaks({});
    cable.set_shorted(false);
    cable.set_bit_error_rate(0);
    for (Node& node : nodes) {
        node.restless = false;
        node.chip.set_unplugged(false);
        node.chip.set_transmitter_broken(false);
        if (node.chip.bit_rate() != bit_rate || node.chip.mode() != Chip::Mode::normal)
            node.chip.start(bit_rate);
    }
    scheduler.run_for(2s);
    for (const Node& node : nodes) {
        CHECK(node.chip.queued() == 0);
        CHECK(node.chip.status().state != CanState::bus_off);
    }
    CHECK(scheduler.next_event() == never);
    CHECK(overlaps == 0);
}
