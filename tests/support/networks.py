"""Small sites, and simulations of them to look into."""

import numpy as np

from beliefmesh.scenario import Scenario
from beliefmesh.sites.site import Reception, Site, Trace
from beliefmesh_core import frames
from beliefmesh_core.tags import Tagger
from beliefmesh_reference.instance import Instance
from tools.bench.watched import Watched

SETTLE_S = 12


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


def settled(site, hardware=None, kind=Watched, **options):
    network = kind(site, Scenario(**{"log": "sparse", **options}), hardware)
    network.run_until(SETTLE_S)
    assert network.problems() == []
    return network


class Overheard(Watched):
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


def sealed(key, mac, kind, network, boot, sequence, body=b"", to=b""):
    payload = frames.header(kind, network, boot, sequence) + body
    return payload + Tagger(key).tag(mac, to, payload)
