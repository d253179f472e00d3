"""One board of a simulated room, whose firmware runs whole on 32-bit MicroPython.

The firmware is installed as `deploy` installs it, and booted through its own main.py. Its radio and
its clock are the simulator's: onboard/chip.py asks for them over a pipe. Its work takes the
simulator's default times, so the same run gives the same figures on any machine.
"""

import json
import math
import os
import subprocess
import tempfile
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Literal

from beliefmesh.boards.images import firmware
from beliefmesh.logs import packets
from beliefmesh.plan import Plan
from beliefmesh.simulator import Hardware, Simulation
from beliefmesh.simulator.cable import STORING_S
from beliefmesh_node.board import paths
from tools.rig import micropython32, tape

ESP32_HEAP = 112 * 1024  # as far as it can grow without taking Wi-Fi's last block

_CHIP = Path(__file__).with_name("onboard") / "chip.py"
# The stand-ins are packed as they load, so that they leave no holes for the firmware to stumble on.
_START = 'import gc; gc.threshold(256); import chip; gc.threshold(-1); execfile("/main.py")'
_COUNTING = "--dump-before=getenv --zero-before=unsetenv --combine-dumps=yes"

Mode = Literal["run", "weigh", "count"]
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
    stretches: list[Stretch]
    """From main.py on. The first ends where the radio is turned on."""
    log: str
    own_heap: int
    """Of the stand-ins. The other two leave it out."""
    peak_heap: int
    last_heap: int


class _Radio:
    """Takes the place of the simulator's board 0."""

    station = None

    def __init__(self) -> None:
        self.buffer: deque[tuple[bytes, bytes, int]] = deque()

    def hear(self, mac: bytes, frame: bytes, rssi: int) -> None:
        self.buffer.append((mac, frame, rssi))


class _Room(Simulation):
    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self.radio = self.boards[0] = _Radio()  # type: ignore[call-overload]

    def _start(self, node: int, cause: str) -> None:
        if node:  # board 0 boots by itself
            super()._start(node, cause)


class _Cable:
    """A gateway's host, which confirms each packet once it has stored it."""

    def __init__(self, screen: IO[bytes], keyboard: IO[bytes]) -> None:
        self._screen, self._keyboard = screen, keyboard
        self._unended = b""
        self._storing: deque[tuple[float, bytes]] = deque()

    def confirm(self, now: float) -> int:
        """Type the next confirmation, if one is due. Returns its length."""
        *lines, self._unended = (self._unended + self._screen.read()).split(b"\n")
        for offer in map(packets.read_line, lines):
            if isinstance(offer, packets.Offer):
                self._storing.append((now + STORING_S, packets.confirmation(offer.key)))
        is_due = self._storing and self._storing[0][0] <= now
        return self._keyboard.write(self._storing.popleft()[1]) if is_due else 0


def weigh(plan: Plan, seconds: float, app: bytes = b"") -> Trial:
    """Run node 0 with a collection at every turn, to find how much of the heap is alive."""
    with _installed(plan, app) as board:
        return board.run(seconds, "weigh")


def run(plan: Plan, seconds: float, app: bytes = b"", heap: int = ESP32_HEAP) -> Trial:
    """Run node 0 with its own collections alone, so that its heap fragments as on a board."""
    with _installed(plan, app, heap) as board:
        return board.run(seconds, "run")


def count(plan: Plan, seconds: float) -> Trial:
    """The same under callgrind."""
    with _installed(plan, b"") as board:
        return board.run(seconds, "count")


def wakes(plan: Plan, app: bytes, mode: Mode, number: int) -> list[Trial]:
    """Run node 0, a battery node, through its cold start and this many wakes. Each is a trial."""
    with _installed(plan, app) as board:
        cold_start = board.run(math.inf, "run" if mode == "count" else mode)
        return [cold_start, *(board.run(math.inf, mode) for _ in range(number))]


@contextmanager
def _installed(plan: Plan, app: bytes, heap: int = ESP32_HEAP) -> Iterator["_Board"]:
    files = firmware.firmware_files(firmware.BYTECODE) | {
        paths.SETTINGS: json.dumps(plan.settings(0, plan.macs, plan.network)).encode(),
        paths.KEY: Simulation(plan).key,
        paths.APP: app,
        "/chip.mpy": firmware.compiled(_CHIP.read_bytes(), _CHIP.name),
    }
    with tempfile.TemporaryDirectory() as spare, tempfile.TemporaryDirectory() as folder:
        tape.write_files(Path(spare), files)
        tape.write_files(Path(folder), files)
        own_heap = _Board(plan, Path(spare), ESP32_HEAP).run(0, "run").own_heap
        yield _Board(plan, Path(folder), heap + own_heap)


