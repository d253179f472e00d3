"""A run on installed boards: start them together, keep their logs, apply the faults, stop them.

The host only listens. Apart from starting and stopping a board, and confirming a gateway's
packets, it tells a node nothing.
"""

import threading
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from typing import Protocol
from urllib.parse import unquote

from beliefmesh import feedback
from beliefmesh.boards.serial import interrupts
from beliefmesh.boards.serial.connection import INTERRUPT, RESTART, Connection
from beliefmesh.boards.serial.monitor import Monitor, TimedRecord
from beliefmesh.boards.serial.parallel import Report, each_board, raise_any
from beliefmesh.boards.serial.problems import BoardError
from beliefmesh.boards.serial.replug import Finder
from beliefmesh.gateway.intake import Intake
from beliefmesh.logs.history import SILENT_S
from beliefmesh.logs.packets import ROLL_CALL, ROLL_CALL_S
from beliefmesh.plan import Plan, late_joiners
from beliefmesh.runs import RunWriter
from beliefmesh.runs.progress import Progress
from beliefmesh.runs.readings import Readings
from beliefmesh.runs.status import write_status
from beliefmesh.scenario import Fault

_POLL_S = 0.025  # a port's buffer in the operating system holds a third of a second
_SHOW_S = 0.25
_QUIET_S = 3.0  # a board that is this silent after Ctrl-C has no last records to send
_STOP_S = 15.0
_REPLUG_S = 15.0  # how long a run without --duration waits for a pulled cable
# One with --duration waits only so long that `verify` cannot take the board for a running one.
_MISSED_S = SILENT_S + 0.5
_MOST_APP_WARNINGS = 5
# Loading takes seconds on a board, and not equally long on all. So each loads, then waits.
_LOAD = "import beliefmesh_node.board.boot"
_AWAIT_START = "import sys\nsys.stdin.read(1)\nimport main"
_START = b"\r"


class Switch(Protocol):
    """A board's power, where the host can reach it."""

    def power_off(self) -> None: ...
    def reset(self) -> None: ...


def load_all(boards: Sequence[Connection]) -> None:
    """Bring each installed board to where one key starts its node."""

    def load(board: Connection, _: Report) -> None:
        board.interrupt()
        board.run(_LOAD, timeout_s=60)
        board.launch(_AWAIT_START)

    raise_any(each_board({board: board.label for board in boards}, "starting", load)[1])


