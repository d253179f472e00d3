"""A simulation to step through: run it forward, look at its nodes, and apply faults."""

import math
from collections.abc import Callable
from typing import NamedTuple, Self, TypeVar

from beliefmesh.errors import InputError
from beliefmesh.logs import fields
from beliefmesh.options import Option
from beliefmesh.plan import Plan, spelled
from beliefmesh.runs.progress import FOLLOWED, Progress
from beliefmesh.scenario import Fault, FaultKind, Jam
from beliefmesh.simulator.hardware import Hardware
from beliefmesh.simulator.simulation import Simulation
from beliefmesh.verdict.agreed import Agreed, agreed_instance
from beliefmesh.verdict.answer import UNRATED, Answer, center_violations, link_violations, pairs
from beliefmesh_core import records
from beliefmesh_node.journal import view_fields
from beliefmesh_node.sleep_state import SleepState
from beliefmesh_node.station import Station
from beliefmesh_reference.instance import Instance

_STEP_S = 0.25  # between looks at the progress

Pair = tuple[str, str]
Value = TypeVar("Value")


class NodeState(NamedTuple):
    links: list[str]
    bridges: list[str]
    center: str | None
    members: list[str]
    weights: dict[str, float]
    """Of its usable links, by neighbor, in the site's units."""
    counters: dict[str, int]


