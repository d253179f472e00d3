"""A watch, without its ports and its clock: the caller hands it packets and says what time it is.

A reading is kept in three steps, each of which outlasts a crash. `commit` stores it together with
the ledger that knows it as a repeat, and only then may the gateway be told. Once its sender's name
is known, it moves to a queue for readings.csv and one for the broker. It leaves each when that has
it. Only whole statuses are stored, since a roll call replaces any that a crash cuts in two.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from beliefmesh import feedback
from beliefmesh.errors import InputError
from beliefmesh.gateway.chronicle import Chronicle
from beliefmesh.gateway.collector import Collector
from beliefmesh.gateway.folder import Picture
from beliefmesh.gateway.members import Member
from beliefmesh.gateway.store import Store
from beliefmesh.logs.packets import ROLL_CALL_S, Greeting, Packet, Status
from beliefmesh.runs import layout
from beliefmesh.runs.readings import Reading, Readings
from beliefmesh.runs.status import NodeStatus, SiteStatus
from beliefmesh.runs.writer import check_folder
from beliefmesh.wording import utc
from beliefmesh_core import packets

FOR_BROKER = "broker"
REVIEW_S = 1.0

_UNNAMED, _FOR_SHEET = "unnamed", "sheet"
_LOST_AFTER_S = 30.0  # longer than it takes to find another route
_NAME_PATIENCE_S = 75.0  # a status, which has the name, comes within a minute
_ROLL_CALL_EVERY_S = 30.0  # it costs the air as much as a minute of statuses
# Packets this old show queues on the way. A missing status may be in one, and a roll call would
# make them longer.
_QUEUED_S = 5.0
_ROWS_AT_ONCE = 500
_SHARED = ("b", "centers", "measured", "connect", "app", "weight_scale", "cost_scale")
_TROUBLE = {
    "gone": "{name} is gone: its neighbors have lost it{since}",
    "silent": "{name} is silent, and may be dead or cut off{since}",
}


def check_watch_folder(folder: Path) -> None:
    """Refuse a folder that is neither new nor an earlier watch's."""
    if (folder / layout.STORE).is_file():
        return
    if layout.is_run_folder(folder):
        raise InputError(
            f"{folder} holds a run, but no {layout.STORE} of a watch to carry on from: "
            "choose another --out"
        )
    check_folder(folder, overwrite=False)


