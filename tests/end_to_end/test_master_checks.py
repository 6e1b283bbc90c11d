"""The ready checks pass a correct master, and name the cause for each planted bug."""

import json

import pytest
from attached import LONG, python
from program import ROOT, canisle

CHECKS = ROOT / "scenarios" / "master-checks"


def verdicts(checks, bug, *options, status):
    result = canisle("run", checks, "--set", "rig=scenarios/rig.json", "--set", "outage=1500ms", "--set",
                     "hold=200ms",
                     "--set", f"start_within={LONG}", "--preload", "can0", "--connect-timeout", LONG,
                     "--json", *options,
                     *python("small_master.py", "can0", bug, 5, 6), status=status, cwd=ROOT)
    return json.loads(result.stdout)["runs"]


def test_a_correct_master_passes_every_check():
    runs = verdicts(CHECKS, "none", "--jobs", 3, "--set", f"recover_within={LONG}", status=0)
    assert [run["result"] for run in runs] == ["passed"] * 6
    # A loaded machine can make any master late, but not make it break the protocol.
    assert {mistake["rule"] for run in runs for mistake in run["mistakes"]} <= {"guarding-too-slow"}


@pytest.mark.parametrize("bug, check, options, cause", [
    ("forgets_last_node", "1-start", ["--set", "start_within=10s"], "feeder.state to be operational"),
    ("ignores_reboot", "2-power-cycle", [], "press.state to be operational within 2s, but it is preop"),
    ("restarts_only_after_boot_up", "3-cable-break", [], "press.state to be operational"),
    ("restarts_only_after_boot_up", "4-guard-timeout", [], "press.state to be operational"),
    ("crashes_on_silence", "5-bus-off", [], "the master exited with status 1"),
    ("short_pdo", "2-power-cycle", ["--strict"], "pdo-length"),
    ("hasty_sdo", "2-power-cycle", ["--strict"], "sdo-overlap"),
])
def test_a_planted_bug_fails_with_its_cause(bug, check, options, cause):
    [run] = verdicts(CHECKS / f"{check}.json", bug, "--set", "recover_within=2s", *options, status=1)
    assert cause in run["message"]
    if bug == "crashes_on_silence":
        assert "RuntimeError: node 5 is silent" in run["master_output"]


def test_without_a_master_the_checks_cannot_pass():
    assert "needs a master" in canisle("run", CHECKS / "1-start.json", status=2).stderr
    assert "needs a master" in canisle("run", CHECKS, status=2).stderr
