"""Other ways to choose links and centers, on the same sites and the same simulated radio.

The two rivals for links keep the node's handshake, claims and pacing, and replace only the method.
"""

import statistics
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial

import beliefmesh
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
from beliefmesh_reference import baselines, exact
from beliefmesh_reference.instance import Instance
from tools.bench.trials import (
    BOTH_WEIGHTS,
    LOSS,
    SETTLED_BY_S,
    each,
    rated_links,
    seeds_option,
    spread,
)
from tools.sites import paper_site
from tools.tables import markdown_table

_LEACH_SHARES = (0.05, 0.1, 0.2, 0.3, 0.4)  # 0.05 is the usual one


class _GreedyLinks(Links):
    """Asks for the heaviest links that would have it, which ends in the greedy matching."""

    def follow_beliefs(self) -> None:
        pass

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
    def sweep(self, now: int) -> list[int]:
        self.sweeps = 1
        super().sweep(now)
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
        slot = super().receive(
            now, mac, payload[: frames.HEADER] + bytes(9), rssi
        )  # no link numbers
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
    method: str, b: int, weights: Weights, seed: int, nodes: int = 100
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

    scenario = Scenario(task="links", b=b, weights=weights, loss=LOSS, seed=seed, log="sparse")
    network = Rival(make_plan(paper_site(seed, nodes), scenario))
    network.run_until(SETTLED_BY_S)
    if problems := network.problems():
        raise RuntimeError(f"{method}, seed {seed}: {problems}")
    agreed = rated_links(network)
    instance = Instance.from_arrays(
        [(int(one), int(other)) for one, other in agreed],
        weights=list(agreed.values()),
        names=range(nodes),
    )
    optimum = exact.solve_links(instance, b).value
    return (
        100 * sum(agreed[pair] for pair in network.links()) / optimum,
        network.progress.last_change_s - network.progress.last_boot_s,
        network.bytes_by_last_change / nodes,
    )


def links_table(seeds: range) -> str:
    rows = []
    for label, b, weights in BOTH_WEIGHTS:
        for method in METHODS:
            value, settled, sent = zip(
                *each(partial(form_links, method, b, weights), seeds), strict=True
            )
            rows.append(
                [
                    label,
                    method,
                    spread(value, ".3f", min),
                    spread(settled, ".1f"),
                    spread(sent, ",.0f"),
                ]
            )
    header = ["weights", "method", "% of optimum", "settled, s", "bytes on air from a node"]
    return markdown_table(header, rows)


def _degrees(edges: Sequence[Sequence[str]]) -> Counter[str]:
    return Counter(name for pair in edges for name in pair)


def central_trial(seed: int) -> dict[str, float]:
    site, b = paper_site(seed), 5
    result = beliefmesh.simulate(site, b=b, loss=LOSS, seed=seed, log="sparse")
    assert result.links and result.links.edges and result.centers
    assert result.centers.value and result.centers.optimum
    ours = _degrees(result.links.edges)
    nearest = _degrees(baselines.nearest_neighbors(site.instance, b).edges)
    return {
        "largest degree at b = 5, beliefmesh": max(ours.values()),
        "largest degree, 5 nearest neighbors": max(nearest.values()),
        "nodes over 5 links with 5 nearest neighbors, %": sum(n > b for n in nearest.values()),
        "centers × optimum, beliefmesh": result.centers.value / result.centers.optimum,
    } | {
        f"centers × optimum, LEACH-style with {share:.0%} elected": statistics.fmean(
            baselines.leach_centers(site.instance, share, draw).value for draw in range(10)
        )
        / result.centers.optimum
        for share in _LEACH_SHARES
    }


def main(arguments: Sequence[str] | None = None) -> None:
    seeds = seeds_option(__doc__, arguments)
    print(links_table(seeds), end="\n\n", flush=True)
    found = each(central_trial, seeds)
    rows = [[label, spread((one[label] for one in found), ".5g")] for label in found[0]]
    print(markdown_table(["measure", "mean (worst)"], rows))


if __name__ == "__main__":
    main()
