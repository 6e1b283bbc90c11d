"""Other people's readers must find in each trace the frames that the script sent and the island answered."""

import re
import signal
import subprocess
import time

import can
import pytest
from attached import PATIENCE, PROGRAM
from program import BOOT, canisle, saved

ISLAND = {"name": "press", "controller": "OTB1C0DM9LP", "node": 5, "modules": ["TM2DDI16DT"]}
SENT = ["123#", "7FF#FFFFFFFFFFFFFFFF", "1ABCDEF0#0001", "321#R"]
FRAMES = ["705#00", *SENT, "605#2B17100000000000", "585#6017100000000000"]


def scenario(folder, *steps):
    return saved(folder / "s.json", {"islands": [ISLAND], "steps": steps})


def output_of(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=6 * PATIENCE).stdout


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("traces")
    file = scenario(path, BOOT, *({"send": frame} for frame in SENT),
                    {"sdo_write": "1017:00", "node": 5, "type": "u16", "value": 0})
    canisle("run", file, "--trace-bits",
            *(f"--trace={path}/t.{kind}" for kind in ("log", "asc", "pcap", "vcd")))
    return path


def text_of(message):
    data = "R" if message.is_remote_frame else message.data.hex().upper()
    return f"{message.arbitration_id:0{8 if message.is_extended_id else 3}X}#{data}"


def changes_in(path):
    """Each variable's [(time in 100 ns, value)]."""
    head, body = path.read_text().split("$enddefinitions $end\n")
    names = dict(re.findall(r"\$var \w+ \d+ (\w+) (\S+) \$end", head))
    changes = {name: [] for name in names.values()}
    now = -1
    for line in body.splitlines():
        if line[0] == "#":
            assert int(line[1:]) > now
            now = int(line[1:])
        else:
            value, code = line[1:].split() if line[0] == "r" else (line[0], line[1:])
            changes[names[code]].append((now, float(value)))
    return changes


@pytest.mark.parametrize("kind", ["log", "asc"])
def test_python_can_reads_the_log(folder, kind):
    messages = list(can.LogReader(folder / f"t.{kind}"))
    assert [text_of(message) for message in messages] == FRAMES
    # An empty frame has 44 bits, 3 of intermission and a few stuff bits, at 4 us each.
    assert 187e-6 <= messages[1].timestamp - messages[0].timestamp <= 221e-6


def test_decode_reads_our_own_asc(folder):
    assert re.findall(r"\w+#\w*", canisle("decode", folder / "t.asc").stdout) == FRAMES


def test_tshark_decodes_the_pcap_as_canopen(folder):
    fields = ["can.id", "can.flags.xtd", "can.flags.rtr", "canopen.sdo.main_idx", "frame.time_epoch"]
    text = output_of("tshark", "-n", "-r", folder / "t.pcap", "-d", "can.subdissector,canopen",
                     "-T", "fields", *(f"-e{field}" for field in fields))
    rows = [line.split("\t") for line in text.splitlines()]
    assert [int(row[0], 0) for row in rows] == [int(frame.split("#")[0], 16) for frame in FRAMES]
    assert rows[3][1] in ("1", "True") and rows[4][2] in ("1", "True")
    assert [int(row[3], 0) for row in rows[-2:]] == [0x1017, 0x1017]
    times = [message.timestamp for message in can.LogReader(folder / "t.log")]
    assert [float(row[4]) for row in rows] == pytest.approx(times, abs=1e-6)


def test_sigrok_recovers_the_frames_from_the_vcd(folder):
    text = output_of("sigrok-cli", "-I", "vcd", "-i", folder / "t.vcd",
                     "-P", "can:can_rx=can:nominal_bitrate=250000", "-A", "can=fields:warnings")
    frames = []
    for part in text.split("Start of frame")[1:]:
        extended = re.search(r"Full Identifier: (\d+)", part)
        standard = re.search(r"Identifier: (\d+)", part)
        head = f"{int(extended[1]):08X}" if extended else f"{int(standard[1]):03X}"
        data = "".join(re.findall(r"Data byte \d: 0x(\w\w)", part)).upper()
        frames.append(head + "#" + ("R" if "remote frame" in part else data))
        assert "ACK slot: ACK" in part and "End of frame" in part
    assert frames == FRAMES


def test_the_vcd_has_terminals_waves_states_and_faults(tmp_path):
    file = scenario(tmp_path,
                    {"at": "1s", "drive": "press.1.di0", "wave": "pulses", "frequency": "1kHz", "count": 2},
                    {"set": "press.supply", "value": "22.5V"},
                    {"at": "2s", "fault": "power_loss", "target": "press", "for": "1s"}, {"wait": "2s"})
    canisle("run", file, "--trace", tmp_path / "t.vcd")
    changes = changes_in(tmp_path / "t.vcd")
    assert changes["press.1.di0"] == [(0, 0), (10_000_000, 1), (10_005_000, 0),
                                      (10_010_000, 1), (10_015_000, 0)]
    assert changes["fault.power_loss"] == [(0, 0), (20_000_000, 1), (30_000_000, 0)]
    assert changes["press.state.off"][-2:] == [(20_000_000, 1), (30_000_000, 0)]
    assert (10_000_000, 22.5) in changes["press.supply"]
    assert "can" not in changes


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_run_leaves_readable_files(tmp_path, ending):
    file = scenario(tmp_path, {"send": "123#11", "every": "1ms"}, {"wait": "1000h"})
    traces = [tmp_path / f"t.{kind}" for kind in ("asc", "pcap", "vcd")]
    command = [PROGRAM, "run", file, "--clock=real", "--trace-bits",
               *(f"--trace={trace}" for trace in traces)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        deadline = time.monotonic() + PATIENCE
        while time.monotonic() < deadline and not (traces[1].exists() and traces[1].stat().st_size > 2000):
            time.sleep(0.02)
        process.send_signal(ending)
    assert sum(text_of(message) == "123#11" for message in can.LogReader(traces[0])) > 50
    assert len(output_of("tshark", "-n", "-r", traces[1]).splitlines()) > 50
    assert len(changes_in(traces[2])["can"]) > 500


def test_bits_need_a_vcd(tmp_path):
    assert "needs --trace FILE.vcd" in canisle("run", scenario(tmp_path), "--trace-bits", status=2).stderr
