"""--listen, --connect and --pty, with well-behaved clients and others."""

import json
import re
import socket
import threading

import can
import pytest
from attached import LONG, PATIENCE, bare_cable, dial, duet, open_slcan, python, read_until, rig, run

SLCAN = ["--listen", "slcan://:0"]


def port_of(url):
    return int(url.rsplit(":", 1)[1])


@pytest.mark.parametrize("protocol", ["slcan", "socketcand"])
def test_python_can_boots_reads_guards_and_sees_a_cable_break(tmp_path, protocol):
    run(tmp_path, duet(), "--listen", f"{protocol}://:0", *python("duet_master.py", protocol, "{port}"))


def test_python_can_does_so_on_a_pty(tmp_path):
    link = tmp_path / "adapter"
    link.symlink_to("/dev/pts/99999")  # as a killed run leaves it
    run(tmp_path, duet(), "--pty", link, *python("duet_master.py", "slcan", link))
    assert not link.is_symlink()


def test_python_can_gets_every_frame_of_a_burst_over_socketcand(canisle):
    isle = canisle(bare_cable(), "--listen", "socketcand://:0")
    with can.Bus(interface="socketcand", channel="can0", host="127.0.0.1", port=isle.port) as bus:
        sent = [(number, bytes(range(number % 9))) for number in range(500)]
        for number, data in sent:
            isle.send(f"{number:03X}#{data.hex()}")
        isle.wait("100ms")
        assert [(got.arbitration_id, got.data) for got in (bus.recv(PATIENCE) for _ in sent)] == sent


def test_clients_of_all_protocols_hear_each_other_but_not_themselves(canisle):
    isle = canisle(bare_cable(), *SLCAN, "--listen", "socketcand://:0", "--listen", "cannelloni://:0")
    slcan, daemon, tunnel = open_slcan(isle.port), *(dial(port_of(url)) for url in isle.listen[1:])
    daemon.sendall(b"< open can0 >< rawmode >")
    read_until(daemon, b"< hi >< ok >< ok >")
    tunnel.sendall(b"CANNELLONIv1")
    for client, frame in (slcan, b"t1001AA\r"), (daemon, b"< send 200 1 bb >"), (tunnel, b"\0\0\3\0\1\xcc"):
        client.sendall(frame)
        isle.wait("1ms")
    assert read_until(slcan, b"CC\r") == b"\rt2001BB\rt3001CC\r"
    timeless = re.sub(rb"0\.\d{6}", b"T", read_until(daemon, b"CC >"))
    assert timeless == b"\n< frame 100 T AA >\n< frame 300 T CC >"
    assert read_until(tunnel, b"\xbb") == b"CANNELLONIv1\0\0\1\0\1\xaa\0\0\2\0\1\xbb"


def test_the_script_reads_from_a_device_that_is_attached(canisle):
    isle = canisle(bare_cable({"sdo_read": "1000:00", "node": 9, "equals": 0x191}, {"send": "100#"}), *SLCAN)
    device = open_slcan(isle.port)
    isle.wait("1ms")
    assert read_until(device, b"\r") == b"t60984000100000000000\r"
    device.sendall(b"t58984300100091010000\r")
    isle.expect_frame("100#")


def test_socketcand_bcm_mode_sends_cyclically_and_filters(canisle):
    isle = canisle(bare_cable(), "--listen", "socketcand://:0")
    client = dial(isle.port)
    client.sendall(b"< open can0 >< add 0 10000 80 0 >< filter 0 0 123 2 ff 0 >")
    isle.request({"expect_cycle": "080#", "period": ["9.9ms", "10.1ms"], "for": "95ms"})
    for frame in "123#0100", "123#01FF", "124#0500", "123#0200":
        isle.send(frame)
    client.sendall(b"< delete 80 >")
    isle.request({"expect_no_frame": "080#", "for": "100ms"})
    assert re.findall(rb"< frame (\w+) \S+ ([^>]*) >", read_until(client, b"02 00 >")) == [
        (b"123", b"01 00"), (b"123", b"02 00")]


@pytest.mark.parametrize("protocol", ["slcan", "socketcand", "cannelloni"])
def test_connect_joins_a_bridge_and_comes_back_to_it(canisle, protocol):
    def reaches_the_island(bridge):
        bridge.send("605#4018100100000000", every="20ms")
        bridge.expect_frame("585#431810015A000005", within=LONG)

    first = canisle(bare_cable(), "--listen", f"{protocol}://:0", clock="real")
    canisle(rig(), "--connect", first.listen[0], clock="real")
    reaches_the_island(first)
    first.close()
    second = canisle(bare_cable(), "--listen", first.listen[0], clock="real")
    reaches_the_island(second)


