"""A simulation that can be asked at any moment what the nodes hold, without a run folder."""

import numpy as np

from beliefmesh.plan import Plan, make_plan
from beliefmesh.scenario import Fault, FaultKind, Scenario
from beliefmesh.simulator import Hardware, Simulation
from beliefmesh.sites import site_from_positions
from beliefmesh.sites.site import Site
from beliefmesh_node.station import Station
from beliefmesh_reference.generate import PAPER_NODES, PAPER_RADIUS, random_site

Pair = tuple[int, int]


def paper_site(seed: int, nodes: int = PAPER_NODES) -> Site:
    instance, positions = random_site(nodes, seed)
    return site_from_positions("paper", instance.names, positions, radius=PAPER_RADIUS)


def grid_site(side: int = 10) -> Site:
    positions = np.array([(x, y) for x in range(side) for y in range(side)], dtype=float)
    return site_from_positions("grid", [str(n) for n in range(side**2)], positions, radius=1.5)


class Watched(Simulation):
    """Nodes are numbers here, in the order of the site."""

    def __init__(self, site: Site, scenario: Scenario, hardware: Hardware | None = None) -> None:
        plan: Plan = make_plan(site, scenario)
        super().__init__(plan, hardware)
        self.node_of = {mac: node for node, mac in enumerate(plan.macs)}
        self.changes = 0
        self.changed_at = 0.0
        self.all_on_at = 0.0
        self._seen: dict[int, object] = {}

    def log(self, node: int, line: str) -> bool:
        station = self.boards[node].station
        if station and " hold " in line and station.held != self._seen[node]:
            self._seen[node] = station.held
            self.changes += 1
            self.changed_at = self.events.now
        return True

    def started(self, node: int) -> None:
        self._seen[node] = self.stations()[node].held
        self.all_on_at = self.events.now

    def run_for(self, seconds: float) -> None:
        self.run_until(self.events.now + seconds)

    def fault(self, kind: FaultKind, node: int) -> None:
        self.apply(Fault(self.events.now, kind, self.plan.names[node]))

    def stations(self) -> dict[int, Station]:
        return {node: board.station for node, board in enumerate(self.boards) if board.station}

    def counted(self, counter: str) -> int:
        return sum(station.counters[counter] for station in self.stations().values())

    def links(self) -> set[Pair]:
        return {(a, b) for a, b in self._ends(0) if a < b}

    def bridges(self) -> set[Pair]:
        return {(a, b) for a, b in self._ends(3) if a < b}

    def centers(self) -> dict[int, int | None]:
        return {n: self.node_of.get(s.held[1] or b"") for n, s in self.stations().items()}

    def weights(self) -> dict[Pair, int]:
        """What each node holds each of its usable links to a running node to weigh."""
        stations = self.stations()
        return {
            (node, other): table.weight[slot]
            for node, station in stations.items()
            for table in [station.node.table]
            for slot in table.active
            if (other := self.node_of[table.macs[slot]]) in stations
        }

    def problems(self) -> list[str]:
        """All that the two ends of anything disagree on, and each node over b or with no center."""
        found = []
        for what, ends in (("link", self._ends(0)), ("bridge", self._ends(3))):
            found += [f"one-sided {what} {a}-{b}" for a, b in ends if (b, a) not in ends]
        weights, centers = self.weights(), self.centers()
        found += [f"weight {a}-{b}" for (a, b), w in weights.items() if weights.get((b, a)) != w]
        for node, station in self.stations().items():
            if len(station.held[0]) > self.plan.scenario.b:
                found.append(f"{node} is over b")
            center = centers[node]
            if self.plan.centers and (center is None or centers.get(center) != center):
                found.append(f"{node} has no center")
        joined = {(center, node) for node, center in centers.items() if center not in (node, None)}
        return found + [f"membership {c}-{m}" for c, m in joined ^ self._ends(2)]

    def _ends(self, part: int) -> set[Pair]:
        return {
            (node, self.node_of[mac])
            for node, station in self.stations().items()
            for mac in (station.held[0], (), station.held[2], station.held[3])[part]
        }
