"""What a settled simulated network sends, and whether it stays as it is, for an hour."""

from collections.abc import Sequence
from functools import partial

from beliefmesh.scenario import Weights
from tools.bench.trials import (
    BOTH_WEIGHTS,
    SETTLED_BY_S,
    each,
    paper_network,
    seeds_option,
    spread,
)
from tools.tables import markdown_table

_HOUR_S = 3600


def hour(b: int, weights: Weights, seed: int) -> tuple[float, int]:
    """Frames a second from each node, and how often any node changed what it holds."""
    network = paper_network(seed, b, weights)
    network.run_until(SETTLED_BY_S)
    sent, changes = network.counted("sent"), network.progress.changes
    network.run_for(_HOUR_S)
    rate = (network.counted("sent") - sent) / len(network.boards) / _HOUR_S
    return rate, network.progress.changes - changes


def main(arguments: Sequence[str] | None = None) -> None:
    seeds = seeds_option(__doc__, arguments)
    rows = []
    for label, b, weights in BOTH_WEIGHTS:
        rates, changes = zip(*each(partial(hour, b, weights), seeds), strict=True)
        rows.append(
            [label, spread(rates, ".2f"), f"{changes.count(0)} of {len(seeds)}", sum(changes)]
        )
    header = ["weights", "frames a second from a node", "hours with no change", "changes in all"]
    print(markdown_table(header, rows))


if __name__ == "__main__":
    main()
