"""How `--connect` joins the pieces of simulated networks, before and after a bridge's end dies."""

import random
from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

import networkx as nx

from beliefmesh.scenario import Weights
from beliefmesh.simulator import LiveSimulation
from beliefmesh.simulator.live import Pair
from beliefmesh.verdict.answer import linked_names
from tools.bench.trials import each, how_many, paper_network, seeds_option, spread
from tools.scenarios import WEIGHTS
from tools.tables import markdown_table

_WAIT_S = 30


class Joining(NamedTuple):
    joined: bool
    """Valid, and in as many components as the radio graph."""
    bridges: int
    fewest: int
    share_of_best: float | None
    """Of the weight of the heaviest set of bridges that would do."""
    took_s: float


def rated_links(network: LiveSimulation) -> dict[Pair, float]:
    """The weight of each link that both ends rate."""
    agreed = network.agreed()
    return dict(zip(linked_names(agreed), agreed.require_weights().tolist(), strict=True))


def look(network: LiveSimulation, since_s: float) -> Joining:
    def graph(pairs: Iterable[Pair]) -> nx.Graph:
        made = nx.Graph(list(pairs))
        made.add_nodes_from(network.running())
        return made

    weights, links, bridges = rated_links(network), network.links(), network.bridges()
    radio = graph(weights)
    for pair, weight in weights.items():
        radio.edges[pair]["weight"] = float("inf") if pair in links else weight
    best = [
        w for *_, w in nx.maximum_spanning_tree(radio).edges(data="weight") if w != float("inf")
    ]
    pieces = nx.number_connected_components
    joined = not network.problems() and pieces(graph(links | bridges)) == pieces(radio)
    share = sum(weights.get(pair, 0) for pair in bridges) / sum(best) if best else None
    return Joining(joined, len(bridges), len(best), share, network.progress.last_change_s - since_s)


def trial(b: int, weights: Weights, seed: int) -> tuple[Joining, Joining | None]:
    network = paper_network(seed, b, weights, connect=True)
    network.run_until(_WAIT_S)
    formed = look(network, network.progress.last_boot_s)
    ends = sorted(
        {node for pair in network.bridges() for node in pair}, key=network.plan.names.index
    )
    if not ends:
        return formed, None
    network.fault("kill", random.Random(seed).choice(ends))
    network.run_for(_WAIT_S)
    return formed, look(network, _WAIT_S)


def row(label: str, found: list[Joining]) -> list[str]:
    return [
        label,
        how_many(one.joined for one in found),
        spread((one.bridges for one in found), ".1f"),
        spread((one.bridges / one.fewest for one in found if one.fewest), ".2f"),
        spread((one.share_of_best and 100 * one.share_of_best for one in found), ".1f", min),
        spread((one.took_s for one in found), ".1f"),
    ]


def main(arguments: Sequence[str] | None = None) -> None:
    seeds = seeds_option(__doc__, arguments)
    rows = []
    for weights in WEIGHTS:
        for b in (2, 3):
            formed, healed = zip(*each(partial(trial, b, weights), seeds), strict=True)
            rows.append(row(f"{weights}, b = {b}", list(formed)))
            rows.append(row("after a bridge's end dies", list(filter(None, healed))))
    header = ["weights", "joined", "bridges", "× the fewest", "% of the best weight", "settled, s"]
    print(markdown_table(header, rows))


if __name__ == "__main__":
    main()
