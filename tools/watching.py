"""A simulated network whose gateways are read by the logic of `beliefmesh watch`."""

from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import Any

import beliefmesh
from beliefmesh.api.watch_judge import Assessor
from beliefmesh.gateway.store import Store
from beliefmesh.gateway.watcher import REVIEW_S, Watcher
from beliefmesh.logs import packets
from beliefmesh.result import Result
from beliefmesh.runs import RunWriter, layout
from beliefmesh.scenario import DEFAULT_TIME_LIMIT_S, Fault
from tools.readings import Publishing

_EPOCH_S = 1_800_000_000  # the time of day at second 0


class Watched(Publishing):
    """The watch is told nothing of the site. It has the gateways' lines, and the time."""

    def __init__(self, folder: Path, site: Any, **options: Any) -> None:
        super().__init__(site, **options)
        self.folder = folder
        folder.mkdir(parents=True, exist_ok=True)
        self._open()
        self.events.at(REVIEW_S, self._review)

    def collected(self, node: int, line: bytes) -> None:
        super().collected(node, line)
        said = packets.read_line(line)
        if isinstance(said, packets.Greeting):
            self.watcher.greet(said, self.now)
            self.type(node, packets.ROLL_CALL)
        elif said:
            self.watcher.take(self.plan.macs[node], said.packet, *self._times())
            self.watcher.commit(*self._times())

    def pull_cable(self, node: int, seconds: float) -> None:
        super().pull_cable(node, seconds)
        self.events.at(self.now + seconds, partial(self.type, node, packets.WHO_ARE_YOU))

    def restart_watch(self) -> None:
        """As after a crash: only what was committed is left."""
        self.store.close()
        self._open()
        self._type_to_all(packets.WHO_ARE_YOU)

    def verdict(self, *, with_report: bool = False) -> Result:
        """On the last review, as the watch would write it into its folder."""
        picture = self.watcher.picture(_EPOCH_S + self.watcher.status.at_s, [])
        assess = Assessor(self.folder, None, self.plan.scenario.tolerance, DEFAULT_TIME_LIMIT_S)
        return assess(picture, with_report=with_report)

    def close(self) -> None:
        super().close()
        self.store.close()

    def _open(self) -> None:
        self.store = Store(self.folder / layout.STORE)
        self.watcher = Watcher(self.store, {})

    def _review(self) -> None:
        self.watcher.review(*self._times())
        if self.watcher.wants_roll_call(self.now):
            self._type_to_all(packets.ROLL_CALL)
        self.events.at(self.now + REVIEW_S, self._review)

    def _type_to_all(self, keys: bytes) -> None:
        for node in range(len(self.boards)):
            self.type(node, keys)

    def _times(self) -> tuple[float, float]:
        return self.now, _EPOCH_S + self.now


class Logged(Watched):
    """Also keeps the boards' own logs, as `simulate` does, to compare the watch with."""

    def __init__(self, folder: Path, site: Any, **options: Any) -> None:
        super().__init__(folder / "watch", site, **options)
        self._writer = RunWriter(folder / "logs", self.plan, self.plan.macs, "simulated")
        self._lines: dict[str, list[str]] = defaultdict(list)

    def verdict_of_the_logs(self) -> Result:
        """On this moment. It ends the simulation."""
        self.close()
        for name, lines in self._lines.items():
            self._writer.log_path(name).write_bytes("".join(lines).encode())
        self._writer.finish(self.now)
        return beliefmesh.verify(self._writer.folder)

    def apply(self, fault: Fault) -> None:
        self._writer.add_fault(fault)
        super().apply(fault)

    def log(self, node: int, line: str) -> bool:
        self._lines[self.plan.names[node]].append(line)
        return super().log(node, line)

    def started(self, node: int) -> None:
        board, name = self.boards[node], self.plan.names[node]
        self._writer.set_clock(name, board.boot, self.now, board.clock(), board.rate)


def chosen(result: Result) -> tuple[object, ...]:
    """The links, bridges and centers, in no order."""
    assert result.links and result.centers
    pairs = (result.links.edges, result.links.bridges)
    return *({frozenset(ends) for ends in kind or ()} for kind in pairs), result.centers.assignment
