"""The shell, through a pipe and on a pseudo-terminal."""

import json
import os
import pty
import re
import select
import signal
import socket

import pytest
from attached import PATIENCE, PROGRAM
from program import BOOT, ROOT, canisle, saved

PRESS = {"name": "press", "controller": "OTB1C0DM9LP", "node": 5, "modules": ["TM2DDI16DT", "TM2DRA8RT"]}
CABLE_BREAK = ROOT / "scenarios/cable-break.json"


@pytest.fixture
def rig(tmp_path):
    return saved(tmp_path / "rig.json", {"islands": [PRESS]})


def shell(scenario, lines, *options, status=0, **keys):
    return canisle("shell", scenario, *options, input=lines.replace("; ", "\n"), status=status, **keys).stdout


class Terminal:
    def __init__(self, *words, **environment):
        environment = {"TERM": "xterm", "LANG": "C.UTF-8", "EDITRC": os.devnull, **environment}
        self.pid, self.end = pty.fork()
        if self.pid == 0:
            signal.signal(signal.SIGINT, signal.SIG_DFL)
            os.execve(PROGRAM, [PROGRAM, *map(str, words)], environment)
        self.unread = b""

    def __enter__(self):
        self.until("s> ")
        return self

    def __exit__(self, *_):
        if self.pid:
            os.kill(self.pid, signal.SIGKILL)
            os.waitpid(self.pid, 0)
        os.close(self.end)

    def until(self, text):
        while text.encode() not in self.unread:
            assert select.select([self.end], [], [], PATIENCE)[0], self.unread
            self.unread += os.read(self.end, 65536)
        seen, _, self.unread = self.unread.partition(text.encode())
        return seen.decode()

    def press(self, keys, awaited):
        os.write(self.end, keys.encode())
        return self.until(awaited)

    def ask(self, keys):
        self.press(keys + "\n", "\n")
        return self.until("s> ")

    def status(self):
        pid, self.pid = self.pid, 0
        return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])


def test_piped_input_prints_only_answers(rig):
    lines = "# a remark; ; set press.1.di0 1; get press.1.di; step 10 ms; time\r\n{\"get\": \"press.1.di0\"}"
    assert shell(rig, lines) == "press.1.di = 1\n10ms\npress.1.di0 = 1\n"


def test_short_forms(rig):
    text = shell(rig, "expect_frame 705#00 5s; nmt start 5; step 10ms; get press.state; "
                      "sdo_write 1017:00 press u16 100; sdo_read 1017:00 node 5 equals=100; "
                      "expect_cycle 705#05 99ms..101ms for 1s; "
                      "drive press.1.di0 pulses frequency=1kHz count 5; "
                      "expect_pulses press.1.di0 1s rises=[4,5]; fault cable_break press as=cut; show; "
                      "clear cut; faults; od press 1017")
    for part in ("press.state = operational", "1017:00 = 100", "the cable is broken",
                 "fault cable_break on press", "no fault is active", "TM2DRA8RT"):
        assert part in text
    assert "error" not in text and "\033" not in text


def counting(controller, modules, tracks, steps=()):
    """A rack whose encoder has turned 25 cycles."""
    return {"islands": [{"name": "io", "controller": controller, "node": 5, "modules": modules}], "steps": [
        {"wait": "15s"}, *steps,
        {"drive": tracks, "wave": "quadrature", "frequency": "1kHz", "count": 25}, {"wait": "1s"}]}


def written(*entries):
    return [{"sdo_write": entry, "node": 5, "type": kind, "value": value} for entry, kind, value in entries]


# No PDO tells these counts. The B&R encoder inputs count all four edges of a cycle.
@pytest.mark.parametrize("scenario, shown", [
    (counting("EX470", [{"type": "AF101", "modules": ["DI135"]}], ["io.1.1.di1", "io.1.1.di2"]), "count 100"),
    (counting("EPM-T110", ["EPM-T410"], ["io.1.di2", "io.1.di3"]), "count0 25"),
    (counting("X20BC0043-10", ["X20PS9400", "X20DC1196"], ["io.2.b", "io.2.a"]), "count -100"),
    (counting("X67BC4321-10", [], ["io.0.di1", "io.0.di3"]), "count1 25   count2 25"),
    (counting("OTB1C0DM9LP", [], ["io.0.di1", "io.0.di0"],
              [*written(("2409:01", "u16", 2), ("2454:01", "u32", 0)), {"nmt": "start"},
               *written(("240B:01", "u16", 2), ("240B:01", "u16", 1))]), "RVFC0 25"),
])
def test_show_has_the_counts(tmp_path, scenario, shown):
    assert shown in shell(saved(tmp_path / "counting.json", scenario), "frames off; step 20s; show")