class Watcher:
    """`known` has the names of the nodes to expect. Times are seconds since the first start.

    `unix_s` is the time of day that goes with one. It may jump, as on a computer with no battery.
    """

    def __init__(self, store: Store, known: Mapping[bytes, str], *, broker: bool = False) -> None:
        self._store, self._queues = store, [_FOR_SHEET] + [FOR_BROKER] * broker
        self._collector = Collector(known, from_the_start=False)
        self._chronicle = Chronicle(store)
        self._settings: dict[str, Any] = store.get("settings", {})
        kept = sorted(store.starting_with("node ").items(), key=lambda item: item[1]["order"])
        for mac, member in kept:
            self._collector.admit(Member.from_dict(bytes.fromhex(mac), member))
        self._sheet = Readings(store.path.with_name(layout.READINGS), {}, routed=True)
        self._sheet_in_doubt = True
        self._sheet_problem: str | None = None
        self._waiting: set[bytes] = set()  # whose readings wait, so that later ones keep their turn
        self._called_s = self._greeted_s = self._now_s = self.start_s(0.0)
        self._queued_s = -math.inf  # when such a packet last came
        self._troubled: dict[bytes, str] = {}
        self.revision = 0
        """Rises with each change that could alter the verdict."""
        self.status = self._collector.status(self._now_s, _LOST_AFTER_S)

    def start_s(self, unix_s: float) -> float:
        """The second at which to carry on. It never lies before one that was used."""
        last_s, last_unix_s = self._store.get("clock", (0.0, unix_s))
        return float(last_s + max(unix_s - last_unix_s, 0.0))

    def greet(self, greeting: Greeting, now_s: float) -> None:
        """A gateway has come or come back. The caller then calls the roll."""
        network = greeting.settings.get("network", 0)
        if self._settings and network != self._settings.get("network", 0):
            raise InputError(f"the gateway {greeting.name} is now of another network, {network}")
        self._settings = greeting.settings
        self._store.set("settings", self._settings)
        self._collector.introduce(greeting.mac, greeting.name)
        self._called_s = self._greeted_s = now_s

    def take(self, gateway: bytes, packet: Packet, now_s: float, unix_s: float) -> None:
        collector = self._collector
        if packet.age_ms > 1000 * _QUEUED_S:
            self._queued_s = now_s
        if collector.take(packet, now_s):
            reading = Reading.of(packet, collector.name_of(gateway), "", now_s, unix_s)
            if collector.is_named(packet.origin) and packet.origin not in self._waiting:
                self._pass_on(packet.origin, reading)
            else:
                self._store.put(_UNNAMED, (packet.origin.hex(), reading))
                self._waiting.add(packet.origin)

    def commit(self, now_s: float, unix_s: float) -> None:
        """Once this returns, each packet that was taken may be confirmed."""
        collector = self._collector
        if collector.changed:
            order = {mac: number for number, mac in enumerate(collector.members)}
            for mac in collector.changed:
                kept = collector.members[mac].to_dict() | {"order": order[mac]}
                self._store.set(f"node {mac.hex()}", kept)
            collector.changed.clear()
        if self._store.has_changes:
            self._store.set("clock", (now_s, unix_s))
            self._store.commit()

    def review(self, now_s: float, unix_s: float, *, last: bool = False) -> None:
        """Call this every `REVIEW_S`. It brings `status` and readings.csv up to date."""
        before, collector = self.status, self._collector
        self.status, self._now_s = collector.status(now_s, _LOST_AFTER_S), now_s
        census, changed = collector.census, _facts(before) != _facts(self.status)
        for mac, standing in census.standings.items():
            boot, gone = collector.members[mac].boot or 0, census.states[mac] == "gone"
            changed |= self._chronicle.note(now_s, mac, boot, standing, gone)
        self._chronicle.trim(now_s)
        self.revision += changed
        self._name_readings(now_s, last)
        self.commit(now_s, unix_s)
        while self._fill_sheet() and last:
            pass
        self.commit(now_s, unix_s)
        self._announce(unix_s)

    @property
    def is_briefed(self) -> bool:
        """Whether the nodes have had time to answer since a gateway last came."""
        return self._now_s > self._greeted_s + 2 * ROLL_CALL_S

    def wants_roll_call(self, now_s: float) -> bool:
        """Whether to ask for the statuses now, because one that is needed seems to be lost."""
        due_s = max(self._called_s + _ROLL_CALL_EVERY_S, self._queued_s + _QUEUED_S)
        if wanted := self._collector.census.overdue and now_s > due_s:
            self._called_s = now_s
        return wanted

    def picture(self, unix_s: float, warnings: list[str]) -> Picture:
        """Of the moment of the last review, which was at `unix_s`."""
        collector, start_s = self._collector, self._chronicle.start_s
        macs = {name: mac for mac, name in collector.names.items() if name in self.status.nodes}
        troubles = [self._trouble(name, node, unix_s) for name, node in self.status.nodes.items()]
        return Picture(
            replace(self.status, started=utc(unix_s - (self._now_s - start_s))),
            macs,
            {
                name: self._settings_of(name, collector.members[mac])
                for name, mac in macs.items()
                if mac in collector.census.standings
            },
            start_s,
            list(self._chronicle.entries),
            [*warnings, *filter(None, [self._sheet_problem, *troubles])],
        )

    def _pass_on(self, origin: bytes, reading: Reading) -> None:
        for queue in self._queues:
            self._store.put(queue, reading._replace(sender=self._collector.name_of(origin)))

    def _name_readings(self, now_s: float, last: bool) -> None:
        self._waiting.clear()
        for id, (address, values) in self._store.peek(_UNNAMED).items():
            origin, reading = bytes.fromhex(address), Reading(*values)
            waited_s = now_s - reading.at_s - reading.latency_s
            if last or self._collector.is_named(origin) or waited_s > _NAME_PATIENCE_S:
                self._pass_on(origin, reading)
                self._store.remove([id])
            else:
                self._waiting.add(origin)

    def _fill_sheet(self) -> bool:
        """Returns whether there may be more to add."""
        due = self._store.peek(_FOR_SHEET, _ROWS_AT_ONCE)
        readings = [Reading(*values) for values in due.values()]
        try:
            self._sheet.extend(self._sheet.mend(readings) if self._sheet_in_doubt else readings)
        except OSError as problem:  # such as a spreadsheet on Windows that has it open
            if not self._sheet_problem:
                self._sheet_problem = f"{InputError.of(problem)}; readings wait until it is back"
                feedback.warn(self._sheet_problem)
            self._sheet_in_doubt = True
            return False
        self._sheet_in_doubt, self._sheet_problem = False, None
        self._store.remove(due)
        self._store.commit()
        return len(due) == _ROWS_AT_ONCE

    def _announce(self, unix_s: float) -> None:
        for mac, name in self._collector.names.items():
            node = self.status.nodes[name]
            if node.is_there:
                if self._troubled.pop(mac, None):
                    feedback.note(f"{name} is back")
            elif self._troubled.get(mac) != node.state and (
                node.state == "gone" or self.is_briefed
            ):
                self._troubled[mac] = node.state
                feedback.warn(self._trouble(name, node, unix_s) or f"{name} has not reported")

    def _trouble(self, name: str, node: NodeStatus, unix_s: float) -> str | None:
        since = ""
        if node.heard_s is not None:
            since = f". Its last word was at {utc(unix_s - (self._now_s - node.heard_s))}"
        return (
            _TROUBLE[node.state].format(name=name, since=since) if node.state in _TROUBLE else None
        )

    def _settings_of(self, name: str, member: Member) -> dict[str, Any]:
        """A status has some of a node's settings, and the rest are taken to be the gateway's."""
        settings = {key: self._settings[key] for key in _SHARED if key in self._settings}
        if member.battery:
            settings["battery"] = True
        elif isinstance(status := member.status, Status):
            settings["b"] = status.b
            settings["measured"] = bool(status.flags & packets.MEASURED)
            settings["centers"] = bool(status.flags & packets.HAS_CENTERS)
        return settings | {"name": name, "log": "sparse"}


def _facts(status: SiteStatus) -> dict[str, tuple[str, bool]]:
    return {name: (node.state, node.awaited) for name, node in status.nodes.items()}