class LiveRun:
    """`boards`, after `load_all`, and `switches` are in the order of the plan's nodes.

    Without switches, a kill is Ctrl-C and a reboot is a soft reset. `list_ports` says where a
    board may turn up after its cable was pulled.
    """

    def __init__(
        self,
        plan: Plan,
        boards: Sequence[Connection],
        writer: RunWriter,
        *,
        list_ports: Callable[[], Iterable[str]],
        switches: Sequence[Switch] = (),
    ) -> None:
        self._plan, self._writer = plan, writer
        self._boards, self._list_ports = boards, list_ports
        self._switches = dict(zip(plan.names, switches, strict=False))
        self._progress = Progress(plan, desk=not switches)
        self._monitors: dict[str, Monitor] = {}
        self._readings: Readings | None = None
        self._intake: Intake | None = None
        self._unstarted = set(plan.names)
        self._running: set[str] = set()
        self._app_errors: set[str] = set()
        self._started = 0.0
        self._lost_s = 0.0
        self._overran = self._stopped = False

    def run(self) -> None:
        """Run to the end. After an error or Ctrl-C too, the boards stop and the logs are whole."""
        plan, writer = self._plan, self._writer
        with ExitStack() as stack:
            interrupted = stack.enter_context(interrupts.deferred())
            for name, mac, board in zip(plan.names, writer.macs, self._boards, strict=True):
                self._monitors[name] = Monitor(name, mac, board, writer)
                stack.callback(self._monitors[name].close)
            if plan.scenario.app or plan.gateways:
                names = dict(zip(writer.macs, plan.names, strict=True))
                self._readings = Readings(writer.readings_path, names, routed=bool(plan.gateways))
                self._intake = Intake(writer, self._readings) if plan.gateways else None
            self._finder = Finder(self._list_ports, [board.port for board in self._boards])
            stack.callback(self._finder.close)
            self._started = time.monotonic()
            stack.callback(self._stop)
            late = late_joiners(plan.scenario.faults)
            for name in plan.names:
                if name not in late:
                    self._start(name)
            self._follow(interrupted, stack.enter_context(feedback.live_line()))
            self._call_the_roll(interrupted)

    def _now(self) -> float:
        return time.monotonic() - self._started

    @property
    def _awake(self) -> set[str]:
        """The running nodes that can be expected to answer."""
        return self._running - self._plan.batteries

    def _follow(self, interrupted: threading.Event, show: Callable[[str], None]) -> None:
        faults = list(self._plan.scenario.faults)
        shown_s = -_SHOW_S
        while not interrupted.is_set():
            while faults and faults[0].at_s <= self._now():
                self._apply(faults.pop(0))
            self._listen()
            if self._finder.failure:
                raise self._finder.failure
            now_s = self._now()
            if not faults and self._progress.finished(now_s):
                if not self._awaits_cable(now_s):
                    if self._progress.warning:
                        self._writer.add_warning(self._progress.warning)
                    return
                self._overran = True
            if now_s >= shown_s + _SHOW_S:
                shown_s = now_s
                show(self._progress.line(now_s))
            time.sleep(_POLL_S)

    def _call_the_roll(self, interrupted: threading.Event) -> None:
        """Only a node's status shows that its last readings were lost."""
        called_s, gateways = self._now(), self._plan.gateways & self._running
        answered = [self._send(name, ROLL_CALL) for name in gateways]
        if not (self._intake and any(answered)):
            return
        while self._now() < called_s + ROLL_CALL_S and not interrupted.wait(_POLL_S):
            self._listen()
            if self._intake.have_reported(self._awake, called_s):
                return

    def _awaits_cable(self, now_s: float) -> bool:
        patience_s = _REPLUG_S if self._plan.scenario.duration_s is None else _MISSED_S
        away = any(self._monitors[name].board is None for name in self._awake)
        return away and now_s <= self._lost_s + patience_s

    def _stop(self) -> None:
        stop_s, self._stopped = self._now(), True
        planned_s = None if self._overran else self._plan.scenario.duration_s
        self._writer.finish(min(stop_s, planned_s or stop_s))
        for name in self._monitors:
            self._send(name, INTERRUPT)
        waiting = [self._monitors[name] for name in self._awake]
        while waiting and self._now() < stop_s + _STOP_S:
            time.sleep(_POLL_S)
            self._listen()
            waiting = [
                monitor
                for monitor in waiting
                if monitor.board
                and not monitor.at_prompt
                and self._now() < max(stop_s, monitor.heard_s) + _QUIET_S
            ]
        if self._intake:
            write_status(self._writer.folder, self._intake.status(self._now()))
        for name, monitor in self._monitors.items():
            if name in self._awake and monitor.board and monitor.heard_s < stop_s:
                self._writer.add_warning(f"{name} did not answer when the run ended")

    def _apply(self, fault: Fault) -> None:
        at_s = self._now()
        if self._kill(fault.node) if fault.kind == "kill" else self._start(fault.node):
            self._writer.add_fault(replace(fault, at_s=at_s))
        else:
            is_out = self._monitors[fault.node].board is None
            why = "its cable was out" if is_out else "it sleeps, and its port cannot reset it"
            self._writer.add_warning(
                f"--{fault.kind} {fault.node}@{fault.at_s:g} was skipped: {why}"
            )

    def _start(self, name: str) -> bool:
        if name in self._unstarted:
            done = self._send(name, _START)
        elif switch := self._switches.get(name):
            switch.reset()
            done = True
        elif name in self._plan.batteries and not self._monitors[name].at_prompt:
            done = (board := self._monitors[name].board) is not None and board.pulse_reset()
        else:
            done = self._send(name, INTERRUPT + RESTART)
        if done:
            self._unstarted.discard(name)
            self._running.add(name)
        return done

    def _kill(self, name: str) -> bool:
        if switch := self._switches.get(name):
            switch.power_off()
        elif not self._send(name, INTERRUPT):
            return False
        self._unstarted.discard(name)
        self._running.discard(name)
        return True

    def _send(self, name: str, keys: bytes) -> bool:
        if board := self._monitors[name].board:
            with suppress(BoardError):  # the next read finds the port gone, and says so
                board.send(keys)
                return True
        return False

    def _listen(self) -> None:
        for mac, board, data in self._finder.found():
            monitor = next(monitor for monitor in self._monitors.values() if monitor.mac == mac)
            monitor.board, monitor.port = board, board.port
            self._warn(f"{monitor.name} came back on {monitor.port}")
            self._take(monitor, b"\n" + data)  # the line that the cable cut stays apart
            self._unstarted.discard(monitor.name)
            if monitor.name in self._plan.gateways:  # it dropped statuses while nobody listened
                self._send(monitor.name, ROLL_CALL)
            if monitor.name not in self._running:  # its power came back with the cable
                self._send(monitor.name, INTERRUPT)
        for monitor in self._monitors.values():
            if monitor.board is None:
                continue
            if self._is_yet_to_stop(monitor):
                self._send(monitor.name, INTERRUPT)
            try:
                data = monitor.board.receive()
            except BoardError:
                monitor.board.close()
                monitor.board, self._lost_s = None, self._now()
                self._finder.look_for(monitor.mac, monitor.port)
                sleeps = monitor.name in self._plan.batteries
                why = "a chip's own USB is off in deep sleep" if sleeps else "is the cable out?"
                self._warn(f"{monitor.name} lost its port {monitor.port} ({why})")
            else:
                if data:
                    self._take(monitor, data)

    def _is_yet_to_stop(self, monitor: Monitor) -> bool:
        """A battery node that is killed in its sleep hears Ctrl-C only when it next wakes."""
        name = monitor.name
        is_killed = name not in self._running and name not in self._unstarted
        return name in self._plan.batteries and is_killed and not monitor.at_prompt

    def _take(self, monitor: Monitor, data: bytes) -> None:
        for record in list(monitor.feed(data, self._now())):
            with suppress(ValueError):  # `verify` counts the records that cannot be read
                self._progress.add(monitor.name, *record)
                self._notice(monitor.name, record)
        lines, monitor.packet_lines = monitor.packet_lines, []
        if self._intake and lines:
            times = self._now(), time.time()
            answers = b"".join(self._intake.take(monitor.name, line, *times) for line in lines)
            self._intake.flush()
            if not self._stopped:  # a board that is stopping would take them for code to run
                self._send(monitor.name, answers)

    def _notice(self, name: str, record: TimedRecord) -> None:
        if record.kind == "data" and self._readings:
            self._readings.add(record.at_s, name, record.fields)
        elif record.kind == "note" and record.fields.startswith("application error"):
            error = ": ".join(line.strip() for line in unquote(record.fields).splitlines()[-2:])
            if error not in self._app_errors and len(self._app_errors) < _MOST_APP_WARNINGS:
                self._app_errors.add(error)
                self._warn(f"the application on {name} failed ({error})")

    def _warn(self, event: str) -> None:
        self._writer.add_warning(f"{event} at {self._now():.1f} s")
