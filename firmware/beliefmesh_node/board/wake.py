"""One wake of a battery node, from main.py to deep sleep. It loads nothing of the node itself.

It writes nothing to flash. The radio starts with the first frame, and stays on until the sleep.
Whatever the application does wrong, the board goes back to sleep, and tries again on waking.
"""

import asyncio
import sys
import time

import machine
import micropython

from beliefmesh_core import records
from beliefmesh_node.app_sleeper import SleepingMesh
from beliefmesh_node.board.radio import Radio
from beliefmesh_node.board.stored import load_app, read_settings
from beliefmesh_node.board.trouble import describe, headline
from beliefmesh_node.board.watchdog import PARKED_MS, TIMEOUT_MS
from beliefmesh_node.sleep_state import SleepState, first_state, stored_state
from beliefmesh_node.sleeper import Sleeper

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from beliefmesh_node.contact import Errand, Outcome
    from beliefmesh_node.sleep_state import Joined

_FEEDING_MS = 1000


def resume(began: "Any") -> None:
    """After a deep sleep, with the ticks at which main.py began. Returns only after Ctrl-C."""
    state = stored_state(machine.RTC().memory())
    if state:
        state.wake(_wall_ms() - time.ticks_diff(time.ticks_ms(), began))
        Wake(state, began).live(False)
    else:
        machine.reset()


def begin(joined: "Joined", chance: bytes) -> None:
    """After a cold start. Returns only after Ctrl-C."""
    Wake(first_state(joined, chance), time.ticks_ms()).live(True)


def _wall_ms() -> int:
    return time.time_ns() // 1000000


class Wake:
    def __init__(self, state: SleepState, began: "Any") -> None:
        self.feed = machine.WDT(timeout=TIMEOUT_MS).feed
        self.settings, key = read_settings()
        self.sleeper = Sleeper(
            state, self.settings, key, lambda: time.ticks_diff(time.ticks_ms(), began)
        )
        self.radio: Radio | None = None
        self.mesh = SleepingMesh(self)

    def live(self, is_first: bool) -> None:
        try:
            micropython.kbd_intr(3)
            try:
                if is_first:
                    self.run(self.sleeper.arrive())
                if self.settings.app:
                    self._run_app()
            except (Exception, SystemExit) as problem:
                self._report(problem)
            self.sleep(self.sleeper.state.sleep_ms)
        except KeyboardInterrupt:
            self._stop_radio()
            machine.RTC().memory(b"")
            machine.WDT(timeout=PARKED_MS)

    def run(self, errand: "Errand[Outcome]") -> "Outcome":
        heard = None
        try:
            while True:
                self.feed()
                step, heard = errand.send(heard), None
                radio = self.radio or self._start_radio()
                if not isinstance(step, int):
                    radio.send(*step)
                elif frame := radio.receive(step):
                    heard = frame[0], bytes(frame[1])
        except StopIteration as end:
            return end.value  # type: ignore[no-any-return]
        finally:
            self._store()  # or an application's own `deepsleep` would use these numbers again

    def sleep(self, ms: int) -> None:
        try:
            self.run(self.sleeper.retire(ms))
        except Exception as problem:  # a radio that fails must not keep the board awake
            self.note(describe(problem))
        self._stop_radio()
        sys.stdout.write(self.sleeper.last_record())
        self._store()
        machine.deepsleep(ms)

    def note(self, text: str) -> None:
        sys.stdout.write(self.sleeper.record("note", records.escape(text)))

    def _run_app(self) -> None:
        loop = asyncio.new_event_loop()
        loop.set_exception_handler(lambda _, context: self._report(context["exception"]))
        loop.create_task(self._stay_known())  # noqa: RUF006 (MicroPython's loop keeps its tasks)
        asyncio.run(load_app()(self.mesh))

    async def _stay_known(self) -> None:
        """For an application that stays awake for longer than it last slept."""
        sleeper, state = self.sleeper, self.sleeper.state
        while True:
            await asyncio.sleep_ms(_FEEDING_MS)
            self.feed()
            sleeper.count()
            if state.now - state.greeted_at > 2000 * state.promised_s:
                self.run(sleeper.check_in())
                self._stop_radio()

    def _report(self, problem: BaseException) -> None:
        self.note("application error: " + describe(problem))
        if self.settings.log_to == "flash":  # `deploy` listens for this
            print("beliefmesh: application error: " + headline(problem))

    def _start_radio(self) -> Radio:
        self.sleeper.count()
        self.sleeper.radio_is_on = True
        self.radio = Radio(self.settings.channel, self.settings.tx_power)
        return self.radio

    def _stop_radio(self) -> None:
        if self.radio:
            self.radio.stop()
        self.sleeper.count()
        self.radio, self.sleeper.radio_is_on = None, False

    def _store(self) -> None:
        state = self.sleeper.state
        self.sleeper.count()
        state.wall_ms, state.memory = _wall_ms(), self.mesh.memory
        machine.RTC().memory(state.encode())
