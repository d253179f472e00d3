"""A simulated network that publishes, beside an account of what became of each reading."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from beliefmesh.api.options import START_SIMULATION, checked
from beliefmesh.api.simulate import prepare
from beliefmesh.logs import packets
from beliefmesh.simulator import Hardware, LiveSimulation
from beliefmesh.sites.site import Site
from beliefmesh_core.packets import READING


class Arrival(NamedTuple):
    at_s: float
    gateway: str
    packet: packets.Packet


class Publishing(LiveSimulation):
    """Takes the options of `start_simulation`."""

    def __init__(self, site: Any, **options: Any) -> None:
        options = checked(START_SIMULATION, options)
        super().__init__(prepare(site, options), Hardware.of(options))
        self.arrivals: dict[tuple[int, int], Arrival] = {}
        """The first of each reading, by its node's index and the application's number for it."""
        self.statuses: list[Arrival] = []
        self.copies: Counter[tuple[int, int]] = Counter()
        """How many readings the host would take each for."""
        self._identities: set[tuple[bytes, int]] = set()

    def collected(self, node: int, line: bytes) -> None:
        offer = packets.read_line(line)
        if not isinstance(offer, packets.Offer):
            return
        packet = offer.packet
        arrival = Arrival(self.now, self.plan.names[node], packet)
        if packet.kind != READING:
            self.statuses.append(arrival)
        elif (packet.stamp, packet.number) not in self._identities:
            self._identities.add((packet.stamp, packet.number))
            key = self.plan.macs.index(packet.origin), int(packet.data.split()[1])
            self.arrivals.setdefault(key, arrival)
            self.copies[key] += 1

    def drain(self, seconds: float = 30) -> None:
        """Publish no more, and give what is under way time to arrive."""
        self.traffic.until_s = self.now
        self.run_for(seconds)

    def lost(self) -> list[tuple[int, int]]:
        """The readings that `publish` accepted, and that have not arrived."""
        nodes = range(len(self.boards))
        accepted = ((node, number) for node in nodes for number in self.traffic.accepted(node))
        return [key for key in accepted if key not in self.arrivals]

    def twice(self) -> int:
        return sum(self.copies.values()) - len(self.copies)

    def latency_s(self, percentile: float = 95) -> float:
        ages = [arrival.packet.age_ms for arrival in self.arrivals.values()]
        return float(np.percentile(ages, percentile)) / 1000

    def hops(self) -> dict[str, int | None]:
        running = self.running().items()
        return {name: station.uplink.hops() for name, station in running if station.uplink}

    def parents(self) -> dict[str, str]:
        relays = {name: s.node.relay for name, s in self.running().items() if s.node.relay}
        return {
            name: self._names[relay.table.macs[relay.routes.parent]]
            for name, relay in relays.items()
            if relay.routes.parent >= 0
        }

    def busiest_relay(self) -> str:
        """The node, other than a gateway, that the most routes pass through."""
        parents, load = self.parents(), Counter[str]()
        for name in parents:
            while (name := parents[name]) in parents:
                load[name] += 1
        return load.most_common(1)[0][0]


def corner(site: Site, sign: int = 1) -> str:
    """The node nearest to the lower left corner, or with -1 to the upper right."""
    assert site.positions is not None
    return site.instance.names[int((sign * site.positions.sum(axis=1)).argmin())]
