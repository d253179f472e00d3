"""What a settled simulated network sends, and whether it stays as it is, for an hour."""

from collections.abc import Sequence
from functools import partial

from beliefmesh.scenario import Weights
from tools.bench.trials import (
    BOTH_WEIGHTS,
    Case,
    Rows,
    each,
    paper_network,
    print_cases,
    spread,
)

_FROM_S = 120  # first ratings are provisional, and are corrected by then
_HOUR_S = 3600


def hour(b: int, weights: Weights, seed: int) -> tuple[float, int]:
    """Frames a second from each node, and how often any node changed what it holds."""
    network = paper_network(seed, b, weights)
    network.run_until(_FROM_S)
    sent, changes = network.counted("sent"), network.progress.changes
    network.run_for(_HOUR_S)
    rate = (network.counted("sent") - sent) / len(network.boards) / _HOUR_S
    return rate, network.progress.changes - changes


def rows(label: str, b: int, weights: Weights, seeds: range) -> Rows:
    rates, changes = zip(*each(partial(hour, b, weights), seeds), strict=True)
    yield label, spread(rates, ".2f"), f"{changes.count(0)} of {len(seeds)}", sum(changes)


def main(arguments: Sequence[str] | None = None) -> None:
    header = ["weights", "frames a second from a node", "hours with no change", "changes in all"]
    cases: dict[str, Case] = {
        weights: Case(partial(rows, label, b, weights), 20) for label, b, weights in BOTH_WEIGHTS
    }
    print_cases(__doc__, header, cases, arguments)


if __name__ == "__main__":
    main()
