"""A simulated battery board after its cold start: deep sleep, RTC memory and a timer that drifts.

Each wake makes the firmware's sleeper anew from the bytes that it stored, as a board does.
"""

import random
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

from beliefmesh.simulator.events import Events
from beliefmesh.simulator.hardware import Hardware
from beliefmesh_node.settings import Settings
from beliefmesh_node.sleep_state import SleepState, stored_state
from beliefmesh_node.sleeper import Sleeper

if TYPE_CHECKING:
    from beliefmesh_node.contact import Errand, Outcome

# Published measurements of stock MicroPython; docs/batteries.md names the source.
_BOOT_S = 0.635
_RADIO_START_S = 0.049

Application = Callable[[Sleeper], "Errand[int]"]
"""What runs on each wake. It returns the milliseconds to sleep."""


class SleepingBoard:
    def __init__(
        self,
        events: Events,
        hardware: Hardware,
        settings: Settings,
        key: bytes,
        transmit: Callable[[Sequence[tuple[bytes, bytes]], float], None],
        write: Callable[[str], object],
        restart: Callable[[], None],
        application: Application,
    ) -> None:
        """`restart` is called for a cold start that the firmware asks for."""
        self.rtc_memory = b""
        """Empty while the board is off, or in its cold start."""
        self.application = application
        drift = random.Random(f"sleep {settings.seed} {settings.name}").uniform(-1, 1)
        self._timer_rate = 1 + drift * hardware.sleep_drift
        self._events, self._hardware = events, hardware
        self._settings, self._key = settings, key
        self._transmit, self._write, self._restart = transmit, write, restart
        self._buffer: deque[tuple[bytes, bytes]] = deque()
        self._sleeper: Sleeper | None = None
        self._wake: Iterator[float] | None = None
        self._is_listening = False
        self._turn = 0  # an event of an earlier turn is void

    @property
    def state(self) -> SleepState | None:
        return self._sleeper.state if self._sleeper else stored_state(self.rtc_memory)

    def begin(self, state: SleepState) -> None:
        """Go on from a cold start."""
        self.rtc_memory = state.encode()
        self._start(state, is_first=True)

    def rouse(self) -> None:
        """End a sleep now, as a pin would."""
        if self.rtc_memory and not self._wake:
            self._after(_BOOT_S, self._resume)

    def power_off(self) -> None:
        self.rtc_memory, self._sleeper, self._wake = b"", None, None
        self._turn, self._is_listening = self._turn + 1, False

    def hear(self, mac: bytes, frame: bytes) -> None:
        if self._sleeper and self._sleeper.radio_is_on:
            self._buffer.append((mac, frame))
            if self._is_listening:
                self._after(0, self._step)

    def _resume(self) -> None:
        if state := stored_state(self.rtc_memory):
            state.wake(self._wall_ms())
            self._start(state, is_first=False)
        else:
            self._restart()

    def _start(self, state: SleepState, is_first: bool) -> None:
        began = self._events.now
        self._sleeper = Sleeper(
            state, self._settings, self._key, lambda: int((self._events.now - began) * 1000)
        )
        self._wake = self._live(self._sleeper, is_first)
        self._step()

    def _step(self) -> None:
        if self._wake and (seconds := next(self._wake, None)) is not None:
            self._after(seconds, self._step)

    def _live(self, sleeper: Sleeper, is_first: bool) -> Iterator[float]:
        """Yields the seconds that each of its steps takes."""
        yield self._hardware.wake_ms / 1000
        if is_first:
            yield from self._run(sleeper, sleeper.arrive())
        sleep_ms = yield from self._run(sleeper, self.application(sleeper))
        yield from self._run(sleeper, sleeper.retire(sleep_ms))
        self._write(sleeper.last_record())
        sleeper.state.wall_ms = self._wall_ms()
        self.rtc_memory, self._sleeper, self._wake = sleeper.state.encode(), None, None
        self._buffer.clear()
        self._after(sleep_ms / 1000 / self._timer_rate + _BOOT_S, self._resume)

    def _run(
        self, sleeper: Sleeper, errand: "Errand[Outcome]"
    ) -> "Generator[float, None, Outcome]":
        frame_s, heard = self._hardware.receive_ms / 1000, None
        while True:
            try:
                step, heard = errand.send(heard), None
            except StopIteration as end:
                outcome: Outcome = end.value
                return outcome
            if not sleeper.radio_is_on:
                sleeper.count()
                sleeper.radio_is_on = True
                yield _RADIO_START_S
                self._buffer.clear()
            if not isinstance(step, int):
                yield frame_s
                self._transmit([step], self._events.now)
                continue
            if not self._buffer:
                self._is_listening = True
                yield step / 1000
                self._is_listening = False
            if self._buffer:
                heard = self._buffer.popleft()
                yield frame_s

    def _after(self, seconds: float, action: Callable[[], None]) -> None:
        self._turn += 1
        self._is_listening &= seconds > 0
        self._events.at(self._events.now + seconds, partial(self._act, self._turn, action))

    def _act(self, turn: int, action: Callable[[], None]) -> None:
        if turn == self._turn:
            action()

    def _wall_ms(self) -> int:
        return int(self._events.now * 1000 * self._timer_rate)
