"""Desktop max-product beside HiGHS, NetworkX and scikit-learn, on the same instances.

Times are CPU seconds. Ours run from an `Instance` to a valid answer with names. A peer is timed for
its solving call alone, with its input ready.
"""

import argparse
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from statistics import fmean, median
from typing import TypeVar

import networkx as nx
import numpy as np
from scipy import optimize
from sklearn.cluster import affinity_propagation
from sklearn.exceptions import ConvergenceWarning

from beliefmesh_reference.generate import random_site
from beliefmesh_reference.instance import Instance
from beliefmesh_reference.max_product import find_centers, find_links
from beliefmesh_reference.programs import links_program
from beliefmesh_reference.rounding import cover, join_nearest
from tools.tables import markdown_table

# Chosen on seeds from 100 up, which the benchmark does not use. More passes gain little.
PASSES = 30
HIGHS_SECONDS = 120
_REPEATS = 3  # of our runs, which are short enough for one stall to matter

T = TypeVar("T")
Row = list[str]


@dataclass(frozen=True)
class Timed:
    """One solver's result on one site."""

    seconds: float
    value: float
    stopped: bool = False
    """It hit its limit. For HiGHS, `value` is then its upper bound, which is the harder test."""


def timed(call: Callable[[], T]) -> tuple[float, T]:
    start = time.process_time()
    result = call()
    return time.process_time() - start, result


def ours(site: Instance, b: int | None) -> Timed:
    """Links with this b, or centers for None."""
    runs = [timed(partial(_solve, site, b)) for _ in range(_REPEATS)]
    return Timed(median(seconds for seconds, _ in runs), runs[0][1])


def _solve(site: Instance, b: int | None) -> float:
    if b is None:
        return find_centers(site, passes=PASSES).value
    return find_links(site, b, passes=PASSES).value


def highs(site: Instance, b: int, **options: float) -> Timed:
    program = links_program(site, b)
    seconds, result = timed(
        lambda: optimize.milp(
            program.objective,
            constraints=optimize.LinearConstraint(program.matrix, ub=program.upper),
            bounds=optimize.Bounds(0, 1),
            integrality=program.whole,
            options={"time_limit": HIGHS_SECONDS, **options},
        )
    )
    if result.success:
        return Timed(seconds, -result.fun)
    return Timed(seconds, -max(result.mip_dual_bound or -np.inf, program.floor), stopped=True)


def networkx_matching(site: Instance) -> Timed:
    graph = nx.Graph()
    first, second = site.edges.T.tolist()
    graph.add_weighted_edges_from(zip(first, second, site.require_weights().tolist(), strict=True))
    seconds, matching = timed(lambda: nx.max_weight_matching(graph))
    return Timed(seconds, sum(graph.edges[pair]["weight"] for pair in matching))


def scikit_centers(site: Instance) -> Timed:
    """Affinity propagation with its default settings, on the same costs, with our repair."""
    costs, opening = site.require_costs()
    # It has no notion of range. A pair out of range gets a cost that no node would pay.
    similarity = np.full((len(opening), len(opening)), -10 * opening.max())
    first, second = site.edges.T
    similarity[first, second] = similarity[second, first] = -costs
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ConvergenceWarning)
        seconds, (exemplars, _) = timed(
            lambda: affinity_propagation(similarity, preference=-opening, random_state=0)
        )
    is_center = cover(site, np.isin(np.arange(len(opening)), exemplars), -opening)
    stopped = any(warning.category is ConvergenceWarning for warning in caught)
    return Timed(seconds, float(join_nearest(site, is_center)[1].sum()), stopped)


def compare(
    task: str,
    peer: str,
    results: Sequence[tuple[Timed, Timed]],
    target: tuple[int, float] | None = None,
    *,
    is_cost: bool = False,
) -> Row:
    """One row, from our result and the peer's on each site. The target must hold on every site."""
    speeds = [theirs.seconds / mine.seconds for mine, theirs in results]
    shares = [mine.value / theirs.value for mine, theirs in results]
    worst = max(shares) if is_cost else min(shares)
    if stopped := sum(theirs.stopped for _, theirs in results):
        peer += f" (hit its limit on {stopped} of {len(results)})"
    verdict = ""
    if target:
        speed, share = target
        met = min(speeds) >= speed and (worst <= share if is_cost else worst >= share)
        verdict = f"≥ {speed} ×, {'≤' if is_cost else '≥'} {share:.2%}: {_met(met)}"
    return [
        task,
        peer,
        f"{fmean(mine.seconds for mine, _ in results):.3f} s",
        f"{fmean(theirs.seconds for _, theirs in results):.1f} s",
        f"{fmean(speeds):.0f} × ({min(speeds):.0f} ×)",
        f"{fmean(shares):.3%} ({worst:.3%})",
        verdict,
    ]


def comparisons(seeds: int) -> Iterator[Row]:
    sites = [random_site(10_000, seed)[0] for seed in range(seeds)]
    mine = [ours(site, 5) for site in sites]
    task = "links, 10,000 nodes, b = 5"
    proven = list(zip(mine, [highs(site, 5, mip_rel_gap=0) for site in sites], strict=True))
    yield compare(task, "HiGHS, zero gap", proven, (50, 0.9995))
    near = list(zip(mine, [highs(site, 5) for site in sites], strict=True))
    yield compare(task, "HiGHS, default gap of 0.01%", near)

    sites = [random_site(1000, seed)[0] for seed in range(seeds)]
    results = [(ours(site, 1), networkx_matching(site)) for site in sites]
    yield compare("links, 1,000 nodes, b = 1", "NetworkX", results, (100, 0.995))

    sites = [random_site(2000, seed)[0] for seed in range(seeds)]
    results = [(ours(site, None), scikit_centers(site)) for site in sites]
    yield compare("centers, 2,000 nodes", "scikit-learn", results, (10, 1.002), is_cost=True)


def growth() -> Iterator[Row]:
    sites = [random_site(n)[0] for n in (10_000, 100_000)]
    for task, b in (("links, b = 5", 5), ("centers", None)):
        small, large = (ours(site, b).seconds for site in sites)
        light, heavy = (peak_megabytes(partial(_solve, site, b)) for site in sites)
        yield [
            task,
            f"{small:.2f} s, {light:.0f} MB",
            f"{large:.2f} s, {heavy:.0f} MB",
            f"{large / small:.1f} ×",
            f"{heavy / light:.1f} ×",
            f"≤ 15 ×: {_met(max(large / small, heavy / light) <= 15)}",
        ]


def peak_megabytes(call: Callable[[], object]) -> float:
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def _met(met: bool) -> str:
    return "met" if met else "**missed**"


def main(seeds: int = 3) -> None:
    """Print the comparison and the growth with size, as Markdown tables."""
    header = ["task", "peer", "our time", "its time", "faster (worst)", "of its value (worst)"]
    print(markdown_table([*header, "target"], comparisons(seeds)), end="\n\n", flush=True)
    header = ["task", "10,000 nodes", "100,000 nodes", "time", "memory", "target"]
    print(markdown_table(header, growth()))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m tools.bench.peers", description=__doc__)
    parser.add_argument("--seeds", type=int, default=3, help="sites for each row (default: 3)")
    if (count := parser.parse_args().seeds) < 1:
        parser.error("--seeds must be at least 1")
    main(count)
