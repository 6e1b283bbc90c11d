// Throws random faults, frames and input changes at islands, for property tests, the fuzzer and the soak run.
#pragma once

#include <fmt/core.h>

#include "sim/scenario/simulation.hpp"

namespace canisle::test {

// One well-filled island of each family, each as an entry of "islands".
inline std::vector<std::string> sample_islands() {
    return {
        R"({"name": "otb", "controller": "OTB1C0DM9LP", "node": 1, "modules": ["TM2DMM24DRF", "TM2DDO8TT", "TM2AMM6HT", "TM2ARI8HT"]})",
        R"({"name": "rdio", "controller": "RDIO8/24", "node": 2})",
        R"({"name": "br2003", "controller": "EX470", "node": 1, "options": {"me770": true}, "modules": [
            {"type": "AF101", "modules": ["DI135", "DO164", "AT664", "AI261"]}, {"type": "AF101", "modules": ["NC161", "DO135", "AO352", "AI294"]},
            "CM211", "DO435", "DO722"]})",
        R"({"name": "lenze", "controller": "EPM-T110", "node": 4, "modules": [
            "EPM-T211", "EPM-T222", "EPM-T230", "EPM-T310", "EPM-T320", "EPM-T330", "EPM-T410", "EPM-T411", "EPM-T430"]})",
        R"({"name": "x20", "controller": "X20BC0043-10", "node": 6, "modules": [
            "X20PS9400", "X20DI4371", "X20DO4322", "X20DO4623", "X20AI4622", "X20AO4622", "X20DC1196", "X67MM2436"]})",
        R"({"name": "vendor", "controller": "eds", "eds": "tests/models/generic/cases/untidy.eds", "node": 3})",
    };
}

inline std::string scenario_of(const std::vector<std::string>& islands) {
    std::string list;
    for (const std::string& island : islands) list += (list.empty() ? "" : ",") + island;
    return R"({"timing": "random", "islands": [)" + list + "]}";
}

class Chaos {
public:
    // `draw(n)` gives a number below n.
    Chaos(Simulation& simulation, std::function<std::uint64_t(std::uint64_t)> draw)
        : simulation_(simulation), draw_(std::move(draw)), signals_(simulation.world().signals()) {}

    // Does one thing. What its target cannot have is refused, like any bad input, and counts for nothing.
    void strike() {
        const std::uint64_t choice = draw_(10);
        try {
            if (choice < 2) return inject_fault();
            if (choice < 4) return change_input();
        } catch (const InputError&) {
            return;
        }
        send_frame();
    }

