"""Starting, watching and ending the master command."""

import signal
import subprocess
import sys
from pathlib import Path

import pytest
from attached import LONG, PATIENCE, bare_cable, command_for, eventually, exits, rig, run


def prints(text):
    return {"expect_output": text, "within": LONG}


def stubborn_family(folder):
    """A master that ignores SIGTERM, its child and a daemon. All leave their process ids."""
    script = f"""cd '{folder}'; trap '' TERM
        sleep 999 & echo $! >>ids
        (setsid sleep 999 & echo $! >>ids)
        echo $$ >>ids; mv ids family; echo ready; wait"""
    return ["--", "sh", "-c", script]


def survivors(folder):
    ids = (folder / "family").read_text().split()
    assert len(ids) == 3
    return [number for number in ids if Path("/proc", number).exists()]


def test_no_process_outlives_the_run(tmp_path):
    run(tmp_path, rig(prints("ready")), *stubborn_family(tmp_path))
    assert not survivors(tmp_path)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_no_process_outlives_a_signal(tmp_path, number):
    with subprocess.Popen(command_for(tmp_path, rig({"wait": "1h"}), *stubborn_family(tmp_path))) as process:
        eventually((tmp_path / "family").exists)
        process.send_signal(number)
        assert process.wait(PATIENCE) == (-number if number == signal.SIGKILL else 128 + number)
    eventually(lambda: not survivors(tmp_path))


def test_a_signal_ends_a_run_on_the_virtual_clock(tmp_path):
    trace = tmp_path / "trace.log"
    scenario = bare_cable({"send": "123#", "every": "1ms"}, {"wait": "10000h"})
    with subprocess.Popen(command_for(tmp_path, scenario, "--trace", trace)) as process:
        eventually(lambda: trace.exists() and trace.stat().st_size)
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 130
    assert trace.read_text().endswith("123#\n")


def test_a_crash_fails_the_run_and_shows_the_last_words(tmp_path):
    script = "ulimit -c 0; printf '\\033[31mlast\\033[0m words' >&2; kill -SEGV $$"
    output = run(tmp_path, rig({"wait": "1h"}), "--listen", "slcan://:0", "--", "sh", "-c", script, status=1)
    assert "signal 11" in output and "last words" in output


def test_the_scenario_goes_on_after_a_clean_exit(tmp_path):
    run(tmp_path, rig({"expect_frame": "705#00", "within": LONG}), "--", "true")


def test_a_step_can_expect_a_failure(tmp_path):
    run(tmp_path, rig(exits(7)), "--", "sh", "-c", "exit 7")


def test_output_is_seen_although_the_master_never_flushes(tmp_path):
    code = "import time; print('hello'); time.sleep(999)"
    run(tmp_path, rig(prints("hello")), "--", sys.executable, "-E", "-c", code)


def test_the_master_can_be_restarted_and_killed(tmp_path):
    script = f"echo >>'{tmp_path}/starts'; echo start $(wc -l <'{tmp_path}/starts'); sleep 999"
    steps = prints("start 1"), {"master": "restart"}, prints("start 2"), {"master": "kill"}, {"wait": "10ms"}
    run(tmp_path, rig(*steps), "--", "sh", "-c", script)


def test_endless_output_is_bounded(tmp_path):
    scenario = rig(prints("y"), {"expect_frame": "123#", "within": "200ms"})
    output = run(tmp_path, scenario, "--", "yes", status=1)
    assert output.count("\n") < 300


def test_a_master_that_never_connects_is_given_up(tmp_path):
    options = ["--listen", "slcan://:0", "--connect-timeout", "100ms", "--", "sleep", "999"]
    assert "no master opened the bus" in run(tmp_path, rig(), *options, status=3)


def test_a_missing_program_is_named(tmp_path):
    assert "no-such-master" in run(tmp_path, rig(), "--", "./no-such-master", status=3)


def test_the_port_mark_needs_a_listener(tmp_path):
    assert "--listen" in run(tmp_path, rig(), "--", "echo", "{port}", status=2)
