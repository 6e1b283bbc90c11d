#include "tests/support/catch.hpp"
#include "vcan/control_server.hpp"
#include "vcan/ports/attachments.hpp"

using namespace canisle;
using namespace canisle::vcan;

TEST_CASE("a URL defaults to loopback and its protocol's usual port") {
    CHECK(parse_bridge_url("slcan://:0", "--listen").text() == "slcan://127.0.0.1:0");
    CHECK(parse_bridge_url("Cannelloni://", "--listen").text() == "cannelloni://127.0.0.1:20000");
    CHECK(parse_bridge_url("socketcand://[::1]/vcan1", "--connect").text() ==
          "socketcand://[::1]:29536/vcan1");
}

TEST_CASE("a bad URL is bad input") {
    const char* const text = GENERATE("", "5000", "slcan://", "slcan://:65536", "slcan://:-1", "slcan://:1x",
                                      "slcan://[::1", "slcan://:1/can0", "tcp://:1", "socketcand://:1/a>b");
    CHECK_THROWS_AS(parse_bridge_url(text, "--listen"), InputError);
}

TEST_CASE("the control socket needs a token beyond loopback") {
    CHECK_THROWS_AS(ControlServer::parse_url("tcp://0.0.0.0:0", ""), InputError);
    CHECK(ControlServer::parse_url("tcp://0.0.0.0:0", "secret").port == 0);
    CHECK(ControlServer::parse_url("tcp://[::1]:7", "").port == 7);
}
