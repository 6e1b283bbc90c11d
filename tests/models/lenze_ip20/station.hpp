// A booted EPM-T110 at node 2, driven only through CAN frames and terminals.
#pragma once

#include <fmt/core.h>

#include "tests/support/catch.hpp"
#include "tests/support/rig.hpp"

namespace canisle::test {

inline std::string lenze_scenario(const std::string& modules, const char* controller = "EPM-T110",
                                  const char* protocol = "canopen", int node = 2) {
    return fmt::format(
        R"({{"bus": {{"bitrate": 500000}}, "steps": [], "islands": [{{"name": "io", "controller": "{}", "node": {},
                       "options": {{"protocol": "{}"}}, "modules": [{}]}}]}})",
        controller, node, protocol, modules);
}

class Station : public Rig {
public:
    explicit Station(const std::string& modules, const char* protocol = "canopen")
        : Rig(lenze_scenario(modules, "EPM-T110", protocol)) {
        boot();
    }

    void boot() { step(R"({"expect_frame": "702#00", "within": "11s"})"); }

    void write(const std::string& object, std::uint32_t value) {
        step(fmt::format(R"({{"sdo_write": "{}", "node": 2, "type": "u32", "value": {}}})", object, value));
    }
    std::int64_t read(const std::string& object, const char* type = "u32") {
        return step(fmt::format(R"({{"sdo_read": "{}", "node": 2, "type": "{}"}})", object, type))
            .as_integer(INT64_MIN, INT64_MAX);
    }

    // Makes the parameters count, and enters Operational.
    void restart() {
        write("2358:00", 1);
        boot();
        send("000#0102");
        wait(10ms);
    }

    void send_pdo(std::uint32_t id, std::uint64_t data) {
        Frame frame{id, 8};
        frame.put_little_endian(0, 8, data);
        simulation.master().send(frame);
        wait(10ms);
    }
    std::uint64_t request_pdo(std::uint32_t id) {
        simulation.master().send(Frame::request(id, 8));
        step(fmt::format(R"({{"expect_frame": "{:03X}#*"}})", id));
        return frames.back().frame.little_endian(0, 8);
    }

    Signal& pin(const std::string& name) { return signal("io.1." + name); }
};

}  // namespace canisle::test
