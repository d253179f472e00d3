"""One board's serial line during a run: each byte to its log, each record on the run's clock."""

from collections.abc import Iterator
from typing import NamedTuple

from beliefmesh.boards.serial.connection import Connection
from beliefmesh.logs import packets
from beliefmesh.runs import RunWriter
from beliefmesh_core import records, ticks

_LONGEST_LINE = 1 << 16
_PROMPTS = (b"\x04>", b">>> ")
_WINDOW_S = 60.0
_WORTH_WRITING_S = 0.02
_RATE_AFTER_S = 600.0  # before that, the line's jitter outweighs a crystal's drift


class TimedRecord(NamedTuple):
    at_s: float
    kind: str
    fields: str


class Monitor:
    def __init__(self, name: str, mac: bytes, board: Connection, writer: RunWriter) -> None:
        self.name, self.mac, self.port = name, mac, board.port
        self.board: Connection | None = board
        """None while the cable is out."""
        self.heard_s = 0.0
        self.packet_lines: list[bytes] = []
        """What a gateway has written beside its log, for the caller to take."""
        self._writer = writer
        self._log = writer.log_path(name).open("ab", buffering=0)
        self._line = b""
        self._clock: BoardClock | None = None
        self._slept_in: int | None = None

    @property
    def at_prompt(self) -> bool:
        return self._line.endswith(_PROMPTS)

    def feed(self, data: bytes, now_s: float) -> Iterator[TimedRecord]:
        self._log.write(data)
        self.heard_s = now_s
        *lines, rest = (self._line + data).split(b"\n")
        self._line = rest[-_LONGEST_LINE:]
        for line in lines:
            if packets.PREFIX in line:
                self.packet_lines.append(line)
            elif record := records.decode(line.decode("latin-1")):
                boot, _, ms, kind, fields = record
                yield TimedRecord(self._time(boot, ms, now_s), kind, fields)
                if kind == "sleep":
                    self._slept_in = boot

    def close(self) -> None:
        self._log.close()
        if self.board:
            self.board.close()

    def _time(self, boot: int, ms: int, now_s: float) -> float:
        if boot == self._slept_in:
            return now_s  # its clock has been on the sleep timer, and tells nothing of the boot
        if self._clock is None or self._clock.boot != boot:
            self._clock = BoardClock(boot, ms)
        clock = self._clock
        if clock.observe(ms, now_s):
            self._writer.set_clock(self.name, boot, clock.start_s, clock.first_ms, clock.rate)
        return min(now_s, clock.start_s + clock.elapsed_s / clock.rate)


class BoardClock:
    """Ties one boot's clock to the host's. Records only come late, so the promptest tells most."""

    def __init__(self, boot: int, first_ms: int) -> None:
        self.boot, self.first_ms = boot, first_ms
        self.start_s = float("inf")
        """The run second at which the board's clock read `first_ms`."""
        self.rate = 1.0
        self.elapsed_s = 0.0
        self._last_ms = first_ms
        self._window = 0
        self._promptest = (float("inf"), 0.0)

    def observe(self, ms: int, now_s: float) -> bool:
        """Take in a record's stamp and its arrival. Returns whether the estimate has changed."""
        self.elapsed_s += ticks.since(ms, self._last_ms) / 1000
        self._last_ms = ms
        offset_s = now_s - self.elapsed_s
        window = int(self.elapsed_s // _WINDOW_S)
        changed = False
        if window <= 0 and offset_s < self.start_s - _WORTH_WRITING_S:
            self.start_s, changed = offset_s, True
        if window != self._window:
            best_offset_s, elapsed_s = self._promptest
            if elapsed_s >= _RATE_AFTER_S:
                self.rate, changed = elapsed_s / (elapsed_s + best_offset_s - self.start_s), True
            self._window, self._promptest = window, (offset_s, self.elapsed_s)
        self._promptest = min(self._promptest, (offset_s, self.elapsed_s))
        return changed
