"""One board of a simulated room, whose firmware runs whole on 32-bit MicroPython.

The firmware is installed as `deploy` installs it, and booted through its own main.py. Its radio and
its clock are the simulator's: onboard/chip.py asks for them over a pipe. Its work takes the
simulator's default times, so the same run gives the same figures on any machine.
"""

import json
import os
import subprocess
import tempfile
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, Literal

from beliefmesh.boards.images import firmware
from beliefmesh.plan import Plan
from beliefmesh.simulator import Hardware, Simulation
from beliefmesh_node.board import paths
from tools.rig import micropython32, tape

ESP32_HEAP = 112 * 1024  # as far as it can grow without taking Wi-Fi's last block

_CHIP = Path(__file__).with_name("onboard") / "chip.py"
# The stand-ins are packed as they load, so that they leave no holes for the firmware to stumble on.
_START = 'import gc; gc.threshold(256); import chip; gc.threshold(-1); execfile("/main.py")'
_COUNTING = "--dump-before=getenv --zero-before=unsetenv --combine-dumps=yes --dump-line=no"

# "radio" is the board layer's work on a frame that has come, and "loop" all the rest of its work.
Work = Literal["boot", "frame", "update", "record", "collection", "radio", "loop", "nothing"]
_WORK: dict[bytes, Work] = {
    b"F": "frame",
    b"U": "update",
    b"L": "record",
    b"C": "collection",
    b"N": "nothing",
}


@dataclass
class Stretch:
    """What the firmware did between two calls to the chip."""

    work: Work
    at_s: float
    after_poll: bool
    """It began with a look at the radio's buffer."""
    instructions: int = 0


@dataclass
class Trial:
    stretches: list[Stretch] = field(default_factory=list)
    log: str = ""
    peak_heap: int = 0
    last_heap: int = 0


class _Radio:
    """Takes the place of the simulator's board 0."""

    station = None

    def __init__(self) -> None:
        self.buffer: deque[tuple[bytes, bytes, int]] = deque()

    def power_on(self, _: object) -> None:
        pass

    def hear(self, mac: bytes, frame: bytes, rssi: int) -> None:
        self.buffer.append((mac, frame, rssi))


def weigh(plan: Plan, seconds: float, app: bytes = b"", **settings: Any) -> Trial:
    """Run node 0 with a collection at every turn, to find how much of the heap is alive."""
    with _installed(plan, app, settings) as folder:
        return _run(plan, seconds, folder, "weigh", [])


def confine(plan: Plan, seconds: float, heap: int) -> Trial:
    """Run node 0 in a heap of this size, with the collections that the firmware brings about."""
    with _installed(plan, b"", {}) as folder:
        return _run(plan, seconds, folder, "count", [], heap)


def run(plan: Plan, seconds: float, app: bytes = b"", **settings: Any) -> Trial:
    """Run node 0 with its own collections alone, so that its heap fragments as on a board."""
    with _installed(plan, app, settings) as folder:
        return _run(plan, seconds, folder, "count", [])


def count(plan: Plan, seconds: float, app: bytes = b"", **settings: Any) -> Trial:
    """Run node 0 under callgrind, with the collections that the firmware itself brings about."""
    with _installed(plan, app, settings) as folder:
        counts = folder / "counts"
        counter = [*micropython32.CALLGRIND, *_COUNTING.split(), f"--callgrind-out-file={counts}"]
        trial = _run(plan, seconds, folder, "count", counter)
        with counts.open() as lines:
            totals = [int(line.split()[1]) for line in lines if line.startswith("summary:")]
    # The interpreter calls `getenv` as it starts, so the stretches are the last of the counts.
    for stretch, total in zip(trial.stretches, totals[-len(trial.stretches) :], strict=True):
        stretch.instructions = total
    booted = next(at for at, stretch in enumerate(trial.stretches) if stretch.after_poll)
    marking = min(stretch.instructions for stretch in trial.stretches if stretch.work == "nothing")
    for at, stretch in enumerate(trial.stretches):
        stretch.work = stretch.work if at >= booted else "boot"
        stretch.instructions -= marking
    return trial


