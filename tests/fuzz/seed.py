"""Fills a fuzz target's corpus folder with first inputs: seed.py TARGET FOLDER"""

import json
import random
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def files(pattern):
    return [
        path.read_bytes()
        for folder in ("scenarios", "tests")
        for path in sorted((ROOT / folder).rglob(pattern))
    ]


def requests():
    for path in sorted((ROOT / "tests/sim/scenario/cases").rglob("*.json")):
        steps = json.loads(path.read_text())["steps"]
        yield "".join(json.dumps(step) + "\n" for step in steps).replace('"io', '"press').encode()


def seeds(target):
    texts = {
        "quantities": ["1.5ms", "-20 degC", "185#01FF", "705#R1", "1xx#0*", "0x1A"],
        "slcan": ["C\rS5\rO\rt60584000100000000000\rr7051\rT000001230\rV\rF\rZ1\r"],
        "socketcand": [
            "< open can0 >< add 0 1000 123 1 7 >< subscribe 0 0 185 >< rawmode >< send 601 2 40 0 >",
            "< hi >< ok >< ok >< frame 581 12.000345 43001000 >",
        ],
        "logs": [
            "(1.0) can0 605#2100100009000000\n(1.1) can0 585#6000100000000000\n"
            "(1.2) can0 605#0000000000000000\n",
            " (2024-02-29 23:59:59.9) can0 705 [1] remote request\n",
            "base hex timestamps absolute\n1.0 1 185 Rx d 1 01\n1.1 CANFD 1 Rx 291x 0 0 0 0 100 50 0 0\n",
            ";$FILEVERSION=2.1\n;$COLUMNS=O,T,B,I,d,R,L,D\n10.0 DT 1 0185 Rx - 2 01 FF\n",
        ],
        "shell": [
            "step 1s\nnmt start 5\nset press.0.di0 1\nbreak frame 185#*\n"
            "continue\nshow\nod press\nback 1ms\n",
            "fault cable_break press for=1s\nwatch press.state\nsdo_read 1018:01 5\n"
            "step frame\nhelp set\nnext\n",
        ],
    }
    if target in texts:
        return [text.encode() for text in texts[target]]
    if target == "scenario":
        return [text for text in files("*.json") if len(text) < 2500]
    if target == "state":
        return [text for text in files("*.json") if b'"memory"' in text]
    if target == "eds":
        return files("*.eds")
    if target == "control":
        return [
            *requests(),
            b'{"id":1,"subscribe":"all"}\n{"get":"press.state"}\n{"faults":true}\n{"quit":true}\n',
        ]
    return [random.Random(number).randbytes(1500) for number in range(20)]


for number, seed in enumerate(seeds(sys.argv[1])):
    (Path(sys.argv[2]) / f"seed-{number}").write_bytes(seed)
