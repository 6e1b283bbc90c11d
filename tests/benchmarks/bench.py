"""Measures the figures of docs/performance.md: bench.py BUILD_FOLDER [GROUP...]"""

import json
import os
import shutil
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import can

HERE = Path(__file__).resolve().parent
BUILD = Path(sys.argv[1]).resolve()
PROGRAM = BUILD / "canisle"
FOLDER = Path(tempfile.mkdtemp())
OTB = {"name": "io", "controller": "OTB1C0DM9LP", "node": 5}
BOOT = {"expect_frame": "705#00"}


def row(work, figure, target=None, holds=None):
    verdict = "" if target is None else f"  [{'holds' if holds else 'MISSED'}: {target}]"
    print(f"{work}: {figure}{verdict}", flush=True)


def saved(name, steps, islands=(OTB,)):
    path = FOLDER / name
    path.write_text(json.dumps({"bus": {"bitrate": 1000000}, "islands": list(islands), "steps": steps}))
    return path


def output(*command, **keys):
    return subprocess.run(list(map(str, command)), capture_output=True, text=True, check=True, **keys).stdout


def whole_run(path, *options):
    """Wall seconds from start to verdict."""
    start = time.perf_counter()
    pid = os.posix_spawn(
        PROGRAM,
        [PROGRAM, "run", path, *options],
        os.environ,
        file_actions=[(os.POSIX_SPAWN_OPEN, stream, os.devnull, os.O_WRONLY, 0) for stream in (1, 2)],
    )
    assert os.waitpid(pid, 0)[1] == 0
    return time.perf_counter() - start


def peak_mib(path):
    output("time", "--format=%M", "--output", FOLDER / "peak", PROGRAM, "run", path)
    return int((FOLDER / "peak").read_text()) / 1024


def median_runs(*paths):
    """The runs take turns, so that a slow moment of the machine strikes them alike."""
    rounds = [[whole_run(path) for path in paths] for _ in range(31)]
    return [statistics.median(times) for times in zip(*rounds)]


def benchmarks(pattern):
    text = output(
        BUILD / "canisle_benchmarks",
        f"--benchmark_filter={pattern}",
        "--benchmark_format=json",
        "--benchmark_min_time=3",
        env={"CANISLE_BENCH_FOLDER": FOLDER},
        cwd=HERE.parents[1],
    )
    return {result["name"].split("/")[-1]: result for result in json.loads(text)["benchmarks"]}


def sync_rig(name, count, then="1s"):
    # A TPDO of two zero bytes takes about 67 bits with its intermission, and a SYNC 51.
    period = round((67 * count + 51) / 0.8)
    return saved(
        name,
        [
            {"wait": "1s"},
            {"each_island": [{"sdo_write": "1800:02", "node": "${node}", "type": "u8", "value": 1}]},
            {"nmt": "start"},
            {"send": "080#", "every": f"{period}us"},
            {"wait": then},
        ],
        [{**OTB, "name": f"io{node}", "node": node} for node in range(1, count + 1)],
    )


def python_can_frames_per_second():
    with can.Bus(interface="virtual") as sender, can.Bus(interface="virtual") as receiver:
        message = can.Message(arbitration_id=0x181, data=b"\0\0", is_extended_id=False)
        start = time.perf_counter()
        for _ in range(200_000):
            sender.send(message)
            receiver.recv()
        return 200_000 / (time.perf_counter() - start)


def load():
    sync_rig("sync-127.json", 127)
    sync_rig("sync-12.json", 12)
    shutil.copy(HERE / "cases" / "mixed-plant.json", FOLDER)
    results = benchmarks("measure")
    many, few, mixed = results["sync_127"], results["sync_12"], results["mixed_plant"]
    row(
        f"127 islands at {many['load']:.0%} load",
        f"{many['times_real']:.0f} times real time",
        "200",
        many["times_real"] >= 200,
    )
    rival = python_can_frames_per_second()
    ratio = many["frames_per_second"] / rival
    row(
        "  frames a second",
        f"{many['frames_per_second']:,.0f}, {ratio:.0f} times python-can's {rival:,.0f}",
        "10",
        ratio >= 10,
    )
    row("  allocations a frame", many["allocations_per_frame"], "0", many["allocations_per_frame"] == 0)
    ratio = few["frames_per_second"] / many["frames_per_second"]
    row(
        f"  cost of a frame against 12 islands at {few['load']:.0%}",
        f"{ratio:.2f} times",
        "2",
        0.5 <= ratio <= 2,
    )
    short, long = sync_rig("short.json", 127, "200s"), sync_rig("long.json", 127, "2000s")
    ratio = whole_run(long) / whole_run(short)
    row("  2000 s against 200 s", f"{ratio:.1f} times the time", "linear", ratio < 12)
    peaks = peak_mib(short), peak_mib(long)
    row(
        "  their peak memory",
        f"{peaks[1]:.1f} against {peaks[0]:.1f} MiB",
        "64, and flat",
        peaks[1] <= min(64, peaks[0] + 1),
    )
    row(
        f"Mixed plant at {mixed['load']:.0%} load",
        f"{mixed['times_real']:.0f} times real time",
        "100",
        mixed["times_real"] >= 100,
    )


