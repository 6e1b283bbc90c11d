"""--vcan on a real kernel. All checks share one start of scripts/with-vcan, since its guest boots slowly;
that runs this file as a program."""

import errno
import os
import socket
import struct
import subprocess
import sys
import tempfile

from attached import HERE, LONG, PATIENCE, PROGRAM, bare_cable, duet, eventually, python, run


def test_on_a_real_kernel():
    import pytest

    result = subprocess.run([HERE.parents[1] / "scripts/with-vcan", sys.executable, "-B", __file__],
                            env={**os.environ, "CANISLE": PROGRAM, "WITH_VCAN_TIMEOUT": "1500"},
                            stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if result.returncode == 125 and os.environ.get("CI") != "true":
        pytest.skip(f"no vcan can be had here: {result.stdout}")
    assert result.returncode == 0 and "all checks passed" in result.stdout, result.stdout


def test_a_missing_interface_or_kernel_support_says_what_to_do(tmp_path):
    output = run(tmp_path, bare_cable(), "--vcan", "nosuch0", status=3)
    assert "ip link add nosuch0" in output or "--preload nosuch0" in output


def open_raw(name):
    bus = socket.socket(socket.PF_CAN, socket.SOCK_RAW, socket.CAN_RAW)
    bus.setsockopt(socket.SOL_CAN_RAW, 2, 0x1FFFFFFF)  # CAN_RAW_ERR_FILTER
    bus.settimeout(PATIENCE)
    bus.bind((name,))
    return bus


def identifier(bus):
    return struct.unpack_from("I", bus.recv(16))[0]


def check_can_utils_as_the_master(folder):
    run(folder, duet(), "--vcan", "vcan0", *python("duet_master.py", "can-utils", "vcan0"))


def check_what_is_expected_of_the_preload_library(_):
    subprocess.run([sys.executable, "-B", HERE / "socket_checks.py", "vcan1"], check=True)


def check_preload_leaves_other_interfaces_to_the_kernel(folder):
    with open_raw("vcan1") as bus:
        scenario = bare_cable({"expect_exit": 0, "within": LONG})
        run(folder, scenario, "--preload", "can0", "--", "cansend", "vcan1", "321#")
        assert identifier(bus) == 0x321


def check_error_frames(folder):
    scenario = bare_cable({"fault": "bus_off", "target": "master"}, {"send": "123#"},
                          {"expect_frame": "123#", "within": LONG})
    with open_raw("vcan0") as bus:
        run(folder, scenario, "--vcan", "vcan0")
        frames = [struct.unpack("I5xB6x", bus.recv(16)) for _ in range(5)]
    # By <linux/can/error.h>: warning, passive, bus-off, restarted and active.
    assert frames == [(0x20000204, 0x08), (0x20000204, 0x20), (0x20000040, 0), (0x20000304, 0x40), (0x123, 0)]


def shell(command):
    subprocess.run(command, shell=True, check=True)


def check_an_interface_that_comes_and_goes(folder):
    name = f"isle{os.getpid()}"
    if subprocess.run(["ip", "link", "add", name, "type", "vcan"]).returncode != 0:
        assert os.geteuid() != 0
        return print("left out, since it needs root")
    try:
        assert f"ip link set {name} up" in run(folder, bare_cable(), "--vcan", name, status=3)
        shell(f"ip link set {name} up")
        disturb(name)
    finally:
        shell(f"ip link delete {name}")


def disturb(name):
    from canisle_client import Simulator

    with Simulator(bare_cable(), "--vcan", name) as rig:
        def gets_through(bus):
            rig.send("100#")
            rig.wait("1ms")
            try:
                return identifier(bus) == 0x100
            except OSError as error:
                assert error.errno == errno.EAGAIN

        def is_heard(bus):
            rig.take_events()
            bus.send(struct.pack("I12x", 0x102))
            rig.wait("1ms")
            return any(event["frame"] == "102#" for event in rig.take_events())

        rig.subscribe("frames")
        for away, back in (f"set {name} down", ""), (f"delete {name}", f"ip link add {name} type vcan;"):
            shell(f"ip link {away}")
            rig.send("101#")
            rig.wait("1ms")
            shell(f"{back} ip link set {name} up")
            with open_raw(name) as bus:
                bus.setblocking(False)
                eventually(lambda: gets_through(bus))
                eventually(lambda: is_heard(bus))

        # A short, slow queue answers a burst with ENOBUFS, as an adapter's does.
        shell(f"tc qdisc add dev {name} root tbf rate 50kbit burst 100 limit 100")
        with open_raw(name) as bus:
            rig.request({"repeat": 1, "steps": [{"send": f"{number:03X}#"} for number in range(100)]})
            rig.wait("20ms")
            earlier = (0x100, 0x102)  # may still be on their way
            arrivals = (number for number in iter(lambda: identifier(bus), None) if number not in earlier)
            assert [next(arrivals) for _ in range(100)] == list(range(100))
    assert "dropped while an interface or bridge was down" in rig.output, rig.output


if __name__ == "__main__":
    sys.path.insert(0, str(HERE.parents[1] / "scripts"))
    os.environ["PATH"] += ":/usr/sbin:/sbin"
    for title, check in list(globals().items()):
        if title.startswith("check_"):
            print(title, flush=True)
            with tempfile.TemporaryDirectory() as scratch:
                check(scratch)
    print("all checks passed")
