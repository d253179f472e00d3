"""Two other ways to choose links, on the simulated radio.

They keep the node's handshake, claims and pacing, and replace only the method.
"""

from collections.abc import Callable

from beliefmesh.plan import make_plan
from beliefmesh.scenario import Scenario, Weights
from beliefmesh.simulator import LiveSimulation
from beliefmesh.simulator.air import OVERHEAD_BYTES
from beliefmesh_core import frames
from beliefmesh_core.frames import ASK, WANT
from beliefmesh_node.choices import Choices
from beliefmesh_node.links import Links
from beliefmesh_node.node import Node
from beliefmesh_node.station import Station
from beliefmesh_reference import exact
from tools.sites import paper_site


class _GreedyLinks(Links):
    """Asks for the heaviest links that would have it, which ends in the greedy matching."""

    def follow_beliefs(self) -> None:
        pass

    def reconsider(self) -> bool:
        return False

    def improve(self) -> bool:
        table = self.table
        willing = [
            slot
            for slot in table.ready
            if table.heard[slot] & WANT or table.weight[slot] > self.price[slot]
        ]
        willing.sort(key=lambda slot: (table.weight[slot], table.heard[slot] & WANT), reverse=True)
        for slot in table.active:
            if slot not in willing[: self.b]:
                self._drop(slot)
            elif not table.said[slot] & WANT:
                table.said[slot] |= WANT | ASK
        return False


class _NoBeliefs(Choices):
    def sweep(self, now: int, lingering: bool) -> list[int]:
        self.sweeps, self.rethinking = 1, 0
        super().sweep(now, lingering)
        return []


def _greedy(node: Node) -> None:
    assert node.choices.links
    node.choices.__class__, node.choices.links.__class__ = _NoBeliefs, _GreedyLinks


class _PerNeighborNode(Node):
    """Sends each neighbor's own message, all in one broadcast, which is the cheapest way to."""

    def _payload(self, kind: int, body: bytes) -> bytes:
        assert self.choices.links
        if kind == frames.BELIEF:
            body = frames.belief(list(self.choices.links.rule.outbox))
        return super()._payload(kind, body)

    def receive(self, now: int, mac: bytes, payload: bytes, rssi: int) -> int:
        if payload[1] != frames.BELIEF:
            return super().receive(now, mac, payload, rssi)
        slot = super().receive(now, mac, payload[: frames.HEADER] + bytes(6), rssi)
        if slot >= 0 and self.table.is_active(slot) and self.choices.links:
            at = frames.HEADER + 3 * self.roster.survey.their_slot[slot]
            self.choices.links.rule.inbox[slot] = int.from_bytes(payload[at : at + 3], signed=True)
        return slot


def _per_neighbor(node: Node) -> None:
    node.__class__ = _PerNeighborNode


METHODS: dict[str, Callable[[Node], None]] = {
    "beliefmesh": lambda node: None,
    "per-neighbor max-product": _per_neighbor,
    "distributed greedy": _greedy,
}


def form_links(
    method: str, b: int, weights: Weights, seed: int, nodes: int = 100, *, loss: float, end_s: float
) -> tuple[float, float, float]:
    """Percent of the optimum, seconds to settle, and bytes from each node until then."""

    class Rival(LiveSimulation):
        bytes_by_last_change = 0

        def make_station(
            self, node: int, write: Callable[[str], bool], cause: str, boot: int, now: int
        ) -> Station:
            station = super().make_station(node, write, cause, boot, now)
            METHODS[method](station.node)
            return station

        def log(self, node: int, line: str) -> bool:
            changes = self.progress.changes
            super().log(node, line)
            if self.progress.changes != changes:
                self.bytes_by_last_change = self.counted("bytes") + OVERHEAD_BYTES * self.counted(
                    "sent"
                )
            return True

    scenario = Scenario(task="links", b=b, weights=weights, loss=loss, seed=seed, log="sparse")
    network = Rival(make_plan(paper_site(seed, nodes), scenario))
    network.run_until(end_s)
    if problems := network.problems():
        raise RuntimeError(f"{method}, seed {seed}: {problems}")
    instance = network.agreed()
    held = sum(instance.require_weights()[instance.link(*pair)] for pair in network.links())
    return (
        100 * float(held) / exact.solve_links(instance, b).value,
        network.progress.last_change_s - network.progress.last_boot_s,
        network.bytes_by_last_change / nodes,
    )
