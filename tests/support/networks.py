"""Small sites, and simulations of them to look into."""

import numpy as np

from beliefmesh.plan import make_plan
from beliefmesh.scenario import Scenario
from beliefmesh.simulator import LiveSimulation
from beliefmesh.sites.site import Reception, Site, Trace
from beliefmesh_core import frames
from beliefmesh_core.tags import Tagger
from beliefmesh_reference.instance import Instance

SETTLE_S = 12


class Numbered(LiveSimulation):
    """The live simulation, with nodes by their number in the site and weights in fixed point."""

    def __init__(self, site, scenario, hardware=None):
        super().__init__(make_plan(site, scenario), hardware)
        self.node_of = {mac: node for node, mac in enumerate(self.plan.macs)}
        self._number = site.instance.index

    changes = property(lambda self: self.progress.changes)
    changed_at = property(lambda self: self.progress.last_change_s)
    all_on_at = property(lambda self: self.progress.last_boot_s)

    def fault(self, kind, node):
        super().fault(kind, self.plan.names[node])

    def stations(self):
        return {self._number[name]: station for name, station in self.running().items()}

    def links(self):
        return self._numbered(super().links())

    def bridges(self):
        return self._numbered(super().bridges())

    def centers(self):
        centers = super().centers().items()
        return {self._number[name]: self._number.get(center) for name, center in centers}

    def weights(self):
        """What each node holds each of its usable links to a running node to weigh."""
        running = self.running()
        return {
            (self._number[name], self._number[other]): round(weight * self.plan.weight_scale)
            for name in running
            for other, weight in self.node(name).weights.items()
            if other in running
        }

    def _numbered(self, pairs):
        return {tuple(sorted(map(self._number.get, pair))) for pair in pairs}


def site_of(count, weights, center_costs=None):
    """Nodes 0 to count - 1 with these links, each costing the reciprocal of its weight."""
    edges = np.array(list(weights), dtype=np.int64).reshape(-1, 2)
    values = np.array(list(weights.values()), dtype=float)
    opening = np.array(center_costs or [1.0] * count, dtype=float)
    names = tuple(str(node) for node in range(count))
    return Site("test", Instance(names, edges, values, 1 / np.maximum(values, 0.01), opening))


def star(leaves, hub_cost=0.0):
    weights = {(0, leaf): 10.0 + leaf for leaf in range(1, leaves + 1)}
    return site_of(leaves + 1, weights, [hub_cost] + [10.0] * leaves)


def radio_site(count, rssi, one_way=()):
    """A trace in which each pair of `rssi` hears each other, and each of `one_way` does not."""
    mean = {pair: Reception(-60.0, 1.0) for pair in one_way}
    for (a, b), level in rssi.items():
        mean[a, b] = mean[b, a] = Reception(level, 1.0)
    edges = np.array(list(rssi), dtype=np.int64).reshape(-1, 2)
    return Site("radio", Instance(tuple(map(str, range(count))), edges), trace=Trace(mean))


def settled(site, hardware=None, kind=Numbered, **options):
    network = kind(site, Scenario(**{"log": "sparse", **options}), hardware)
    network.run_until(SETTLE_S)
    assert network.problems() == []
    return network


class Overheard(Numbered):
    """Keeps every frame that node 0 is handed, and every line that any node logs."""

    def __init__(self, *arguments):
        self.frames, self.lines = [], []
        super().__init__(*arguments)

    def log(self, node, line):
        self.lines.append((node, line))
        return super().log(node, line)

    def _deliver(self, node, mac, frame, rssi):
        if node == 0:
            self.frames.append((mac, frame))
        super()._deliver(node, mac, frame, rssi)


def records(network, kind):
    """The fields of each record of this kind that an `Overheard` network has logged."""
    lines = (line.split() for _, line in network.lines)
    return [line[5:-1] for line in lines if line[4] == kind]


def sealed(key, mac, kind, network, boot, sequence, body=b"", to=b""):
    payload = frames.header(kind, network, boot, sequence) + body
    return payload + Tagger(key).tag(mac, to, payload)


def send(network, node, to, data):
    """As that node's application would. Returns the message's ticket."""
    board = network.boards[node]
    ticket = board.station.send(board.clock(), to, data)
    board.reschedule()
    return ticket