def test_a_saturated_cable_loses_and_reorders_nothing(canisle):
    isle = canisle(bare_cable(), *SLCAN, clock="real")
    receiver, sender = open_slcan(isle.port), open_slcan(isle.port)
    lines = b"".join(b"t1238%016X\r" % number for number in range(10000))
    threading.Thread(target=sender.sendall, args=[lines], daemon=True).start()
    assert receiver.makefile("rb").read(len(lines)) == lines
    isle.close()
    assert "dropped" not in isle.output


def test_an_external_cable_adds_no_frame_time(canisle):
    isle = canisle(bare_cable(), *SLCAN, "--cable", "external")
    isle.send("123#0102030405060708")
    isle.expect_frame("123#*", within="1us")


def test_bad_clients_affect_nobody_else_and_are_counted(canisle):
    isle = canisle(bare_cable(), *SLCAN, "--listen", "cannelloni://:0")
    silent = [dial(isle.port) for _ in range(70)]
    good = open_slcan(isle.port)
    with open_slcan(isle.port) as endless:
        endless.sendall(b"x" * 1_000_000 + b"\r")
        assert endless.recv(1) == b"\a"
    with open_slcan(isle.port) as vanishing:
        vanishing.sendall(b"t1238AB")
    browser = b"POST / HTTP/1.1\r\n\r\nO\rt1230\r"
    for port, text in (port_of(isle.listen[1]), b"rubbish"), (isle.port, browser):
        with dial(port) as stranger:
            stranger.sendall(text)
            assert stranger.makefile("rb").read() in (b"", b"CANNELLONIv1")
    isle.subscribe("frames")
    good.sendall(b"t4561EE\r")
    isle.wait("10ms")
    assert [event["frame"] for event in isle.take_events()] == ["456#EE"]
    assert silent[0].recv(1) == b""
    isle.close()
    for line in r"1 message .*malformed", r"2 clients were dropped", r"\d+ clients were turned away":
        assert re.search(line, isle.output), isle.output


def test_a_flood_does_not_keep_another_client_off_the_cable(canisle):
    isle = canisle(bare_cable(bitrate=10000), *SLCAN, clock="real")
    flooder, good = open_slcan(isle.port), open_slcan(isle.port)
    flooder.sendall(b"t0010\r" * 5000)
    read_until(good, b"t0010\r")
    good.sendall(b"t7000\r")
    assert read_until(flooder, b"t7000\r").count(b"\r") < 5000  # each frame taken is answered with one


def test_frames_for_a_client_that_never_reads_are_dropped_and_counted(canisle, tmp_path):
    isle = canisle(bare_cable(), "--pty", tmp_path / "adapter")
    with open(tmp_path / "adapter", "wb", buffering=0) as deaf:
        deaf.write(b"O\r")
        isle.send("123#0102030405060708", every="1ms")
        isle.wait("30s")
    isle.close()
    assert 20000 < int(re.search(r"(\d+) frames were dropped on the way", isle.output)[1]) <= 30001


def test_another_bit_rate_is_named_in_a_warning(canisle):
    isle = canisle(rig(), *SLCAN)
    dial(isle.port).sendall(b"S6\r")
    isle.wait("1ms")
    isle.close()
    assert "500000 bit/s" in isle.output and "250000 bit/s" in isle.output


def test_the_ready_file_has_the_real_port(tmp_path):
    ready = tmp_path / "ready.json"
    run(tmp_path, rig(), *SLCAN, "--start", "now", "--ready", ready)
    content = json.loads(ready.read_text())
    assert re.fullmatch(r"slcan://127\.0\.0\.1:[1-9]\d*", *content["listen"]) and content["control"] is None


def test_a_busy_port_says_what_to_do(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "port 0" in run(tmp_path, rig(), "--listen", f"slcan://:{taken.getsockname()[1]}", status=3)


def test_a_pty_replaces_no_file(tmp_path):
    (tmp_path / "notes").write_text("mine")
    run(tmp_path, rig(), "--pty", tmp_path / "notes", status=3)
    assert (tmp_path / "notes").read_text() == "mine"


def test_a_misspelt_protocol_is_bad_input(tmp_path):
    assert '"slcan"' in run(tmp_path, rig(), "--listen", "slcn://:0", status=2)


def test_a_speed_out_of_reach_is_reported(tmp_path):
    scenario = bare_cable({"send": "123#", "every": "100us"}, {"wait": "60s"})
    assert "behind the wall clock" in run(tmp_path, scenario, "--clock", "real", "--speed", "1000000")
