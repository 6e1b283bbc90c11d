// A master that does anything at any moment, for showing that a model survives it.
#pragma once

#include <fmt/core.h>

#include "models/canopen/device.hpp"
#include "tests/support/rig.hpp"

namespace canisle::test {

// Writes near-valid values all over the dictionary, sends random frames, and now and then one of `steps`.
inline void abuse(Rig& rig, const std::string& name, const std::vector<std::string>& steps,
                  std::uint64_t seed, int rounds) {
    Island& island = rig.island(name);
    std::vector<const canopen::Entry*> entries;
    dynamic_cast<canopen::Device&>(island.controller())
        .dictionary()
        .for_each(canopen::area::all, [&](const canopen::Entry& entry) {
            if (entry.is_writable()) entries.push_back(&entry);
        });
    Random random{seed};
    const auto below = [&](std::size_t count) { return random.next() % count; };
    for (int round = 0; round < rounds; ++round) {
        Frame frame{static_cast<std::uint32_t>(0x600 + island.node()), 8};
        const std::uint64_t choice = below(100);
        if (choice < 70) {
            const ObjectAddress address = entries[below(entries.size())]->address();
            frame.put_little_endian(0, 4, 0x22 | address.index << 8 | std::uint64_t{address.sub} << 24);
            frame.put_little_endian(4, 4, random.chance(0.7) ? below(6) : random.next() >> below(64));
        } else if (choice < 90) {
            if (random.chance(0.5))
                frame = {static_cast<std::uint32_t>(0x80 * below(16) + island.node()),
                         static_cast<std::uint8_t>(below(9))};
            frame.remote = random.chance(0.1);
            if (!frame.remote) frame.put_little_endian(0, frame.length, random.next());
        } else if (choice < 97) {
            constexpr std::array<std::uint8_t, 6> commands{1, 1, 1, 2, 0x80, 0x82};
            frame = random.chance(0.5) ? Frame{0x80} : Frame::of(0, {commands[below(commands.size())], 0});
        } else {
            rig.step(steps[below(steps.size())]);
        }
        rig.simulation.master().send(frame);
        rig.wait(random.between(100us, 3ms));
    }
}

}  // namespace canisle::test
