"""What the tests of attachments share. No test measures wall time; PATIENCE only ends one that hangs."""

import json
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

HERE = Path(__file__).resolve().parent
PROGRAM = os.environ.get("CANISLE", str(HERE.parents[1] / "build" / "canisle"))
PATIENCE = 240
LONG = f"{PATIENCE}s"
PRESS = {"name": "press", "controller": "OTB1C0DM9LP", "node": 5}


def rig(*steps, **keys):
    return {"bus": {"bitrate": 250000}, "islands": [PRESS], "steps": list(steps), **keys}


def bare_cable(*steps, **bus):
    """Nothing on it speaks unasked."""
    return rig(*steps, bus={"bitrate": 1000000, **bus}, islands=[{**PRESS, "powered": False}])


def exits(status=0):
    return {"expect_exit": status, "within": LONG}


def command_for(folder, scenario, *options):
    path = Path(folder) / "scenario.json"
    path.write_text(json.dumps(scenario, indent=1))
    return [PROGRAM, "run", str(path), "--connect-timeout", LONG, *map(str, options)]


def run(folder, scenario, *options, status=0):
    """Returns all that `canisle run` printed."""
    command = command_for(folder, scenario, *options)
    if command.count("--connect-timeout") > 1:
        del command[3:5]
    result = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
                            timeout=2 * PATIENCE)
    assert result.returncode == status, result.stdout
    return result.stdout


def python(script, *arguments):
    return ["--", sys.executable, "-B", HERE / script, *arguments]


def eventually(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return result


def dial(port):
    return socket.create_connection(("127.0.0.1", port), PATIENCE)


def read_until(connection, end):
    """Reads no further than `end`."""
    text = b""
    while not text.endswith(end):
        byte = connection.recv(1)
        assert byte, text
        text += byte
    return text


def open_slcan(port):
    connection = dial(port)
    connection.sendall(b"O\r")
    read_until(connection, b"\r")
    return connection


def duet():
    """The scenario's half of duet_master.py. Each side tells the other where it is, on 7FE and 7FF."""
    def hears(frame):
        return {"expect_frame": frame, "within": LONG}

    return rig(
        {"fault": "power_loss", "target": "press", "as": "off"},
        hears("7FE#01"),
        {"clear": "off"},
        hears("7FE#02"),
        {"expect_signal": "press.0.do0", "equals": 1},
        {"fault": "cable_break", "target": "press", "as": "cut"},
        {"send": "7FF#01"},
        hears("705#R1"),
        {"wait": "100ms"},
        {"clear": "cut"},
        {"send": "7FF#02"},
        exits(),
        wires=[{"from": "press.0.do0", "to": "press.0.di1"}],
    )