class LiveSimulation(Simulation):
    """Nodes go by their names, and times are seconds from the start. Looking changes nothing."""

    def __init__(self, plan: Plan, hardware: Hardware | None = None) -> None:
        super().__init__(plan, hardware)
        self.progress = Progress(plan)
        self.closed = False
        self._macs = dict(zip(plan.names, plan.macs, strict=True))
        self._names = dict(zip(plan.macs, plan.names, strict=True))

    @property
    def now(self) -> float:
        return self.events.now

    def run_until(self, end_s: float) -> None:
        self._require_open()
        if not self.now <= (end_s := _seconds(end_s)) < math.inf:
            raise InputError(f"cannot run until {end_s:g} s: the simulation is at {self.now:g} s")
        super().run_until(end_s)

    def run_for(self, seconds: float) -> None:
        self.run_until(self.now + _seconds(seconds))

    def settle(self, show: Callable[[str], object] | None = None) -> None:
        """Run to where `simulate` ends: until nothing changes any more, or to the duration."""
        while not self.progress.finished(self.now):
            self.run_until(min(self.now + _STEP_S, self.plan.scenario.duration_s or math.inf))
            if show:
                show(self.progress.line(self.now))

    def fault(self, kind: FaultKind, name: str) -> None:
        """Now `kill` or `reboot` a node, or let one `join` again."""
        self._require_open()
        self.apply(Fault(self.now, kind, self._spelled(name)))

    def jam(self, seconds: float, name: str | None = None) -> Jam:
        """From now, for so long, that node or every node neither hears nor is heard."""
        self._require_open()
        jam = Jam(self.now, _seconds(seconds), None if name is None else self._spelled(name))
        self.channel.jams.add(jam)
        self.progress.add_fault(jam.end_s)
        return jam

    def node(self, name: str) -> NodeState | None:
        """What a node holds and knows now, or None while its board is off."""
        station, held = self.running().get(name := self._spelled(name)), self.answer()
        if name not in held.assignment:
            return None
        scale = self.plan.weight_scale
        neighbors = self._view(station).neighbors.values() if station else ()
        return NodeState(
            held.links[name],
            held.bridges[name],
            held.assignment[name],
            held.members[name],
            {self._names[each.mac]: each.weight / scale for each in neighbors},
            dict(station.counters) if station else {"wakes": self.sleeping()[name].wakes},
        )

    def links(self) -> set[Pair]:
        """Each link that either end holds, with its ends in the order of the site."""
        return set(pairs(self.answer().links))

    def bridges(self) -> set[Pair]:
        return set(pairs(self.answer().bridges))

    def centers(self) -> dict[str, str | None]:
        """The center of each running node."""
        return self.answer().assignment

    def answer(self) -> Answer:
        """What each running or sleeping node holds."""
        holds = {name: fields.Hold(*station.held) for name, station in self.running().items()}
        for name, state in self.sleeping().items():
            holds[name] = fields.Hold(center=state.center if state.center in self._names else None)
        return Answer.of(self._names.__getitem__, self._in_order(holds), self.plan.batteries)

    def agreed(self) -> Instance:
        """The running nodes, with the links that both ends rate and the numbers that they hold."""
        return self._agreed(self._views()).instance

    def disputes(self) -> dict[Pair, str]:
        """For each link whose ends hold different numbers, a sentence that says how."""
        return self._agreed(self._views()).disputes

    def counted(self, counter: str) -> int:
        """The sum over the running nodes of a counter, such as `sent`."""
        kept = [station.counters for station in self.running().values()]
        if kept and not any(counter in counters for counters in kept):
            raise InputError(f"{counter!r} is no counter: there are {', '.join(kept[0])}")
        return sum(counters.get(counter, 0) for counters in kept)

    def problems(self) -> list[str]:
        """Each rule of `verify` that the nodes break now, and each link whose ends disagree."""
        plan, answer, views = self.plan, self.answer(), self._views()
        instance, disputes = self._agreed(views)
        broken = [*link_violations(instance, plan.scenario.b, answer, UNRATED, plan.batteries)]
        broken += center_violations(instance, answer, UNRATED) if plan.centers else []
        one_sided = [
            f"{name} rates its link to {other}, but {other} does not"
            for name, view in views.items()
            for other in map(self._names.__getitem__, view.neighbors)
            if other in views and instance.link(name, other) is None
        ]
        return [*(violation.message for violation in broken), *disputes.values(), *one_sided]

    def running(self) -> dict[str, Station]:
        """The firmware of each node that is on."""
        boards = zip(self.plan.names, self.boards, strict=True)
        return {name: board.station for name, board in boards if board.station}

    def sleeping(self) -> dict[str, SleepState]:
        """What each battery node whose cold start is over carries through its sleeps."""
        states = ((self.plan.names[node], board.state) for node, board in self.sleepers.items())
        return {name: state for name, state in states if state}

    def close(self) -> None:
        """Switch all boards off for good. Leaving a `with` block does this."""
        self.closed = True
        for board in self.boards:
            board.power_off()
        for sleeper in self.sleepers.values():
            sleeper.power_off()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def apply(self, fault: Fault) -> None:
        self.progress.add_fault(self.now)
        super().apply(fault)

    def log(self, node: int, line: str) -> bool:
        kind = line.split(" ", 5)[4]  # far cheaper than decoding every line
        if kind in FOLLOWED and (record := records.decode(line)):
            self.progress.add(self.plan.names[node], self.now, *record[3:])
        return True

    def _require_open(self) -> None:
        if self.closed:
            raise InputError(f"the simulation was closed at {self.now:g} s")

    def _agreed(self, views: dict[str, fields.View]) -> Agreed:
        plan = self.plan
        return agreed_instance(views, self._macs, plan, True, plan.centers, plan.batteries)

    def _views(self) -> dict[str, fields.View]:
        views = {name: self._view(station) for name, station in self.running().items()}
        return self._in_order(views | {name: fields.View(None, {}) for name in self.sleeping()})

    def _in_order(self, by_name: dict[str, Value]) -> dict[str, Value]:
        return {name: by_name[name] for name in self.plan.names if name in by_name}

    def _spelled(self, name: str) -> str:
        return spelled(self.plan.site, str(name), str(name))

    def _view(self, station: Station) -> fields.View:
        return fields.view(view_fields(station.node))


def _seconds(value: object) -> float:
    try:
        return float(Option(kind=float).read(value))
    except ValueError:
        raise InputError(f"{value!r:.60} is not a number of seconds") from None
