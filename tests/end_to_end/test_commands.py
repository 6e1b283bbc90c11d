"""Exit statuses, campaigns, verdict files and state folders, through the command line."""

import json
import re
import resource
import shlex
import shutil
import signal
import subprocess
from xml.etree import ElementTree

import jsonschema
import pytest
from attached import PATIENCE, PRESS, PROGRAM, eventually, rig
from program import BOOT, ROOT, canisle, saved

STORE = {"sdo_write": "1010:01", "node": 5, "type": "u32", "value": "0x65766173", "within": "5s"}


def set_guard_time(value):
    return {"sdo_write": "100C:00", "node": 5, "type": "u16", "value": value}


def test_every_shipped_scenario_passes():
    assert re.search(r"\n\d+ passed, 0 failed", canisle("run", ROOT / "scenarios").stdout)


def test_a_failure_names_its_line_and_what_came_before(tmp_path):
    path = tmp_path / "a b.json"
    path.write_text('{"islands": [%s],\n"steps": [\n{"expect_frame": "705#05"}]}' % json.dumps(PRESS))
    text = canisle("run", path, status=1).stdout
    assert f"{path}:3:" in text and "705#00" in text and "boot-up of press" in text


@pytest.mark.parametrize("words, message", [
    ([], "a command is missing"),
    (["rnu"], 'did you mean "run"'),
    (["run"], "usage: canisle run"),
    (["run", "absent.json"], "cannot read absent.json"),
    (["run", "scenarios/rig.json", "--sed", "1"], 'did you mean "--se'),
    (["run", "scenarios/rig.json", "--trace", "x.txt"], ".jsonl"),
    (["run", "scenarios/rig.json", "--set", "nobody=1"], 'no scenario has the variable "nobody"'),
    (["run", "scenarios/rig.json", "--sweep", "seed=1..1000000000:1"], "limit"),
    (["run", "scenarios/rig.json", "--sweep", "at=1ms..3ms"], "STEP is missing"),
    (["run", "scenarios/rig.json", "-v"], "spelled out"),
    (["run", "scenarios/rig.json", "--shard", "0/2"], "from 1"),
    (["run", "scenarios/rig.json", "--clock", "stepped"], "needs --control"),
    (["models", "TM2DDI16D"], "did you mean"),
    (["eds", "scenarios/rig.json", "pres"], 'did you mean "press"'),
    (["decode", "README.md"], "README.md:"),
])
def test_bad_usage_gives_status_2(words, message):
    assert message in canisle(*words, status=2, cwd=ROOT).stderr


def test_a_scenario_can_come_from_a_pipe():
    assert "PASS" in canisle("run", "/dev/stdin", input=json.dumps(rig(BOOT))).stdout


def test_a_run_that_passes_still_explains_a_silence(tmp_path):
    path = saved(tmp_path / "a.json",
                 rig(BOOT, {"nmt": "start"}, {"wait": "1s"}, islands=[{**PRESS, "modules": ["TM2AMI2HT"]}]))
    assert "6423:00" in canisle("run", path, "--verbose").stdout


def test_nothing_runs_if_any_scenario_is_bad(tmp_path):
    saved(tmp_path / "a.json", rig(BOOT))
    saved(tmp_path / "b.json", rig({"wait": 5}))
    result = canisle("run", tmp_path, status=2)
    assert result.stdout == "" and "b.json:" in result.stderr


def test_a_full_disk_gives_status_3(tmp_path):
    path = saved(tmp_path / "a.json", rig({"send": "080#", "every": "1ms"}, {"wait": "10s"}))
    (tmp_path / "full.log").symlink_to("/dev/full")
    assert "No space left" in canisle("run", path, "--trace", tmp_path / "full.log", status=3).stderr
    assert "No space left" in canisle("run", path, "--junit", "/dev/full", status=3).stderr
    assert "cannot write" in canisle("run", path, "--trace", tmp_path / "no" / "x.log", status=3).stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_whole_files(tmp_path, number):
    path = saved(tmp_path / "a.json", rig({"send": "080#", "every": "1ms"}, {"wait": "10000h"}))
    trace, junit = tmp_path / "t.jsonl", tmp_path / "j.xml"
    with subprocess.Popen([PROGRAM, "run", path, "--trace", trace, "--junit", junit]) as process:
        eventually(lambda: trace.exists() and trace.stat().st_size)
        process.send_signal(number)
        assert process.wait(PATIENCE) == 128 + number
    assert all(json.loads(line) for line in trace.read_text().splitlines())
    assert ElementTree.parse(junit).find(".//error") is not None


