"""Drive canisle from Python, through its control socket. Needs only the standard library.

    with Simulator("rig.json", "--listen", "slcan://:0") as rig:
        rig.expect_frame("705#00", within="5s")
        rig.fault("cable_break", "press")
        rig.wait("300ms")
        assert rig.get("press.2.do0") == 0

With `pytest_plugins = ["canisle_client"]` in conftest.py, the fixture `canisle` starts such simulators and
ends them with the test.
"""

from __future__ import annotations

import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, TypeVar
from urllib.parse import urlsplit

Message = dict[str, Any]
_Self = TypeVar("_Self", bound="Client")


class CanisleError(Exception):
    """The simulator did not start, or has gone."""


class RequestFailed(CanisleError, AssertionError):
    """A request was refused, or its expectation failed."""


def _connect(url: str, timeout: float | None) -> socket.socket:
    if url.startswith("unix://"):
        connection = socket.socket(socket.AF_UNIX)
        try:
            connection.connect(url.removeprefix("unix://"))
        except OSError:
            connection.close()
            raise
        return connection
    parts = urlsplit(url)
    if parts.scheme != "tcp" or parts.port is None:
        raise ValueError(f"expected unix://PATH or tcp://HOST:PORT, not {url!r}")
    connection = socket.create_connection((parts.hostname or "127.0.0.1", parts.port), timeout)
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return connection


class Client:
    """A connection to a control socket, for one thread. Each call returns when its step has ended.

    Further keys of a step are keyword arguments; write `for_`, `from_` and `as_` for Python's reserved words.
    `timeout` is in seconds of wall time, for each reply.
    """

    def __init__(self, url: str, token: str | None = None, timeout: float | None = 300) -> None:
        self.time_ns = 0  # the simulated time of the last reply
        self._timeout = timeout
        self._socket = _connect(url, timeout)
        self._input = bytearray()
        self._events: deque[Message] = deque()
        self._last_id = 0
        if token is not None:
            try:
                self.request({"token": token})
            except CanisleError:
                self._socket.close()
                raise

    def __enter__(self: _Self) -> _Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._socket.close()

    def request(self, step: Message, **keys: Any) -> Any:
        """Carries out any step, and returns its value if it has one."""
        self._last_id += 1
        message = {**step, **{key.removesuffix("_"): value for key, value in keys.items()}}
        with suppress(ConnectionError):  # reading then tells why
            self._socket.sendall(json.dumps({**message, "id": self._last_id}).encode() + b"\n")
        while True:
            reply = self._read(self._timeout)
            if "ok" not in reply:
                self._events.append(reply)
            elif reply.get("id", self._last_id) == self._last_id:
                break
        self.time_ns = reply["t"]
        if not reply["ok"]:
            raise RequestFailed(reply["error"])
        return reply.get("value")

    def get(self, signal: str) -> Any:
        return self.request({"get": signal})

    def set(self, signal: str, value: int | str) -> None:
        self.request({"set": signal, "value": value})

    def wait(self, duration: str) -> None:
        self.request({"wait": duration})

    def send(self, frame: str, **keys: Any) -> None:
        self.request({"send": frame}, **keys)

    def nmt(self, command: str, **keys: Any) -> None:
        self.request({"nmt": command}, **keys)

    def sdo_read(self, node: int | str, entry: str, **keys: Any) -> Any:
        return self.request({"sdo_read": entry, "node": node}, **keys)

    def sdo_write(self, node: int | str, entry: str, type: str, value: Any, **keys: Any) -> None:
        self.request({"sdo_write": entry, "node": node, "type": type, "value": value}, **keys)

    def expect_frame(self, pattern: str | list[str], **keys: Any) -> None:
        self.request({"expect_frame": pattern}, **keys)

    def expect_signal(self, signal: str, **keys: Any) -> None:
        self.request({"expect_signal": signal}, **keys)

    def fault(self, kind: str, target: str | None = None, **keys: Any) -> None:
        self.request({"fault": kind} if target is None else {"fault": kind, "target": target}, **keys)

    def clear(self, label: str) -> None:
        self.request({"clear": label})

    def faults(self) -> list[Message]:
        """The active faults."""
        return list(self.request({"faults": True}))

    def clear_all(self) -> None:
        self.request({"clear_all": True})

    def subscribe(self, topic: str = "frames") -> None:
        self.request({"subscribe": topic})

    def take_events(self) -> list[Message]:
        """The subscribed events that came before the last reply and have not been taken yet."""
        events = list(self._events)
        self._events.clear()
        return events

    def next_event(self, timeout: float | None = None) -> Message:
        """Waits for a subscribed event, which on the stepped clock comes only during a request."""
        while not self._events:
            message = self._read(self._timeout if timeout is None else timeout)
            if "ok" not in message:
                return message
        return self._events.popleft()

    def quit(self) -> None:
        self.request({"quit": True})

    def _read(self, timeout: float | None) -> Message:
        self._socket.settimeout(timeout)
        while (end := self._input.find(b"\n")) < 0:
            received = b""
            with suppress(ConnectionError):
                received = self._socket.recv(65536)
            if not received:
                raise CanisleError(self._why_closed())
            self._input += received
        message: Message = json.loads(self._input[:end])
        del self._input[:end + 1]
        return message

    def _why_closed(self) -> str:
        return "canisle closed the connection"


