"""Both problems as integer programs, and the one call to HiGHS."""

import ctypes
import math
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass

import numpy as np
from scipy import optimize, sparse

from beliefmesh_reference.instance import Floats, Indices, Instance, Mask, check_b
from beliefmesh_reference.rounding import cost_alone, ranks

# HiGHS's tolerances are absolute (a gap of 1e-6, reduced costs of 1e-7), so weights of 1e-9 would
# all look like zero. With the optimum scaled to at least 2**15, they come to under 1e-10 of it.
_SCALED_EXPONENT = 16
_SOLVED, _OUT_OF_TIME = 0, 1
_STDOUT = 1
_muting = threading.Lock()


@dataclass(frozen=True, eq=False)
class Program:
    """Minimize `objective @ x` over 0 <= x <= 1 with `lower <= matrix @ x <= upper`."""

    objective: Floats
    matrix: sparse.csr_array
    lower: Floats
    upper: Floats
    whole: Mask
    """The variables that must be 0 or 1. They come first."""
    items: Indices
    """The link or the node that each of those stands for."""
    magnitude: float
    """At most the size of the optimum, and within a factor of the instance's size of it."""
    floor: float
    """A lower bound that takes no solver."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """How far HiGHS got."""

    shares: Floats | None
    """The value of each of the program's `items`, or None if no solution was reached."""
    floor: float
    """The tightest proven lower bound."""
    finished: bool


def links_program(instance: Instance, b: int) -> Program:
    """A variable for each link and a row for each node. The objective is minus the weight."""
    check_b(b)
    weights = instance.require_weights()
    n, m = len(instance.names), len(weights)
    b = min(b, n)
    ends = instance.edges.ravel()
    return Program(
        objective=-weights,
        matrix=sparse.csr_array((np.ones(2 * m), (ends, np.arange(2 * m) // 2)), shape=(n, m)),
        lower=np.full(n, -np.inf),
        upper=np.full(n, float(b)),
        whole=np.ones(m, dtype=bool),
        items=np.arange(m),
        magnitude=float(weights.max(initial=0)),
        # No node does better than half of each of its b heaviest links.
        floor=-float(weights @ (ranks(instance) < b).mean(axis=1)),
    )


def centers_program(instance: Instance) -> Program:
    """A variable for each possible center, then one for each way of joining one."""
    costs, opening = instance.require_costs()
    n = len(instance.names)
    member, center = instance.edges.ravel(), instance.edges[:, ::-1].ravel()
    price = np.repeat(costs, 2)

    alone = cost_alone(instance)
    served = np.isfinite(alone)
    # Serving each node as if it were the only one costs this much. Neither the optimum nor the LP
    # uses anything dearer, and dropping it keeps a "never" cost like 1e30 away from the solver.
    ceiling = alone[served].sum()
    allowed = opening <= ceiling
    useful = allowed[center] & (price <= ceiling) & (price < opening[member])
    member, center, price = member[useful], center[useful], price[useful]
    cheapest = opening.copy()
    np.minimum.at(cheapest, member, price)

    items = np.flatnonzero(allowed)
    k, arcs = len(items), np.arange(len(member))
    column = np.cumsum(allowed) - 1
    # A row for each node (one center exactly), then one for each arc (only to an open center).
    rows = np.concatenate([items, member, n + arcs, n + arcs])
    columns = np.concatenate([np.arange(k), k + arcs, k + arcs, column[center]])
    signs = np.concatenate([np.ones(k + 2 * len(arcs)), -np.ones(len(arcs))])
    return Program(
        objective=np.concatenate([opening[items], price]),
        matrix=sparse.csr_array((signs, (rows, columns)), shape=(n + len(arcs), k + len(arcs))),
        lower=np.concatenate([served, np.full(len(arcs), -np.inf)]),
        upper=np.concatenate([served, np.zeros(len(arcs))]),
        whole=np.arange(k + len(arcs)) < k,
        items=items,
        magnitude=float(alone[served].max(initial=0)),
        floor=float(cheapest[served].sum()),
    )


def run_highs(program: Program, *, relaxed: bool, seconds: float = math.inf) -> Outcome:
    """Solve the program at zero gap, or its LP relaxation."""
    if not len(program.objective):
        return Outcome(np.empty(0), 0.0, True)
    shift = _SCALED_EXPONENT - math.frexp(program.magnitude)[1]
    with nullcontext() if relaxed else _stdout_muted():
        result = optimize.milp(
            np.ldexp(program.objective, shift),
            constraints=optimize.LinearConstraint(program.matrix, program.lower, program.upper),
            bounds=optimize.Bounds(0, 1),
            integrality=None if relaxed else program.whole,
            options={"mip_rel_gap": 0, "time_limit": seconds},
        )
    if result.status not in (_SOLVED, _OUT_OF_TIME):
        raise RuntimeError(f"HiGHS failed: {result.message}")
    finished = result.status == _SOLVED
    proven = result.fun if finished else None if relaxed else result.mip_dual_bound
    return Outcome(
        None if result.x is None else result.x[program.whole],
        program.floor if proven is None else max(program.floor, math.ldexp(proven, -shift)),
        finished,
    )


@contextmanager
def _stdout_muted() -> Iterator[None]:
    """HiGHS's search prints a debugging line now and then, which would break JSON on stdout."""
    with _muting, open(os.devnull, "wb") as nowhere:
        _flush_c_streams()
        saved = os.dup(_STDOUT)
        try:
            os.dup2(nowhere.fileno(), _STDOUT)
            yield
        finally:
            _flush_c_streams()
            os.dup2(saved, _STDOUT)
            os.close(saved)


def _flush_c_streams() -> None:
    """C holds back what goes to a pipe or a file, and would write it once stdout is restored."""
    ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