def idle():
    second, ages = median_runs(
        saved("a.json", [BOOT, {"nmt": "start"}, {"wait": "1s"}]),
        saved("b.json", [BOOT, {"nmt": "start"}, {"wait": "1000h"}]),
    )
    row("Start to verdict", f"{1000 * second:.1f} ms", "10", second < 0.010)
    row("1000 idle hours against 1 s", f"{ages / second:.2f} times", "2", ages / second <= 2)

    def counting(hertz):
        return saved(
            f"{hertz}.json",
            [
                {"expect_frame": "705#00", "within": "20s"},
                {"nmt": "start"},
                {"sdo_write": "1801:02", "node": 5, "type": "u8", "value": 1},
                {"sdo_write": "2358:00", "node": 5, "type": "u8", "value": 1},
                {"wait": "20s"},
                {"nmt": "start"},
                {"send": "080#", "every": "1s"},
                {"drive": "io.1.di2", "wave": "pulses", "frequency": f"{hertz}Hz", "count": 3600 * hertz},
                {"wait": "3601s"},
                {"expect_frame": f"285#{(3600 * hertz).to_bytes(4, 'little').hex()}*", "within": "2s"},
            ],
            [{**OTB, "controller": "EPM-T110", "modules": ["EPM-T410"]}],
        )

    slow, fast = median_runs(counting(1000), counting(1000000))
    row("An hour's counting at 1 MHz against 1 kHz", f"{fast / slow:.2f} times", "2", fast / slow <= 2)


def probe(way, job):
    """Runs the probe as the master, and returns what it measured."""
    attach = ["--preload", "can0"] if way == "preload" else ["--listen", "slcan://:0"]
    link = "socketcan can0" if way == "preload" else "slcan {port}"
    path = saved("real.json", [{"expect_exit": 0, "within": "5min"}])
    verdict = output(
        PROGRAM,
        "run",
        path,
        *attach,
        "--json",
        "--",
        "sh",
        "-c",
        f'"$0" {job} {link} >"$1"',
        BUILD / "canisle_probe",
        FOLDER / "probed",
    )
    return {**json.loads((FOLDER / "probed").read_text()), **json.loads(verdict)["runs"][0]}


def latency():
    whole_run(
        saved("sdo.json", [BOOT, {"wait": "1ms"}, {"sdo_read": "1000:00", "node": 5}]),
        "--trace",
        FOLDER / "t.jsonl",
    )
    *_, request, reply = (line for line in map(json.loads, (FOLDER / "t.jsonl").open()) if "frame" in line)
    modelled = (reply["t"] - request["start"]) / 1000
    echo, timer = (json.loads(output(BUILD / "canisle_probe", job)) for job in ("loopback", "timerfd"))
    row("Bare loopback round trip", f"{echo['median_us']} us")
    row("Bare timerfd lateness", f"median {timer['median_us']} us, 99th percentile {timer['p99_us']} us")
    allowed = 2 * echo["median_us"] + timer["median_us"]
    for way in ("TCP", "preload"):
        added = probe(way, "round_trip")["median_us"] - modelled
        row(
            f"Added to an SDO round trip of {modelled:.0f} us, {way}",
            f"{added:.0f} us",
            f"{allowed:.0f}",
            added <= allowed,
        )
        beat = probe(way, "beat")
        row(
            "  lateness of a heartbeat", f"median {beat['median_us']} us, 99th percentile {beat['p99_us']} us"
        )

    ready = FOLDER / "ready"
    with subprocess.Popen(
        [PROGRAM, "serve", saved("serve.json", []), "--listen", "slcan://:0", "--ready", ready],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    ) as server:
        time.sleep(1)
        with socket.create_connection(
            ("127.0.0.1", int(json.loads(ready.read_text())["listen"][0].split(":")[-1]))
        ) as client:
            client.sendall(b"O\r")
            time.sleep(1)
            used = Path(f"/proc/{server.pid}/schedstat")
            before = int(used.read_text().split()[0])
            time.sleep(5)
            spent = (int(used.read_text().split()[0]) - before) / 1000
        server.terminate()
    row("CPU in 5 idle seconds", f"{spent:.0f} us", "0", spent == 0)


def flood():
    for way in ("TCP", "preload"):
        result = probe(way, "flood")
        row(
            f"Saturated cable, {way}",
            f"{result['frames']} frames in {result['seconds']} s at {result['bus_load']:.1%} load, "
            f"{result['out_of_place']} lost or reordered",
            "0",
            result["out_of_place"] == 0,
        )


def month():
    [result] = benchmarks("month").values()
    early, late = result["heap_kib_day_3"], result["heap_kib_day_31"]
    row(
        "A month of random faults",
        f"{result['frames']:,.0f} frames; heap {early:.0f} KiB on day 3, {late:.0f} KiB on day 31",
        "within 5 %",
        late < 1.05 * early,
    )


GROUPS = {group.__name__: group for group in (load, idle, latency, flood, month)}
try:
    for name in sys.argv[2:] or GROUPS:
        GROUPS[name]()
finally:
    shutil.rmtree(FOLDER)
