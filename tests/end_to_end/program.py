"""Runs the program as a user would, with nothing attached."""

import json
import subprocess

from attached import HERE, PATIENCE, PROGRAM

ROOT = HERE.parents[1]
BOOT = {"expect_frame": "705#00", "within": "5s"}


def canisle(*words, status=0, **keys):
    result = subprocess.run([PROGRAM, *map(str, words)], capture_output=True, text=True, timeout=2 * PATIENCE,
                            **keys)
    assert result.returncode == status, result.stdout + result.stderr
    return result


def saved(path, scenario):
    path.parent.mkdir(exist_ok=True)
    path.write_text(json.dumps(scenario, indent=1, ensure_ascii=False))
    return path