@contextmanager
def _installed(plan: Plan, app: bytes, settings: dict[str, Any]) -> Iterator[Path]:
    files = firmware.firmware_files(firmware.BYTECODE) | {
        paths.SETTINGS: json.dumps(plan.settings(0, plan.macs, plan.network) | settings).encode(),
        paths.KEY: Simulation(plan).key,
        paths.APP: app,
        "/chip.mpy": firmware.compiled(_CHIP.read_bytes(), _CHIP.name),
    }
    with tempfile.TemporaryDirectory() as folder:
        tape.write_files(Path(folder), files)
        yield Path(folder)


def _run(
    plan: Plan, seconds: float, folder: Path, mode: str, counter: list[str], heap: int = ESP32_HEAP
) -> Trial:
    with _started(plan, folder, mode, [], ESP32_HEAP) as (requests, replies):
        own_heap, _, _ = _Conversation(plan, requests, replies).hold(0)
    with _started(plan, folder, mode, counter, heap + own_heap) as (requests, replies):
        conversation = _Conversation(plan, requests, replies)
        _, peak, last = conversation.hold(seconds)
    return Trial(conversation.stretches, (folder / "console").read_text(), peak, last)


@contextmanager
def _started(
    plan: Plan, folder: Path, mode: str, counter: list[str], heap: int
) -> Iterator[tuple[IO[bytes], IO[bytes]]]:
    (requests, its_requests), (its_replies, replies) = os.pipe(), os.pipe()
    arguments = [its_requests, its_replies, mode, plan.macs[0].hex(), folder]
    command = [*counter, *micropython32.INTERPRETER, "-X", f"heapsize={heap}", "-c", _START]
    for path in paths.BOOT_COUNTS:
        (folder / path.removeprefix("/")).unlink(missing_ok=True)
    with (folder / "console").open("wb") as console:
        process = subprocess.Popen(
            [*command, *map(str, arguments)],
            cwd=folder,
            env=micropython32.ENVIRONMENT,
            stdout=console,
            stderr=console,
            pass_fds=(its_requests, its_replies),
        )
    os.close(its_requests)
    os.close(its_replies)
    with open(requests, "rb") as reader, open(replies, "wb", buffering=0) as writer:
        try:
            yield reader, writer
        except EOFError:
            said = (folder / "console").read_text()[-2000:]
            raise RuntimeError(f"the firmware has ended ({process.wait()}): {said}") from None
        finally:
            process.kill()
            process.wait()


class _Conversation:
    def __init__(self, plan: Plan, requests: IO[bytes], replies: IO[bytes]) -> None:
        self.stretches = [Stretch("boot", 0.0, after_poll=False)]
        self._requests, self._replies = requests, replies
        self._room, self._radio, self._costs = Simulation(plan), _Radio(), Hardware()
        self._room.boards[0] = self._radio  # type: ignore[call-overload]
        self._numbers = {mac: number for number, mac in enumerate(plan.macs)}

    def hold(self, seconds: float) -> list[int]:
        """Answer the chip for this long. Returns its own heap, and the firmware's peak and last."""
        while len(request := self._requests.read(3)) == 3:
            what, number = request[:1], int.from_bytes(request[1:])
            if what == b"R" and self._room.events.now >= seconds:
                self._replies.write(b"X" + bytes(12))
                return [int(figure) for figure in self._requests.readline().split()]
            work, heard = self._answer(what, number)
            now = self._room.events.now
            self.stretches.append(Stretch(work, now, after_poll=what == b"R"))
            self._replies.write(b"-" + int(now * 1000).to_bytes(3) + (heard or bytes(9)))
        raise EOFError

    def _answer(self, what: bytes, number: int) -> tuple[Work, bytes]:
        room, buffer = self._room, self._radio.buffer
        if what == b"D":
            return "radio" if self.stretches[-1].work == "frame" else "loop", b""
        if what in _WORK:
            self._pass({b"F": self._costs.receive_ms, b"U": self._costs.update_ms}.get(what, 0))
            return _WORK[what], b""
        if what == b"S":
            to, frame = self._requests.read(6), self._requests.read(number)
            room.air.send(0, [(to, frame)], room.events.now)
            return "loop", b""
        for _ in range(number):
            if what == b"R" and buffer:
                break
            self._pass(1)
        if what != b"R" or not buffer:
            self._pass(0.05)  # so that a loop that never waits still reaches its end
            return "loop", b""
        mac, frame, rssi = buffer.popleft()
        return "radio", bytes((self._numbers[mac], *mac, -rssi, len(frame))) + frame

    def _pass(self, milliseconds: float) -> None:
        self._room.run_until(self._room.events.now + milliseconds / 1000)
