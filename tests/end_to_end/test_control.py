"""The control socket, the stepped clock and the Python client."""

import json
import os
import socket
import subprocess

import can
import pytest
from attached import PATIENCE, PROGRAM, bare_cable, dial, eventually, open_slcan, read_until, rig, run
from canisle_client import CanisleError, Client, RequestFailed


def talk(url, text):
    """Sends the text, says no more, and returns all replies."""
    with socket.socket(socket.AF_UNIX) as connection:
        connection.settimeout(PATIENCE)
        connection.connect(url.removeprefix("unix://"))
        connection.sendall(text)
        connection.shutdown(socket.SHUT_WR)
        return [json.loads(line) for line in connection.makefile()]


def drive(canisle, trace, protocol):
    """A harness that is also the master."""
    isle = canisle(rig(), "--listen", f"{protocol}://:0", "--trace", trace)
    keys = ({"channel": f"socket://127.0.0.1:{isle.port}", "sleep_after_open": 0} if protocol == "slcan"
            else {"channel": "can0", "host": "127.0.0.1", "port": isle.port})
    with can.Bus(interface=protocol, **keys) as bus:
        def send(identifier, data):
            bus.send(can.Message(arbitration_id=identifier, is_extended_id=False, data=data))

        isle.expect_frame("705#00", within="10s")
        assert bus.recv(PATIENCE).data == b"\0"
        for number in range(30):
            for _ in range(3):  # Nagle's algorithm holds back all but the first
                send(0x123, [number])
            send(0x605, bytes.fromhex("4018100100000000"))
            isle.expect_frame("585#43*", within="50ms")
            assert bus.recv(PATIENCE).arbitration_id == 0x585
        isle.fault("cable_break", "press", for_="20ms")
        send(0, [1, 5])
        isle.wait("50ms")
        assert isle.get("press.state") == "preop"
    isle.quit()
    assert isle.process.wait(PATIENCE) == 0
    return trace.read_bytes()


@pytest.mark.parametrize("protocol", ["slcan", "socketcand"])
def test_a_stepped_run_repeats_to_the_byte(canisle, tmp_path, protocol):
    first, second = (drive(canisle, tmp_path / name, protocol) for name in ("1.jsonl", "2.jsonl"))
    assert first == second and first.count(b'"123#') == 90


def test_time_moves_only_by_requests(canisle):
    isle = canisle(rig())
    isle.wait("5ms")
    isle.get("press.state")
    assert isle.time_ns == 5_000_000
    isle.wait("1h")
    assert isle.time_ns == 3_600_005_000_000


def test_the_client_reads_writes_and_injects_faults(canisle):
    isle = canisle(rig())
    isle.expect_signal("press.state", equals="preop", within="10s")
    isle.sdo_write("press", "1017:00", "u16", 100)
    assert isle.sdo_read(5, "1017:00") == 100
    isle.set("press.0.di3", 1)
    assert isle.get("press.0.di") == 8
    isle.fault("unplug", "press")
    isle.fault("power_loss", "press", as_="off")
    assert len(isle.faults()) == 2
    isle.clear("off")
    assert len(isle.faults()) == 1
    isle.clear_all()
    assert isle.faults() == []


def test_a_failed_request_leaves_the_run_alone(canisle):
    isle = canisle(bare_cable())
    cases = ({"expect_frame": "123#"}, "123#"), ({"wiat": "1s"}, "wait"), ({"replay": "a.log"}, "file")
    for step, word in cases:
        with pytest.raises(RequestFailed, match=word):
            isle.request(step)
    isle.quit()
    assert isle.process.wait(PATIENCE) == 0


def test_a_subscriber_hears_what_another_connection_causes(canisle):
    isle = canisle(bare_cable())
    with Client(isle.control) as subscriber:
        subscriber.subscribe("frames")
        isle.send("123#01")
        isle.wait("1ms")
        assert subscriber.next_event()["frame"] == "123#01"


def test_requests_sent_together_are_answered_in_order(canisle):
    isle = canisle(bare_cable())
    lines = "\r\n".join(json.dumps({"wait": "1ms", "id": f"n{number}"}) for number in range(100))
    assert talk(isle.control, lines.encode()) == [
        {"id": f"n{number}", "ok": True, "t": (number + 1) * 1_000_000} for number in range(100)]


@pytest.mark.parametrize("text", [b'POST / HTTP/1.1\r\n\r\n{"quit": true}\n', b"\xff\0\n", b"[" * 65537],
                         ids=["browser", "binary", "endless"])
def test_a_line_that_is_not_json_closes_the_connection(canisle, text):
    isle = canisle(bare_cable())
    assert [reply["ok"] for reply in talk(isle.control, text)] == [False]
    isle.wait("1ms")


