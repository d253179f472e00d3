"""One simulated board: a clock that drifts, a processor that takes its time, a receive buffer.

What it does next is up to the firmware's own scheduler.
"""

import math
import random
from collections import deque
from collections.abc import Callable, Sequence
from typing import cast

from beliefmesh.simulator.events import Events
from beliefmesh.simulator.hardware import Hardware
from beliefmesh_core import ticks
from beliefmesh_node.scheduler import Scheduler
from beliefmesh_node.station import Station

_BUFFER_OVERHEAD = 14  # bytes that MicroPython's espnow stores with each frame
# About as the benchmark's counts vary. Boards that took equal times over the same frames would end
# together, and send at the same instant.
_SPREAD = (0.7, 1.3)


class _Processor:
    """Stands between the scheduler and the station, and makes the station's work take time.

    The log's long records take none, since the benchmark counts them into the cost of an update.
    """

    def __init__(self, station: Station, hardware: Hardware, now: float) -> None:
        self.free_at = now
        self._uniform = random.Random(b"%s %d" % (station.node.mac, station.node.boot)).uniform
        self.node, self.journal, self.set_pace = station.node, station.journal, station.set_pace
        self._station = station
        self._receive_s, self._update_s = hardware.receive_ms / 1000, hardware.update_ms / 1000

    def receive(self, now: int, mac: bytes, frame: bytes, rssi: int) -> None:
        self._station.receive(now, mac, frame, rssi)
        self.free_at += self._receive_s * self._uniform(*_SPREAD)

    def tick(self, now: int) -> list[tuple[bytes, bytes]]:
        self.free_at += self._update_s * self._uniform(*_SPREAD)
        return self._station.tick(now)


class Board:
    def __init__(
        self,
        events: Events,
        hardware: Hardware,
        rate: float,
        transmit: Callable[[Sequence[tuple[bytes, bytes]], float], None],
    ) -> None:
        self.station: Station | None = None
        """None while the board is off."""
        self.after_turn: Callable[[], None] | None = None
        self.boot = 0
        self.rate = rate
        self._events = events
        self._hardware = hardware
        self._transmit = transmit
        self._ms_per_s = 1000 * rate
        self._on_at = 0.0
        self._wake_at = math.inf
        self._buffer: deque[tuple[bytes, bytes, int]] = deque()
        self._buffered_bytes = 0

    def clock(self) -> int:
        return self._clock_at(self._events.now)

    def power_on(self, start: Callable[[int, int], Station]) -> None:
        """`start` makes the station from the boot count and the time."""
        self.boot += 1
        self._on_at = self._events.now
        self.station = start(self.boot, self.clock())
        self.station.counters["rx_dropped"] = 0
        self._processor = _Processor(self.station, self._hardware, self._on_at)
        self._scheduler = Scheduler(cast(Station, self._processor), self, self._working_clock)
        self.reschedule()

    def power_off(self) -> None:
        if self.station:
            self.boot = self.station.node.boot
            self.station.close(self.clock())
        self.station = None
        self._buffer.clear()
        self._buffered_bytes = 0
        self._wake_at = math.inf

    def hear(self, mac: bytes, frame: bytes, rssi: int) -> None:
        station = self.station
        if station is None:
            return
        size = len(frame) + _BUFFER_OVERHEAD
        if self._buffered_bytes + size > self._hardware.receive_buffer:
            station.counters["rx_dropped"] += 1
            return
        self._buffer.append((mac, frame, rssi))
        self._buffered_bytes += size
        if self._events.now >= self._processor.free_at:
            self._turn()
        else:
            self._wake_by(self._processor.free_at)

    def reschedule(self) -> None:
        """Call after anything but the radio has handed the station work."""
        if self.station:
            self._plan(self._events.now)

    def spend_a_frame(self) -> None:
        """Keep the processor busy with something else, for as long as a frame would."""
        processor = self._processor
        start_s = max(processor.free_at, self._events.now)
        processor.free_at = start_s + self._hardware.receive_ms / 1000

    def receive(self, timeout_ms: int) -> tuple[bytes, bytes, int] | None:
        """With `send`, the radio that the scheduler works with."""
        if not self._buffer:
            return None
        heard = self._buffer.popleft()
        self._buffered_bytes -= len(heard[1]) + _BUFFER_OVERHEAD
        return heard

    def send(self, to: bytes, frame: bytes) -> None:
        self._transmit([(to, frame)], self._processor.free_at)

    def _turn(self) -> None:
        now = self._processor.free_at = self._events.now
        if not self._scheduler.hear(1, 0):
            self._scheduler.work(log_has_room=True)
        self._plan(now)
        if self.after_turn:
            self.after_turn()

    def _plan(self, now: float) -> None:
        if not self._buffer and not self._scheduler.record_is_due:
            now += self._processor.node.wait(self._clock_at(now)) / self._ms_per_s
        self._wake_by(now)

    def _wake_by(self, at_s: float) -> None:
        # The clock counts whole milliseconds, so the same wake-up is found at slightly different
        # times; only one that is truly sooner needs a new event.
        if at_s < self._wake_at - 0.001:
            self._wake_at = max(at_s, self._processor.free_at)
            self._events.at(self._wake_at, self._wake)

    def _wake(self) -> None:
        now = self._events.now
        if self.station is None or now != self._wake_at:
            return
        self._wake_at = math.inf
        if now >= self._processor.free_at:
            self._turn()
        else:
            self._plan(now)

    def _clock_at(self, at_s: float) -> int:
        elapsed = int((at_s - self._on_at) * self._ms_per_s)
        return (self._hardware.clock_start_ms + elapsed) & ticks.MASK

    def _working_clock(self) -> int:
        return self._clock_at(self._processor.free_at)