def find_program() -> str:
    """$CANISLE, else the build beside this file, else the one on the PATH."""
    built = Path(__file__).resolve().parent.parent / "build" / "canisle"
    program = os.environ.get("CANISLE") or (str(built) if built.exists() else shutil.which("canisle"))
    if not program:
        raise CanisleError("canisle is not on the PATH; install it, or name the program in $CANISLE")
    return program


def _anchored(value: Any, key: str = "") -> Any:
    """A scenario whose paths no longer depend on where it is saved."""
    if isinstance(value, dict):
        return {name: _anchored(member, name) for name, member in value.items()}
    if isinstance(value, list):
        return [_anchored(item, key) for item in value]
    if key in ("include", "eds", "replay") and isinstance(value, str) and not value.startswith("${"):
        return os.path.abspath(value)
    return value


class Simulator(Client):
    """Starts `canisle serve` on a scenario, which is a file or its content, and connects to it.

    `options` go on the command line. After close(), `status` is the exit status and `output` all that the
    program printed.
    """

    def __init__(
        self,
        scenario: str | os.PathLike[str] | Message,
        *options: str | os.PathLike[str],
        clock: str = "stepped",
        program: str | None = None,
        timeout: float = 300,
    ) -> None:
        self.status: int | None = None
        self.output = ""
        self._patience = timeout
        self._folder = tempfile.TemporaryDirectory(prefix="canisle-")
        folder = Path(self._folder.name)
        self._log, ready = folder / "output", folder / "ready.json"
        if isinstance(scenario, dict):
            (folder / "scenario.json").write_text(json.dumps(_anchored(scenario), indent=1))
            scenario = folder / "scenario.json"
        command = [program or find_program(), "serve", scenario, "--clock", clock, "--ready", ready,
                   "--control", f"unix://{folder}/control", *options]
        environment = {name: value for name, value in os.environ.items() if name != "CANISLE_TOKEN"}
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log,
                                            env=environment)
        try:
            addresses = self._await(ready)
            self.listen: list[str] = addresses["listen"]
            self.control: str = addresses["control"]
            super().__init__(self.control, timeout=timeout)
        except BaseException:
            self._end()
            raise

    @property
    def port(self) -> int:
        """Of the first --listen."""
        if not self.listen:
            raise CanisleError("there is no port without --listen")
        return urlsplit(self.listen[0]).port or 0

    def close(self) -> None:
        super().close()
        self._end()

    def _await(self, ready: Path) -> Message:
        deadline = time.monotonic() + self._patience
        while not ready.exists():
            if self.process.poll() is not None or time.monotonic() > deadline:
                raise CanisleError(f"canisle did not start:\n{self._log.read_text(errors='replace')}")
            time.sleep(0.002)
        addresses: Message = json.loads(ready.read_text())
        return addresses

    def _why_closed(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(5)
        return f"canisle closed the connection:\n{self._log.read_text(errors='replace')}"

    def _end(self) -> None:
        if self.status is not None:
            return
        self.process.terminate()
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(self._patience)
        self.process.kill()
        self.status = self.process.wait()
        self.output = self._log.read_text(errors="replace")
        self._folder.cleanup()


if "pytest" in sys.modules:
    import pytest

    @pytest.fixture
    def canisle() -> Iterator[Callable[..., Simulator]]:
        """Starts simulators, with Simulator's arguments. A failed test shows what they printed."""
        with ExitStack() as running:

            def start(*arguments: Any, **keys: Any) -> Simulator:
                simulator = Simulator(*arguments, **keys)
                running.callback(lambda: print(simulator.output, end=""))
                return running.enter_context(simulator)

            yield start
