"""What the benchmarks on the simulator share: their options, seeds in parallel, and figures."""

import argparse
import os
import statistics
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any, TypeVar

import beliefmesh
from beliefmesh.scenario import Weights
from beliefmesh.simulator import LiveSimulation
from beliefmesh.simulator.live import Pair
from beliefmesh.sweeps.workers import Cores, Failure
from tools.sites import paper_site

LOSS = 0.1
SETTLED_BY_S = 15.0  # well past what any benchmark has measured
BOTH_WEIGHTS: tuple[tuple[str, int, Weights], ...] = (
    ("d⁻², b = 5", 5, "given"),
    ("measured, b = 3", 3, "measured"),
)

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def seeds_option(description: str | None, arguments: Sequence[str] | None) -> range:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--seeds", type=int, default=20, help="runs for each row (default: 20)")
    count = parser.parse_args(arguments).seeds
    if count < 1:
        parser.error("--seeds must be at least 1")
    return range(count)


def dataset(name: str) -> Path:
    folder = os.environ.get("BELIEFMESH_DATASETS")
    if not folder or not Path(folder, name).exists():
        raise SystemExit(f"set BELIEFMESH_DATASETS to a folder that holds {name}")
    return Path(folder, name)


def each(trial: Callable[[Item], Outcome], items: Iterable[Item]) -> list[Outcome]:
    """`trial` of each item, on all cores. Each works on its own copy of what `trial` refers to."""
    outcomes = {}
    with closing(Cores().run([(trial, item) for item in items])) as ended:
        for index, outcome in ended:
            if isinstance(outcome, Failure):
                raise RuntimeError(f"trial {index}: {outcome.cause}\n{outcome.traceback}")
            outcomes[index] = outcome
    return [outcomes[index] for index in sorted(outcomes)]


def paper_network(seed: int, b: int, weights: Weights, **options: Any) -> LiveSimulation:
    """One of the paper's sites on a lossy radio, at second 0."""
    return beliefmesh.start_simulation(
        paper_site(seed), b=b, weights=weights, loss=LOSS, seed=seed, log="sparse", **options
    )


def largest_center(network: LiveSimulation) -> str:
    return Counter(filter(None, network.centers().values())).most_common(1)[0][0]


def rated_links(network: LiveSimulation) -> dict[Pair, float]:
    """The weight of each usable link between running nodes, in the order of `links()`."""
    index = {name: number for number, name in enumerate(network.running())}
    return {
        (name, other): weight
        for name in index
        if (state := network.node(name))
        for other, weight in state.weights.items()
        if index.get(other, -1) > index[name]
    }


def spread(
    values: Iterable[float | None], form: str, worst: Callable[[list[float]], float] = max
) -> str:
    """The mean, and the worst in brackets."""
    known = [value for value in values if value is not None]
    return f"{statistics.fmean(known):{form}} ({worst(known):{form}})" if known else ""
