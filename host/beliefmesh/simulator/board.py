"""One simulated board: a clock that drifts, a processor that takes its time, a receive buffer."""

import math
from collections import deque
from collections.abc import Callable, Sequence

from beliefmesh.simulator.events import Events
from beliefmesh.simulator.hardware import Hardware
from beliefmesh_core import ticks
from beliefmesh_node.station import Station

_BUFFER_OVERHEAD = 14  # bytes that MicroPython's espnow stores with each frame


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
        self.boot = 0
        self.rate = rate
        self._events = events
        self._hardware = hardware
        self._transmit = transmit
        self._ms_per_s = 1000 * rate
        self._receive_s = hardware.receive_ms / 1000
        self._on_at = self._free_at = 0.0
        self._wake_at = math.inf
        self._buffer: deque[tuple[bytes, bytes, int]] = deque()
        self._buffered_bytes = 0

    def clock(self) -> int:
        elapsed = int((self._events.now - self._on_at) * self._ms_per_s)
        return (self._hardware.clock_start_ms + elapsed) & ticks.MASK

    def power_on(self, start: Callable[[int, int], Station]) -> None:
        """`start` makes the station from the boot count and the time."""
        self.boot += 1
        self._on_at = self._free_at = self._events.now
        self.station = start(self.boot, self.clock())
        self.station.counters["rx_dropped"] = 0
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
        station, now = self.station, self._events.now
        if station is None:
            return
        if now >= self._free_at and not self._buffer:
            self._receive(station, mac, frame, rssi)
        elif self._buffered_bytes + len(frame) + _BUFFER_OVERHEAD > self._hardware.receive_buffer:
            station.counters["rx_dropped"] += 1
        else:
            self._buffer.append((mac, frame, rssi))
            self._buffered_bytes += len(frame) + _BUFFER_OVERHEAD
            self._wake_by(self._free_at)

    def reschedule(self) -> None:
        """Call after anything but the radio has handed the station work."""
        if self.station:
            self._plan(self.station, self.clock())

    def _receive(self, station: Station, mac: bytes, frame: bytes, rssi: int) -> None:
        clock = self.clock()
        station.receive(clock, mac, frame, rssi)
        self._free_at = self._events.now + self._receive_s
        self._plan(station, clock)

    def _plan(self, station: Station, clock: int) -> None:
        wait_s = 0.0 if self._buffer else station.wait(clock) / self._ms_per_s
        self._wake_by(self._events.now + wait_s)

    def _wake_by(self, at_s: float) -> None:
        # The clock counts whole milliseconds, so the same wake-up is found at slightly different
        # times; only one that is truly sooner needs a new event.
        if at_s < self._wake_at - 0.001:
            self._wake_at = max(at_s, self._free_at)
            self._events.at(self._wake_at, self._work)

    def _work(self) -> None:
        station, now = self.station, self._events.now
        if station is None or now != self._wake_at:
            return
        self._wake_at = math.inf
        clock = self.clock()
        if now >= self._free_at:
            if station.wait(clock) == 0:
                self._free_at = now + self._hardware.update_ms / 1000
                if frames := station.tick(clock):
                    self._transmit(frames, self._free_at)
            elif self._buffer:
                mac, frame, rssi = self._buffer.popleft()
                self._buffered_bytes -= len(frame) + _BUFFER_OVERHEAD
                self._receive(station, mac, frame, rssi)
        self._plan(station, clock)
