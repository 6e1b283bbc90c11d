"""--preload: unmodified SocketCAN programs, with no kernel CAN."""

import shutil
import subprocess
import sys
from pathlib import Path

import attached
import pytest
from attached import HERE, LONG, PROGRAM, bare_cable, duet, exits, python, run

PRELOAD = ["--preload", "can0"]
LIBRARY = Path(PROGRAM).with_name("libcanisle_preload.so")
OPENING = """
import errno, select, socket, struct, subprocess
bus = socket.socket(socket.PF_CAN, socket.SOCK_RAW, socket.CAN_RAW)
bus.setsockopt(socket.SOL_CAN_RAW, 2, 0x1FFFFFFF)  # CAN_RAW_ERR_FILTER
bus.bind(("can0",))
def frame(number):
    return struct.pack("IB3xQ", 0x123, 8, number)
"""


def master(code):
    return [*PRELOAD, "--", sys.executable, "-c", OPENING + code]


@pytest.mark.parametrize("client", ["socketcan", "can-utils"])
def test_a_master_boots_reads_guards_and_sees_a_cable_break(tmp_path, client):
    run(tmp_path, duet(), *PRELOAD, *python("duet_master.py", client, "can0"))


def test_sockets_behave_as_the_kernels_do(tmp_path):
    run(tmp_path, bare_cable(exits()), *PRELOAD, *python("socket_checks.py", "can0"))


@pytest.mark.parametrize("flags", [["-fsanitize=address"], ["-O1", "-D_FORTIFY_SOURCE=2"]],
                         ids=["asan", "fortify"])
def test_a_hardened_master_works(tmp_path, flags):
    subprocess.run(["g++", *flags, HERE / "batch_master.cpp", "-o", tmp_path / "master"], check=True)
    run(tmp_path, bare_cable(exits()), *PRELOAD, "--", tmp_path / "master")


def test_python_can_sends_cyclically(tmp_path):
    scenario = bare_cable({"expect_frame": "080#", "within": LONG},
                          {"expect_cycle": "080#", "period": ["9.9ms", "10.1ms"], "for": "100ms"})
    run(tmp_path, scenario, *master("""
import can, time
bus = can.Bus(interface="socketcan", channel="can0")
bus.send_periodic(can.Message(arbitration_id=0x80, is_extended_id=False), 0.01)
time.sleep(999)"""))


def test_a_dead_cable_gives_error_frames_and_then_enobufs(tmp_path):
    run(tmp_path, bare_cable(exits(), ack=False), *master("""
bus.send(frame(0))
# Controller problems, as <linux/can/error.h> has them: transmit warning, then transmit passive.
assert [struct.unpack("I5xB4xBx", bus.recv(16)) for _ in "12"] == [(0x20000204, 8, 96), (0x20000204, 32, 128)]
assert b"ERROR-PASSIVE" in subprocess.check_output(["ip", "-details", "link", "show", "can0"])
def first_error(flags):
    try:
        while True:
            bus.send(frame(0), flags)
    except OSError as error:
        return error.errno
assert first_error(0) == errno.ENOBUFS
bus.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 0)
assert first_error(socket.MSG_DONTWAIT) == errno.EAGAIN"""))


def test_a_saturated_cable_loses_and_reorders_nothing(tmp_path):
    trace = tmp_path / "trace.log"
    last = {"expect_frame": "123#0F27000000000000", "within": LONG}
    output = run(tmp_path, bare_cable(last), "--trace", trace, *master("""
bus.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 0)
for number in range(10000):
    bus.send(frame(number))"""))
    numbers = [bytes.fromhex(line.split("#")[1][:16]) for line in trace.read_text().splitlines()]
    assert numbers == [number.to_bytes(8, "little") for number in range(10000)]
    assert "dropped" not in output


def test_a_start_script_can_set_the_link_up(tmp_path):
    script = """set -e
        ip link set can0 down
        ip link show can0 | grep 'state DOWN'
        ip link set can0 type can bitrate 125000
        ip link set can0 up
        ip -details link show can0 | grep 'bitrate 1000000'
        cansend can0 123#01"""
    scenario = bare_cable({"expect_frame": "123#01", "within": LONG}, exits())
    output = run(tmp_path, scenario, *PRELOAD, "--", "sh", "-c", script)
    assert "selected 125000 bit/s, but the bus runs at 1000000" in output


def test_a_static_master_is_refused_with_advice(tmp_path):
    output = run(tmp_path, bare_cable(), *PRELOAD, "--", "busybox", "true", status=3)
    assert "statically linked" in output and "--listen" in output


def test_a_master_that_never_opens_the_interface_is_pointed_out(tmp_path):
    assert "never opened can0" in run(tmp_path, bare_cable(exits()), *PRELOAD, "--", "true")


def test_the_library_is_found_where_it_is_installed(tmp_path, monkeypatch):
    prefix = tmp_path / "with a blank"
    for folder in "bin", "lib/canisle":
        (prefix / folder).mkdir(parents=True)
    monkeypatch.setattr(attached, "PROGRAM", shutil.copy(PROGRAM, prefix / "bin"))
    scenario = bare_cable({"expect_frame": "123#", "within": LONG})
    arguments = [scenario, *PRELOAD, "--", "cansend", "can0", "123#"]
    assert LIBRARY.name in run(tmp_path, *arguments, status=3)
    shutil.copy(LIBRARY, prefix / "lib/canisle")
    run(tmp_path, *arguments)


def test_the_library_needs_the_c_library_alone():
    lines = subprocess.check_output(["objdump", "-p", LIBRARY], text=True).splitlines()
    assert [line.split()[1] for line in lines if "NEEDED" in line] == ["libc.so.6"]


def test_the_last_frames_of_a_master_that_exits_are_judged(tmp_path):
    command = "for frame in 080# 080# 080# 080# 000#01; do cansend can0 $frame; done"
    scenario = bare_cable(exits(), bitrate=10000)
    text = run(tmp_path, scenario, "--strict", "--preload", "can0", "--", "sh", "-c", command, status=1)
    assert "nmt-format" in text