def test_the_trace_has_its_documented_lines_and_repeats(tmp_path):
    path = saved(tmp_path / "a.json", rig(
        BOOT, {"drive": "press.0.di0", "wave": "pulses", "frequency": "1MHz", "count": 1000},
        {"fault": "cable_break", "target": "press", "for": "1h"}, {"send": "705#05", "from": "press"},
        {"expect_frame": "705#05", "within": "2h"}))
    traces = [tmp_path / "1.jsonl", tmp_path / "2.jsonl"]
    for trace in traces:
        canisle("run", path, "--trace", trace)
    assert traces[0].read_bytes() == traces[1].read_bytes()
    lines = [json.loads(line) for line in traces[0].read_text().splitlines()]
    assert len(lines) < 60
    assert [line["t"] for line in lines] == sorted(line["t"] for line in lines)
    assert [line["active"] for line in lines if line.get("fault") == "cable_break"] == [True, False]
    assert [line.get("wave") for line in lines if line.get("signal") == "press.0.di0"] == ["pulses", None]
    assert sum(line.get("count", 1) for line in lines if line.get("error") == "ack") > 10_000_000


def test_a_sweep_finds_the_instant_and_prints_how_to_repeat_it(tmp_path):
    path = saved(tmp_path / "it's.json", rig(
        BOOT, {"set": "press.supply", "value": "0V"}, {"wait": "${dip}"},
        {"set": "press.supply", "value": "24V"},
        {"expect_signal": "press.state", "equals": "preop"}, name="<dip> & \u0001"))
    sweep = ["run", path, "--sweep", "dip=8ms..12ms:1ms"]
    text = canisle(*sweep, "--junit", tmp_path / "j.xml", status=1).stdout
    cases = ElementTree.parse(tmp_path / "j.xml").findall(".//testcase")
    # The OTB rides through an outage of up to 10 ms.
    assert [case.find("failure") is not None for case in cases] == [False, False, False, True, True]
    assert cases[3].get("name") == "<dip> & \ufffd [dip=11ms]"
    command = shlex.split(re.search(r"To repeat this run:\n(.*)", text)[1])
    assert command[-2:] == ["--set", "dip=11ms"]
    canisle(*command[1:], status=1)
    assert canisle(*sweep, "--jobs", 3, status=1).stdout == text
    shards = [json.loads(canisle(*sweep, "--shard", f"{i}/2", "--json", status=1).stdout) for i in (1, 2)]
    assert [[run["variant"][4:] for run in shard["runs"]] for shard in shards] == [["8ms", "10ms", "12ms"],
                                                                                   ["9ms", "11ms"]]


def test_includes_come_first_and_cannot_loop(tmp_path):
    saved(tmp_path / "parts" / "rig.json", rig({"expect_frame": "123#"}, variables={"node": 6}))
    second = {**PRESS, "name": "Пресс 2", "node": "${node}"}
    path = saved(tmp_path / "a.json", {"include": ["parts/rig.json"], "islands": [second], "steps": [
        {"fault": "cable_break", "target": "Пресс 2"}, BOOT, {"expect_no_frame": "706#*", "for": "1s"}]})
    canisle("run", path)
    saved(tmp_path / "parts" / "rig.json", {"include": ["../a.json"]})
    assert "includes itself" in canisle("check", path, status=2).stderr


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_scenario_as_windows_saves_it(tmp_path, encoding):
    path = tmp_path / "a.json"
    path.write_text('// Prüfung\n{"name": "Größe", "steps": [{"wait": "1500 µs"},],}', encoding,
                    newline="\r\n")
    [run] = json.loads(canisle("run", path, "--json").stdout)["runs"]
    assert (run["name"], run["t"]) == ("Größe", 1_500_000)


