"""Coordinate descent on the dual of the links LP, plain and smoothed.

Each node carries a mass, and a link's slack is the mass at its two ends less its weight. For b = 1
the dual asks for the least total mass that leaves no slack negative, and the links without slack
are the matching. The paper stops there. For b > 1 a mass counts b times, and a link may have
negative slack if it pays for it; that is the dual of x <= 1.
"""

import math
import time
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from beliefmesh_reference.answers import Links, Problem, as_instance
from beliefmesh_reference.instance import Floats, allowed_seconds, check_b
from beliefmesh_reference.rounding import trim_links

COOLING = 0.99
# The paper gives no first epsilon. Ours is the median weight, near 12 in the paper's setting, so
# this share of it is the paper's last epsilon of 1e-6.
_LAST_EPSILON = 1e-7
_SMOOTHED_PASSES = 2000  # cooling takes 1,604 of them
_PLAIN_PASSES = 100
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class DualRun(Links):
    """A valid b-matching, and the masses that it was read from."""

    masses: Floats
    dual_value: float
    """A true upper bound at any time. It equals the LP only if the descent is not stuck."""
    passes: int


class DualDescent:
    """The masses of one run. They start at the largest weight."""

    def __init__(
        self,
        problem: Problem,
        b: int = 1,
        *,
        smoothed: bool = False,
        cooling: float = COOLING,
        seed: int = 0,
    ) -> None:
        check_b(b)
        if not 0 < cooling <= 1:
            raise ValueError(f"cooling must be above 0 and at most 1, not {cooling}")
        self.instance = as_instance(problem, "links")
        self.b = b
        self.passes = 0
        weights = self.instance.require_weights()
        self.epsilon = float(np.median(weights[weights > 0])) if smoothed and weights.any() else 0.0
        """The barrier's height, which each pass multiplies by `cooling`; 0 for plain descent."""
        self._last_epsilon = self.epsilon * _LAST_EPSILON
        self._cooling = cooling
        self._random = np.random.default_rng(seed)
        self._masses = [float(weights.max(initial=0))] * len(self.instance.names)
        self._links: list[list[tuple[int, float]]] = [[] for _ in self.instance.names]
        for (i, j), weight in zip(self.instance.edges.tolist(), weights.tolist(), strict=True):
            self._links[i].append((j, weight))
            self._links[j].append((i, weight))

    def update(self, node: int) -> None:
        """Give the node with this index its best mass, with all others fixed."""
        needs = sorted((w - self._masses[j] for j, w in self._links[node]), reverse=True)
        if len(needs) < self.b:
            mass = 0.0
        elif self.epsilon:
            pivot = needs[self.b - 1]
            gaps = [(pivot - need) / self.epsilon for need in needs]
            mass = pivot + self.epsilon * _lift(gaps, self.b)
        else:
            mass = needs[self.b - 1]
        self._masses[node] = max(mass, 0.0)

    def step(self) -> None:
        """Make one pass: draw n nodes with replacement, update them in turn, then cool."""
        count = len(self._masses)
        for node in self._random.integers(count, size=count).tolist():
            self.update(node)
        self.epsilon = max(self.epsilon * self._cooling, self._last_epsilon)
        self.passes += 1

    def answer(self) -> DualRun:
        """The links with next to no slack, less those that put a node over b."""
        weights, masses = self.instance.require_weights(), np.array(self._masses)
        slack = masses[self.instance.edges].sum(axis=1) - weights
        # Under the barrier no slack reaches zero, so the paper allows twice the smallest.
        allowance = 2 * max(slack.min(initial=np.inf), 0) if self.b == 1 else 0
        chosen = trim_links(self.instance, self.b, slack <= allowance + _ROUNDING * weights)
        return DualRun(
            self.instance.named_edges(chosen),
            math.fsum(weights[chosen]),
            masses,
            self.b * math.fsum(masses) - math.fsum(slack[slack < 0]),
            self.passes,
        )


def descend(
    problem: Problem,
    b: int = 1,
    *,
    smoothed: bool = False,
    passes: int | None = None,
    seed: int = 0,
    time_limit: float | None = None,
) -> DualRun:
    """Run the descent. Unless `passes` is given, plain makes 100 and smoothed makes 2,000."""
    if passes is None:
        passes = _SMOOTHED_PASSES if smoothed else _PLAIN_PASSES
    if passes < 0:
        raise ValueError(f"passes must be 0 or more, not {passes}")
    deadline = time.monotonic() + allowed_seconds(time_limit)
    state = DualDescent(problem, b, smoothed=smoothed, seed=seed)
    while state.passes < passes and time.monotonic() < deadline:
        state.step()
    return state.answer()


def _lift(gaps: list[float], b: int) -> float:
    """How far the best smoothed mass lies above the plain one, in epsilons.

    `gaps` holds the links' slacks at the plain mass, in rising order. The barrier turns each slack
    into a share of its link, and the mass is best where the shares add up to b.
    """
    reach = len(gaps) + 1.0  # from here on each share but the first b - 1 is under 1 / len(gaps)
    if b == 1:
        return float(brentq(lambda lift: sum(1 / (lift + gap) for gap in gaps) - 1, 1, reach))
    if len(gaps) == b:
        return -math.inf
    # With b + 1 shares near 1 the sum is above b. Far apart, the root lies midway between two gaps.
    lowest = -gaps[b] - 2 * reach
    return float(
        brentq(lambda lift: sum(_share(lift + gap) for gap in gaps) - b, lowest, reach, disp=False)
    )


def _share(slack: float) -> float:
    """The x between 0 and 1 with 1/x - 1/(1 - x) = slack."""
    smaller = 2 / (abs(slack) + 2 + math.hypot(slack, 2))
    return smaller if slack >= 0 else 1 - smaller
