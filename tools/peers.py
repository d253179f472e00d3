"""HiGHS, NetworkX and scikit-learn on our instances, and how a result compares with theirs."""

import time
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import TypeVar

import networkx as nx
import numpy as np
from scipy import optimize
from sklearn.cluster import affinity_propagation
from sklearn.exceptions import ConvergenceWarning

from beliefmesh_reference.instance import Instance
from beliefmesh_reference.programs import links_program
from beliefmesh_reference.rounding import cover, join_nearest

HIGHS_SECONDS = 120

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
        verdict = f"≥ {speed} ×, {'≤' if is_cost else '≥'} {share:.2%}: {met_or_missed(met)}"
    return [
        task,
        peer,
        f"{fmean(mine.seconds for mine, _ in results):.3f} s",
        f"{fmean(theirs.seconds for _, theirs in results):.1f} s",
        f"{fmean(speeds):.0f} × ({min(speeds):.0f} ×)",
        f"{fmean(shares):.3%} ({worst:.3%})",
        verdict,
    ]


def met_or_missed(met: bool) -> str:
    return "met" if met else "**missed**"