def test_events_for_a_subscriber_that_never_reads_are_dropped_and_counted(canisle):
    isle = canisle(bare_cable())
    with Client(isle.control) as deaf:
        deaf.subscribe("frames")
        isle.send("123#", every="1ms")
        isle.wait("40s")
    isle.close()
    assert "events were dropped" in isle.output


def test_a_token_is_asked_for(tmp_path):
    (tmp_path / "rig.json").write_text(json.dumps(rig()))
    ready = tmp_path / "ready.json"
    command = [PROGRAM, "serve", tmp_path / "rig.json", "--control", "tcp://:0", "--ready", ready]
    with subprocess.Popen(command, env={**os.environ, "CANISLE_TOKEN": "sesame"}) as process:
        try:
            eventually(ready.exists)
            url = json.loads(ready.read_text())["control"]
            with pytest.raises(RequestFailed, match="token"):
                Client(url, token="sesam")
            with dial(int(url.rsplit(":", 1)[1])) as stranger:
                stranger.sendall(b'{"quit": true}\n')
                assert [json.loads(line)["ok"] for line in stranger.makefile()] == [False]
            with Client(url, token="sesame") as client:
                client.quit()
            assert process.wait(PATIENCE) == 0
        finally:
            process.kill()


def test_a_simulator_that_cannot_start_says_why(canisle):
    with pytest.raises(CanisleError, match="OTB1C0DM9LP"):
        canisle(rig(islands=[{"name": "a", "controller": "OTB1C0DM9L", "node": 1}]))


def test_a_dead_socket_is_replaced_but_no_file(tmp_path):
    with socket.socket(socket.AF_UNIX) as dead:
        dead.bind(str(tmp_path / "dead"))
    run(tmp_path, rig(), "--control", f"unix://{tmp_path}/dead")
    assert not (tmp_path / "dead").exists()
    run(tmp_path, rig(), "--control", f"unix://{tmp_path}/scenario.json", status=3)
    assert (tmp_path / "scenario.json").is_file()


def test_a_request_is_answered_when_the_run_ends_under_it(canisle):
    isle = canisle(rig({"expect_frame": "123#"}))
    with pytest.raises(RequestFailed, match="the run ended before"):
        isle.wait("2s")


def test_a_run_that_is_quit_early_does_not_count_as_passed(tmp_path):
    path, ready = tmp_path / "a.json", tmp_path / "ready"
    path.write_text(json.dumps(rig({"expect_frame": "123#"})))
    url = f"unix://{tmp_path}/control"
    command = [PROGRAM, "run", path, "--clock", "stepped", "--control", url, "--ready", ready, "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        eventually(ready.exists)
        assert talk(url, b'{"quit": true}\n')[0]["ok"]
        verdict = json.loads(process.communicate(timeout=PATIENCE)[0])
    assert (process.returncode, verdict["passed"], verdict["skipped"]) == (0, 0, 1)


def test_a_master_that_is_bus_off_hears_nothing(canisle):
    isle = canisle(rig(), "--listen", "slcan://:0")
    isle.expect_frame("705#00", within="5s")
    with open_slcan(isle.port) as client:
        isle.fault("bus_off", "master")
        isle.send("001#")
        isle.expect_signal("master.can_state", equals="bus_off", within="1s")
        isle.send("222#", from_="press")
        isle.expect_frame("222#")
        isle.clear_all()
        isle.expect_signal("master.can_state", equals="active", within="1s")
        isle.send("333#", from_="press")
        isle.expect_frame("333#")
        assert b"t222" not in read_until(client, b"t3330\r")


def test_a_client_that_has_gone_moves_time_no_further(canisle):
    isle = canisle(bare_cable({"send": "080#", "every": "1ms"}))
    with socket.socket(socket.AF_UNIX) as gone:
        gone.connect(isle.control.removeprefix("unix://"))
        gone.sendall(b'{"wait": "10000h"}\n')

    def now():
        isle.get("press.state")
        return isle.time_ns

    eventually(lambda: 0 < now() == now())
    isle.close()
    assert "client" in isle.output


def test_serve_passes_no_step_that_has_not_ended(canisle):
    isle = canisle(rig({"expect_frame": "123#", "within": "1h"}))
    isle.close()
    assert isle.status == 0 and "SKIP" in isle.output


def test_paths_in_a_dict_count_from_the_working_folder(canisle, tmp_path, monkeypatch):
    (tmp_path / "hardware.json").write_text(json.dumps(rig()))
    monkeypatch.chdir(tmp_path)
    assert canisle({"include": ["hardware.json"]}).get("press.state") == "booting"