@pytest.mark.parametrize("name", ["br-2003/encoder-with-comparator", "lenze-ip20/cut-to-length",
                                  "schneider-otb/cut-to-length"])
def test_looking_at_a_counter_changes_nothing(tmp_path, name):
    for trace, look in (("quiet", ""), ("watched", "show; ")):
        shell(ROOT / f"scenarios/{name}.json", f"step 37100us; {look}" * 400,
              "--trace", tmp_path / f"{trace}.jsonl")
    assert (tmp_path / "quiet.jsonl").read_text() == (tmp_path / "watched.jsonl").read_text()


def test_a_typo_never_ends_it(rig):
    typos = ["stpe 1s", "step 10", "get pres.state", "set press.1.di0", "send", "fault cable_brake press",
             "{", "od", "break frame zz", "back -1s", 'get "x', "nmt start 5 6",
             "save /nowhere/x.json", f"save {rig}", "undo"]
    lines = shell(rig, "\n".join([*typos, "time"])).splitlines()
    assert [line[:6] for line in lines] == ["error:"] * len(typos) + ["0s"]
    assert 'did you mean "step"' in lines[0]


def test_every_example_in_the_help_is_understood(rig):
    examples = re.findall(r"^  (\S.*?)(?:  .*)?$", shell(rig, "help"), re.MULTILINE)
    assert len(examples) > 35
    text = shell(rig, "\n".join(f"help {example.split()[0]}" for example in examples))
    assert all(f"Example: {example}\n" in text for example in examples)
    # These need a master, a file, a label or something to take back, or they end the session.
    needy = ("expect_exit", "expect_output", "master", "replay", "clear ",
             "undo", "save", "quit", "continue")
    lines = "\n".join(example for example in examples if not example.startswith(needy))
    assert "error:" not in shell(rig, lines, status=1)


def test_next_runs_one_step_and_changes_nothing(tmp_path):
    assert "next is step 5: send 705#R1" in shell(CABLE_BREAK, "next 4")
    text = shell(CABLE_BREAK, "next; " * 15, "--trace", tmp_path / "stepped.jsonl")
    assert "all steps have passed" in text
    canisle("run", CABLE_BREAK, "--trace", tmp_path / "run.jsonl")
    assert (tmp_path / "stepped.jsonl").read_text() == (tmp_path / "run.jsonl").read_text()


def test_breakpoints_and_watches():
    text = shell(CABLE_BREAK, "watch press.state; break signal press.2.do0 0; break frame 085#*; continue; "
                              "get press.2.do0; delete 2; continue")
    in_order = r"press.state = operational.*by breakpoint 2.*do0 = 0.*085#3081.*by breakpoint 3"
    assert re.search(in_order, text, re.DOTALL)


def test_step_cycle_and_an_idle_continue(rig):
    text = shell(rig, "continue; step cycle press; time; step cycle press; time; step cycle press; time")
    assert "nothing more will happen" in text
    assert len(set(text.splitlines()[-3:])) == 3 and "error" not in text


SESSIONS = [
    "fault boot_delay press by=7ms; step frame; nmt start; step 10ms; set press.1.di0 1; step cycle press; "
    "set press.1.di1 1; sdo_read 1018:01 5; send 080# every=3ms; step frame; "
    "fault noise bit_error_rate=0.01; step 1s",
    "show; fault boot_delay press by=7ms; step 6s; nmt start; step 1s; fault unplug press; step 1s; "
    "back 1500ms; set press.1.di 5; step 2ms; set press.1.di 6; undo; step 20ms",
]


@pytest.mark.parametrize("lines", SESSIONS)
def test_a_saved_session_replays_to_the_byte(rig, tmp_path, lines):
    (tmp_path / "elsewhere").mkdir()
    text = shell(rig, lines + "; save elsewhere/s.json", "--seed=7", "--trace=shell.jsonl", cwd=tmp_path)
    assert "error:" not in text
    canisle("run", tmp_path / "elsewhere/s.json", "--trace", tmp_path / "replay.jsonl")
    assert '"frame":"185#' in (tmp_path / "shell.jsonl").read_text()
    assert (tmp_path / "replay.jsonl").read_text() == (tmp_path / "shell.jsonl").read_text()


def test_a_saved_failure_fails_alike(tmp_path):
    text = shell(CABLE_BREAK, f"next 5; fault hang press; continue; save {tmp_path}/s.json", status=1)
    verdict = json.loads(canisle("run", tmp_path / "s.json", "--json", status=1).stdout)["runs"][0]
    assert verdict["result"] == "failed" and verdict["message"] in text