class _Board:
    """What outlasts a deep sleep: the flash, the RTC memory, and the room."""

    def __init__(self, plan: Plan, flash: Path, heap: int) -> None:
        self._mac, self._flash, self._heap = plan.macs[0], flash, heap
        self._room = _Room(plan)
        self._rtc = ""

    def run(self, until_s: float, mode: Mode) -> Trial:
        """Start the interpreter, and run it until this time or through its next deep sleep."""
        counts = self._flash / "counts"
        counter = [*micropython32.CALLGRIND, *_COUNTING.split(), f"--callgrind-out-file={counts}"]
        with self._started(mode, counter if mode == "count" else []) as conversation:
            own, peak, last, *rtc = conversation.hold(until_s)
        self._rtc = "".join(rtc)
        if mode == "count":
            _read_counts(counts, conversation.stretches)
        log = (self._flash / "console").read_text()
        return Trial(conversation.stretches[1:], log, int(own), int(peak), int(last))

    @contextmanager
    def _started(self, mode: Mode, counter: list[str]) -> Iterator["_Conversation"]:
        (requests, its_requests), (its_replies, replies) = os.pipe(), os.pipe()
        arguments = [its_requests, its_replies, mode, self._mac.hex(), self._flash, self._rtc]
        interpreter = [*micropython32.INTERPRETER, "-X", f"heapsize={self._heap}", "-c", _START]
        console = self._flash / "console"
        with console.open("wb") as output:
            process = subprocess.Popen(
                [*counter, *interpreter, *map(str, arguments)],
                cwd=self._flash,
                env=micropython32.ENVIRONMENT,
                bufsize=0,
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=output,
                pass_fds=(its_requests, its_replies),
            )
        os.close(its_requests)
        os.close(its_replies)
        with (
            process,
            open(requests, "rb") as reader,
            open(replies, "wb", buffering=0) as writer,
            console.open("rb") as screen,
        ):
            try:
                assert process.stdin
                yield _Conversation(self._room, reader, writer, _Cable(screen, process.stdin))
            except EOFError:
                said = console.read_text()[-2000:]
                if (failure := self._flash / paths.FAILURE.removeprefix("/")).exists():
                    said += failure.read_bytes()[3:].decode()
                raise RuntimeError(f"the firmware has ended ({process.wait()}): {said}") from None
            finally:
                process.kill()


def _read_counts(path: Path, stretches: list[Stretch]) -> None:
    with path.open() as lines:
        totals = [int(line.split()[1]) for line in lines if line.startswith("summary:")]
    # The interpreter calls `getenv` as it starts, so the stretches are the last of the counts.
    counted = list(zip(stretches, totals[-len(stretches) :], strict=True))
    marking = min(total for stretch, total in counted if stretch.work == "nothing")
    for stretch, total in counted:
        stretch.instructions = total - marking


class _Conversation:
    def __init__(self, room: _Room, requests: IO[bytes], replies: IO[bytes], cable: _Cable) -> None:
        self.stretches = [Stretch("boot", 0.0, after_poll=False)]  # the interpreter's own
        self._room, self._requests, self._replies, self._cable = room, requests, replies, cable
        self._costs = Hardware()
        self._numbers = {mac: number for number, mac in enumerate(room.plan.macs)}
        self._has_polled = False

    def hold(self, until_s: float) -> list[str]:
        """Answer the chip. Returns its own heap, the firmware's peak and last, and RTC memory."""
        while len(request := self._requests.read(3)) == 3:
            what, number = request[:1], int.from_bytes(request[1:])
            if what == b"Z" or (what == b"R" and self._room.events.now >= until_s):
                self._replies.write(b"X" + bytes(12))
                self._pass(1000 * number if what == b"Z" else 0)
                return self._requests.readline().decode().split()
            self._has_polled |= what == b"R"
            work, heard = self._answer(what, number)
            work = work if self._has_polled or work == "nothing" else "boot"
            now = self._room.events.now
            self.stretches.append(Stretch(work, now, after_poll=what == b"R"))
            typed = self._cable.confirm(now) if what == b"R" else 0
            self._replies.write(bytes((typed,)) + int(now * 1000).to_bytes(3) + (heard or bytes(9)))
        raise EOFError

    def _answer(self, what: bytes, number: int) -> tuple[Work, bytes]:
        room, buffer = self._room, self._room.radio.buffer
        if what == b"O":
            buffer.clear()
            return "loop", b""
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