def test_a_log_is_replayed_with_its_timing_and_decoded(tmp_path):
    (tmp_path / "m.log").write_text("(9.0) can0 605#4018100100000000\n(9.0001) can0 605#4000100000000000\n"
                                    "(9.1) can0 185#00\n(9.25) can0 000#0105\n")
    path = saved(tmp_path / "a.json", rig(
        BOOT, {"replay": "m.log", "match": ["000#*", "6xx#*"]},
        {"background": [{"expect_no_frame": "185#00", "for": "1s"}]},
        {"expect_frame": "000#0105", "not_before": "250ms", "within": "251ms"}))
    canisle("run", path, "--trace", tmp_path / "t.log")
    lines = canisle("decode", tmp_path / "t.log", "--strict", status=1).stdout.splitlines()
    assert "read 1018:01 (vendor ID)" in lines[1] and "!!" not in lines[1]
    assert "!! sdo-overlap" in lines[2]
    assert lines[-1].endswith("NMT start, node 5")


def test_state_passes_from_one_scenario_to_another(tmp_path):
    state = tmp_path / "state"
    canisle("run", saved(tmp_path / "a.json", rig(BOOT, set_guard_time(321), STORE)), "--state", state)
    reader = saved(tmp_path / "b.json", rig(BOOT, {"sdo_read": "100C:00", "node": 5, "equals": 321}))
    canisle("run", reader, "--state", state)
    canisle("run", reader, status=1)
    assert "ParameterValue=0x0141" in canisle("eds", reader, "press", "--dcf", "--state", state).stdout

    file = state / "press.json"
    good = file.read_text()
    for bad in [good[:50], "", good.replace('"format": 1', '"format": 2'),
                good.replace("OTB1C0DM9LP", "EX470")]:
        file.write_text(bad)
        assert str(file) in canisle("run", tmp_path / "a.json", "--state", state, status=2).stderr
        assert file.read_text() == bad


def test_a_store_that_fails_or_is_killed_leaves_a_whole_state(tmp_path):
    state = tmp_path / "state"
    rounds = [set_guard_time(1), STORE, set_guard_time(2), STORE]
    writer = saved(tmp_path / "a.json", rig(BOOT, {"repeat": 10**9, "steps": rounds}))
    reader = saved(tmp_path / "b.json", rig(BOOT, {"sdo_read": "100C:00", "node": 5, "between": [1, 2]}))
    with subprocess.Popen([PROGRAM, "run", writer, "--state", state]) as process:
        eventually((state / "press.json").exists)
        for _ in range(200):
            assert json.loads((state / "press.json").read_text())["memory"]
        process.kill()
    canisle("run", reader, "--state", state)
    canisle("run", writer, "--state", state, status=3,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (99, 99)))
    canisle("run", reader, "--state", state)


@pytest.mark.parametrize("release", sorted((ROOT / "tests" / "released").iterdir()),
                         ids=lambda path: path.name)
def test_released_formats_still_open(tmp_path, release):
    shutil.copytree(release / "state", tmp_path / "state")
    canisle("run", release / "scenario.json", "--state", tmp_path / "state")


def test_the_schema_takes_our_scenarios_and_refuses_typos():
    schema = json.loads(canisle("schema").stdout)
    jsonschema.Draft7Validator.check_schema(schema)
    validator = jsonschema.Draft7Validator(schema)
    paths = [*(ROOT / "scenarios").rglob("*.json"), *(ROOT / "tests" / "sim").rglob("*.json")]
    assert len(paths) > 50
    for path in paths:
        assert [error.message for error in validator.iter_errors(json.loads(path.read_text()))] == [], path
    for step in [{"wiat": "1s"}, {"wait": 5}, {"wait": "1s", "send": "080#"}, {"fault": "nois"},
                 {"fault": "noise"},
                 {"drive": "a.0.di0", "wave": "pulses", "frequency": "1Hz", "amplitude": "1V"}]:
        assert not validator.is_valid({"steps": [step]}), step
    assert not validator.is_valid({"islands": [{**PRESS, "options": {"boot_tim": "1s"}}]})


def test_every_model_is_listed_and_described():
    models = json.loads(canisle("models", "--json").stdout)
    assert {"name": "TM2DRA8RT",
            "kind": "module"}.items() <= next(m for m in models if m["name"] == "TM2DRA8RT").items()
    assert all(model["summary"] and model["faults"] for model in models)
    assert "overcurrent" in canisle("models", "tm2 ddo8tt").stdout


def test_check_shows_which_terminal_is_which_bit():
    text = canisle("check", ROOT / "scenarios" / "rig.json").stdout
    assert re.search(r"205 +receives +RPDO1 +4 bytes", text)
    assert re.search(r"byte 2 bits 0-7 +press.2.do0 to do7", text)