def test_save_keeps_file_names_and_dollars(tmp_path):
    (tmp_path / "a").mkdir()
    (tmp_path / "a/press.eds").write_text(canisle("eds", CABLE_BREAK, "press").stdout)
    (tmp_path / "m.log").write_text("(1.0) can0 000#0105\n")
    saved(tmp_path / "a/s.json", {"name": "$${x}", "islands": [
        {"name": "d", "controller": "eds", "eds": "press.eds", "node": 5}]})
    (tmp_path / "b").mkdir()
    lines = "step 1s; replay m.log; expect_signal d.state operational 1s; save b/s.json"
    shell("a/s.json", lines, cwd=tmp_path)
    assert "${x}" in canisle("run", tmp_path / "b/s.json", cwd="/").stdout


def test_back_winds_the_state_folder_back(rig, tmp_path):
    def store(value):
        return f"step 6s; sdo_write 100C:00 5 u16 {value}; sdo_write 1010:01 5 u32 0x65766173 within=5s"

    state = f"--state={tmp_path}/state"
    shell(rig, store(111), state)
    before = (tmp_path / "state/press.json").read_text()
    assert "100C:00 = 111" in shell(rig, store(222) + "; back 1h; step 6s; sdo_read 100C:00 5", state)
    assert (tmp_path / "state/press.json").read_text() == before


def test_debug_opens_at_the_first_failure(tmp_path):
    steps = [BOOT, {"at": "7s", "expect_signal": "press.state", "equals": "operational"}]
    file = saved(tmp_path / "s.json", {"islands": [PRESS], "steps": steps})
    text = canisle("run", file, "--debug", input="time\nback 1s\nget press.state\n", status=1).stdout
    assert "\n7s\nback at 6s\npress.state = preop\nFAIL" in re.sub(r".*  ok  .*\n", "", text)
    assert "PASS" in canisle("run", CABLE_BREAK, "--debug", input="").stdout


def test_editing_history_completion_and_ctrl_c(rig):
    with Terminal("shell", rig) as terminal:
        assert "press.1.di15 = 0" in terminal.ask("ge\tpr\t1.di15\t")
        assert "press.1.di15 = 0" in terminal.ask("\033[A")
        assert "cable_break on press began" in terminal.ask("fault cab\tpr\t as=cut")
        assert "cable_break on press ended" in terminal.ask("clear \t")
        for _ in range(2):
            terminal.press("nonsense", "nonsense")
            terminal.press("\x03", "s> ")
        assert "interrupted" not in terminal.ask("step 1s")
        assert "\033[" in terminal.ask("show")
        terminal.ask("send 080# every=1ms")
        terminal.press("continue\n", "080#")
        terminal.press("\x03", "interrupted at")
        terminal.until("s> ")
        os.write(terminal.end, b"\x04")
        assert terminal.status() == 0


def test_no_color_is_heeded(rig):
    with Terminal("shell", rig, NO_COLOR="1") as terminal:
        assert not re.search(r"\033\[[\d;]*m", terminal.ask("show"))


def test_an_attached_master_is_paused_and_resumed(rig, tmp_path):
    options = ["--listen=slcan://127.0.0.1:0", "--speed=10", "--ready", tmp_path / "r"]
    with Terminal("shell", rig, *options) as terminal:
        port = int(json.loads((tmp_path / "r").read_text())["listen"][0].rsplit(":", 1)[1])
        terminal.ask("expect_frame 705#00 5s")
        terminal.ask("break state press operational")
        with socket.create_connection(("127.0.0.1", port)) as master:
            master.sendall(b"S5\rO\rt00020105\r")
            assert "press.state = preop" in terminal.ask("get press.state")
            assert "by breakpoint 1" in terminal.ask("continue")
            assert "would not go back" in terminal.ask("back 1ms")


def test_show_leaves_the_entries_of_an_eds_to_od(rig, tmp_path):
    (tmp_path / "a.eds").write_text(canisle("eds", rig, "press").stdout)
    path = saved(tmp_path / "a.json",
                 {"islands": [{"name": "a", "controller": "eds", "eds": "a.eds", "node": 9}]})
    picture = shell(path, "show")
    assert "di1-" in picture and "1018:01" not in picture


def test_bare_values_find_their_keys(rig):
    text = shell(rig, "fault stuck press.1.di0 1; fault drop 185#*; fault noise 0.001; "
                      "fault boot_delay press 1s; drive press.1.di1 pulses 1kHz; list")
    for key in ["value=1", "match=185#*", "bit_error_rate=0.001", "by=1s", "frequency=1kHz"]:
        assert key in text


def test_control_requests_work_as_lines(rig):
    assert shell(rig, '{"id": 1, "get": "press.1.di0"}; {"quit": true}; time') == "press.1.di0 = 0\n"