    void inject_fault() {
        static constexpr const char* faults[] = {
            R"("cable_break")",
            R"("unplug")",
            R"("loose_contact")",
            R"("bus_off")",
            R"("power_loss")",
            R"("hang")",
            R"("guard_timeout")",
            R"("stuck_toggle")",
            R"("boot_delay", "by": "30ms")",
            R"("clock_drift", "ppm": -300000)",
            R"("drop", "probability": 0.5)",
            R"("delay", "by": "20ms")",
            R"("duplicate")",
            R"("corrupt", "xor": "5A01FF")",
            R"("resize", "length": 3)",
            R"("sdo_abort")",
            R"("sdo_silent")",
            R"("sdo_delay", "by": "40ms")",
            R"("sdo_quirk", "style": "short_frames")",
            R"("override", "object": "6000:01", "type": "u32", "value": 7)"};
        static constexpr const char* on_cable[] = {R"("bus_short")", R"("noise", "bit_error_rate": 0.01)",
                                                   R"("babble", "frame": "181#11", "load": 0.3)"};
        static constexpr const char* on_modules[] = {R"("module_removed")", R"("field_supply_loss")"};
        static constexpr const char* on_terminals[] = {
            R"("overcurrent")", R"("overcurrent", "current": "1.2A")", R"("wire_break")",
            R"("stuck", "value": 0)", R"("stuck", "value": 1)"};
        const std::string& path = pick(signals_)->path();
        std::string fault;
        const auto aimed = [&](const char* kind, const std::string& target) {
            fault = fmt::format(R"({}, "target": "{}")", kind, target);
        };
        switch (draw_(6)) {
            case 0: fault = pick(on_cable); break;
            case 1: aimed(pick(on_modules), path.substr(0, path.rfind('.'))); break;
            case 2: aimed(pick(on_terminals), path); break;
            default: aimed(pick(faults), path.substr(0, path.find('.')));
        }
        perform(fmt::format(R"({{"fault": {}, "for": "{}us"}})", fault, draw_(300'000)));
    }

    void change_input() {
        static constexpr const char* values[] = {"0",
                                                 "1",
                                                 "70000",
                                                 R"("24V")",
                                                 R"("-11V")",
                                                 R"("3V")",
                                                 R"("12mA")",
                                                 R"("-300degC")",
                                                 R"("2000degC")",
                                                 R"("100Ohm")",
                                                 R"("50Hz")",
                                                 R"("stopped")",
                                                 R"("booting")"};
        static constexpr const char* waves[] = {
            R"("pulses", "frequency": "30kHz", "count": 900)", R"("pulses", "frequency": "70Hz", "count": 9)",
            R"("ramp", "from": "12V", "to": "-12V", "for": "90ms")", R"("bounce")"};
        const std::string& path = pick(signals_)->path();
        if (draw_(3) == 0) return perform(fmt::format(R"({{"drive": "{}", "wave": {}}})", path, pick(waves)));
        perform(fmt::format(R"({{"set": "{}", "value": {}}})", path, pick(values)));
    }

    // Mostly frames that an island listens to, and for SDO mostly objects that it has.
    void send_frame() {
        const Island& island = *pick(simulation_.world().islands());
        Frame frame{static_cast<std::uint32_t>(draw_(0x800)),
                    static_cast<std::uint8_t>(draw_(4) == 0 ? draw_(9) : 8)};
        for (std::size_t i = 0; i < frame.length; ++i)
            frame.data[i] = static_cast<std::uint8_t>(draw_(2) == 0 ? draw_(256) : draw_(16));
        const std::uint64_t choice = draw_(16);
        const std::vector<Identifier> uses = island.controller().identifiers();
        if (choice == 0) {
            constexpr std::uint8_t commands[] = {1, 1, 1, 1, 1, 2, 0x80, 0x81, 0x82};
            frame = Frame::of(0, {pick(commands), static_cast<std::uint8_t>(island.node())});
        } else if (choice == 1) {
            frame = Frame{0x80};
        } else if (choice < 9 && speaks_canopen(island)) {
            frame = sdo_request(island, frame);
        } else if (choice < 15 && !uses.empty()) {
            const Identifier& use = pick(uses);
            frame.id = use.id;
            if (use.sends) frame = Frame::request(use.id, 1);
            if (use.kind == Identifier::Kind::request && !speaks_canopen(island)) frame.data[1] %= 22;
        }
        simulation_.master().send(frame);
    }

private:
    template <class Items>
    auto pick(const Items& items) -> decltype(*std::begin(items)) {
        return std::begin(items)[draw_(std::size(items))];
    }

    Frame sdo_request(const Island& island, Frame frame) {
        std::vector<Parameter>& objects = objects_[&island];
        if (objects.empty()) objects = island.controller().parameters();
        const std::string& address = pick(objects).address;
        constexpr std::uint8_t commands[] = {0x22, 0x22, 0x2F, 0x2B, 0x23, 0x40, 0x21, 0xA4, 0xC6};
        frame.id = 0x600 + island.node();
        frame.length = 8;
        frame.data[0] = pick(commands);
        frame.put_little_endian(
            1, 3,
            parse_hex(address.substr(0, 4)).value_or(0) | (parse_hex(address.substr(5)).value_or(0) << 16));
        if (draw_(2) == 0) frame.put_little_endian(5, 3, 0);
        if (draw_(16) == 0) frame.put_little_endian(4, 4, draw_(2) == 0 ? 0x65766173 : 0x64616F6C);
        return frame;
    }

    // These steps all end at once.
    void perform(const std::string& step) {
        bool ended = false;
        const auto activity = simulation_.request(Json::parse(step), [&](const Outcome&) { ended = true; });
        while (!ended) simulation_.scheduler().step();
    }

    Simulation& simulation_;
    std::function<std::uint64_t(std::uint64_t)> draw_;
    std::vector<Signal*> signals_;
    std::map<const Island*, std::vector<Parameter>> objects_;
};

}  // namespace canisle::test