def test_the_manual_page_has_every_command_and_option():
    page = (ROOT / "docs" / "canisle.1").read_text().replace("\\-", "-")
    words = re.findall(r"^  (?:canisle )?([a-z-]+)", canisle("--help").stdout, re.MULTILINE)
    assert len(words) > 30
    assert [word for word in words if not re.search(rf'^\.BI? "?{word}\b', page, re.MULTILINE)] == []


@pytest.mark.parametrize("option, name",
                         [("--junit", "a.json"), ("--junit", "a"), ("--report", "a"), ("--ready", "a")])
def test_no_output_overwrites_a_scenario(tmp_path, option, name):
    path = saved(tmp_path / name, rig(BOOT))
    canisle("run", path, option, path, status=2)
    assert json.loads(path.read_text()) == rig(BOOT)


def test_a_refused_scenario_replaces_the_last_verdict(tmp_path):
    good, junit = saved(tmp_path / "a.json", rig(BOOT)), tmp_path / "verdict.xml"
    canisle("run", good, "--junit", junit)
    (tmp_path / "b.json").write_text("{")
    verdict = json.loads(canisle("run", tmp_path, "--junit", junit, "--json", status=2).stdout)
    assert not verdict["ok"] and [run["result"] for run in verdict["runs"]] == ["bad_input"]
    assert "b.json:1" in ElementTree.parse(junit).find(".//error").get("message")


def test_a_single_frame_is_counted_in_the_singular(tmp_path):
    assert "1 frame, 0 error frames" in canisle("run", saved(tmp_path / "a.json", rig(BOOT)),
                                                "--verbose").stdout


def test_strict_judges_the_frame_of_the_last_step(tmp_path):
    path = saved(tmp_path / "s.json", rig(BOOT, {"send": "000#01"}))
    assert "nmt-format" in canisle("run", path, "--strict", status=1).stdout


def test_no_output_replaces_a_file_that_the_run_reads(tmp_path):
    hardware = saved(tmp_path / "hardware.json", {"islands": [PRESS]})
    log = tmp_path / "capture.log"
    log.write_text("(1.0) can0 080#\n")
    path = saved(tmp_path / "s.json", {"include": ["hardware.json"], "steps": [{"replay": "capture.log"}]})
    before = hardware.read_text(), log.read_text()
    for command, *option in [("run", "--trace", log), ("shell", "--trace", log),
                             ("run", "--listen=slcan://:0", "--start=now", "--ready", hardware)]:
        assert "would overwrite" in canisle(command, path, *option, status=2, input="").stderr
    assert "error:" in canisle("shell", path, input=f"save {hardware}").stdout
    assert (hardware.read_text(), log.read_text()) == before


def test_a_refused_campaign_replaces_the_last_verdict_file(tmp_path):
    path, junit = saved(tmp_path / "s.json", rig(BOOT)), tmp_path / "out.xml"
    canisle("run", path, "--junit", junit)
    canisle("run", path, "--junit", junit, "--sweep", "seed=1..2:0", status=2)
    assert ElementTree.parse(junit).getroot().get("errors") == "1"


def test_the_master_checks_refuse_a_rig_without_islands(tmp_path):
    empty = saved(tmp_path / "rig.json", {})
    result = canisle("run", ROOT / "scenarios/master-checks", "--set", f"rig={empty}",
                     "--preload", "can0", "--", "true", status=2)
    assert "no island" in result.stderr


def test_jobs_cannot_share_an_address(tmp_path):
    for option in "--listen=slcan://:25871", "--control=unix://control":
        assert "cannot share" in canisle("run", tmp_path, "--jobs", 2, option, status=2).stderr


def test_a_state_folder_among_the_scenarios_is_not_run(tmp_path):
    save = {"sdo_write": "1010:01", "node": 5, "type": "u32", "value": "0x65766173"}
    saved(tmp_path / "s.json", rig(BOOT, save))
    for _ in range(2):
        canisle("run", tmp_path, "--state", tmp_path / "state")
    assert (tmp_path / "state/press.json").exists()


def test_decode_marks_the_mistakes_in_a_cal_log(tmp_path):
    log = tmp_path / "cal.log"
    canisle("run", ROOT / "scenarios/br-2003/master-stops-refreshing.json", "--trace", log)
    assert "!! outputs-too-rare at node 1" in canisle("decode", log, "--strict", status=1).stdout
