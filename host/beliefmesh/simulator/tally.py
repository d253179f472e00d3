"""The delivery of simulated readings. Unlike a host, it also knows what a node published last."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

from beliefmesh.result import Delivery
from beliefmesh.runs.readings import Reading
from beliefmesh.runs.status import SiteStatus
from beliefmesh.simulator.traffic import Traffic, reading

_COUNTS = ("published", "arrived", "twice", "lost")


class Tally:
    def __init__(self, names: Sequence[str], traffic: Traffic) -> None:
        self._names, self._traffic = names, traffic
        self._copies: dict[str, Counter[str]] = defaultdict(Counter)

    def add(self, arrival: Reading) -> None:
        self._copies[arrival.sender][arrival.hex] += 1

    def applied_to(self, status: SiteStatus) -> SiteStatus:
        nodes = dict(status.nodes)
        for index, name in enumerate(self._names):
            copies = self._copies[name]
            lost = sum(reading(each).hex() not in copies for each in self._traffic.accepted(index))
            delivery = Delivery(
                published=len(copies) + lost,
                arrived=len(copies),
                twice=copies.total() - len(copies),
                lost=lost,
                latency_s=nodes[name].delivery.latency_s,
            )
            nodes[name] = replace(nodes[name], delivery=delivery)
        sums = {key: sum(getattr(node.delivery, key) for node in nodes.values()) for key in _COUNTS}
        return replace(status, nodes=nodes, delivery=replace(status.delivery, **sums))
