"""Proven optima and LP bounds, from HiGHS. No update rule is used here."""

import math
import time
from dataclasses import dataclass

import numpy as np

from beliefmesh_reference.instance import Floats, Indices, Instance, Mask, allowed_seconds
from beliefmesh_reference.polish import polish_centers
from beliefmesh_reference.programs import Program, centers_program, links_program, run_highs
from beliefmesh_reference.rounding import cover, join_nearest, take_links

LP_GRACE_S = 5.0
"""The LP may take this long under any time limit, since a stopped search is judged by its bound."""
_WHOLE = 1e-9  # a share this near to 0 or 1 is not a fraction


@dataclass(frozen=True, kw_only=True)
class _Solution:
    value: float
    """Of the best answer that was found, which is always valid."""
    optimum: float | None
    """The same value where it was proven best within the time limit, else None."""
    bound: float
    """The LP relaxation's value."""
    best_bound: float
    """The tightest proven bound: the optimum, where there is one."""
    bound_is_lp: bool = True
    """False if even the LP ran out of time. `bound` is then true, but weaker."""


@dataclass(frozen=True)
class LinksSolution(_Solution):
    """A b-matching, with upper bounds."""

    edges: list[tuple[str, str]]


@dataclass(frozen=True)
class CentersSolution(_Solution):
    """Each node's center, with lower bounds. A node that nothing can serve has None."""

    assignment: dict[str, str | None]


@dataclass(frozen=True, eq=False)
class Relaxation:
    """An optimum of the LP."""

    bound: float
    shares: Floats
    """From 0 to 1: how much of each link is taken, or how far each node is a center."""

    @property
    def fractional(self) -> Mask:
        """Which shares are neither 0 nor 1."""
        return _fractional(self.shares)


def solve_links(instance: Instance, b: int, time_limit: float | None = None) -> LinksSolution:
    """The heaviest set of links with at most `b` at each node. `time_limit` is in seconds."""
    weights = instance.require_weights()
    search = _search(links_program(instance, b), len(weights), time_limit)
    chosen = max(
        (take_links(instance, b, np.lexsort((-weights, -shares))) for shares in search.candidates),
        key=lambda links: math.fsum(weights[links]),
    )
    value = math.fsum(weights[chosen])
    return LinksSolution(
        instance.named_edges(chosen),
        value=value,
        optimum=value if search.proven else None,
        bound=max(value, -search.bound),
        best_bound=value if search.proven else max(value, -search.best_bound),
        bound_is_lp=search.bound_is_lp,
    )


def solve_centers(instance: Instance, time_limit: float | None = None) -> CentersSolution:
    """The cheapest choice of centers and members. `time_limit` is in seconds."""
    search = _search(centers_program(instance), len(instance.names), time_limit)

    def rounded(shares: Floats) -> tuple[Indices, float]:
        is_center = cover(instance, shares > 0.5, shares)
        if not search.proven:
            is_center = polish_centers(instance, is_center)
        center_of, paid = join_nearest(instance, is_center)
        return center_of, math.fsum(paid)

    center_of, value = min(map(rounded, search.candidates), key=lambda answer: answer[1])
    return CentersSolution(
        instance.named_assignment(center_of),
        value=value,
        optimum=value if search.proven else None,
        bound=min(value, search.bound),
        best_bound=value if search.proven else min(value, search.best_bound),
        bound_is_lp=search.bound_is_lp,
    )


def relax_links(instance: Instance, b: int, time_limit: float | None = None) -> Relaxation:
    """The LP relaxation of the links task. Raises TimeoutError past the time limit."""
    relaxation = _relax(links_program(instance, b), len(instance.edges), time_limit)
    return Relaxation(abs(relaxation.bound), relaxation.shares)


def relax_centers(instance: Instance, time_limit: float | None = None) -> Relaxation:
    """The LP relaxation of the centers task. Raises TimeoutError past the time limit."""
    return _relax(centers_program(instance), len(instance.names), time_limit)


def links_bound(instance: Instance, b: int) -> float:
    """No b-matching weighs more than this."""
    return relax_links(instance, b).bound


def centers_bound(instance: Instance) -> float:
    """No valid assignment costs less than this."""
    return relax_centers(instance).bound


@dataclass(frozen=True)
class _Search:
    candidates: list[Floats]
    bound: float
    best_bound: float
    proven: bool
    bound_is_lp: bool = True


def _search(program: Program, size: int, time_limit: float | None) -> _Search:
    """The LP, then branch and bound if that is fractional and time is left."""
    seconds = allowed_seconds(time_limit)
    deadline = time.monotonic() + seconds
    try:
        lp = _relax(program, size, max(seconds, LP_GRACE_S))
    except TimeoutError:
        return _Search([np.zeros(size)], program.floor, program.floor, False, bound_is_lp=False)
    left = deadline - time.monotonic()
    if left <= 0 or not lp.fractional.any():
        return _Search([lp.shares], lp.bound, lp.bound, proven=left > 0)
    outcome = run_highs(program, relaxed=False, seconds=left)
    found = [] if outcome.shares is None else [_spread(outcome.shares, program.items, size)]
    return _Search([*found, lp.shares], lp.bound, max(lp.bound, outcome.floor), outcome.finished)


def _relax(program: Program, size: int, time_limit: float | None) -> Relaxation:
    outcome = run_highs(program, relaxed=True, seconds=allowed_seconds(time_limit))
    if not outcome.finished or outcome.shares is None:
        raise TimeoutError(f"the LP was not solved in {time_limit} s")
    return Relaxation(outcome.floor, _spread(outcome.shares, program.items, size))


def _spread(shares: Floats, items: Indices, size: int) -> Floats:
    spread = np.zeros(size)
    spread[items] = np.where(_fractional(shares), shares, np.abs(shares.round()))
    return spread


def _fractional(shares: Floats) -> Mask:
    return (shares > _WHOLE) & (shares < 1 - _WHOLE)
