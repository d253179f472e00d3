"""Max-product for facility location.

A message from i to j holds two numbers. Its r is what i would gain if j were a center. Its a is
never positive: what it would cost the nodes around i to make i a center for j's sake.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from beliefmesh_reference.answers import Centers, Problem, as_instance
from beliefmesh_reference.instance import UNASSIGNED, Floats, Indices
from beliefmesh_reference.max_product.arcs import Block
from beliefmesh_reference.max_product.passing import PASSES, STILL, TIE, MessagePassing, Variant
from beliefmesh_reference.polish import polish_centers
from beliefmesh_reference.rounding import cost_alone, cover, join_nearest

Repair = Literal["polish", "cover"]

UNDECIDED = -2
"""In an array of each node's center: "?", a node whose best choices tie."""


@dataclass(frozen=True, eq=False)
class CentersRun(Centers):
    """A valid assignment, and the state of max-product that it was made from."""

    estimates: Indices
    """The index of each node's center, `UNDECIDED`, or `UNASSIGNED` where nothing can serve it."""
    passes: int
    converged: bool

    @property
    def undecided(self) -> int:
        """How many nodes were left at "?"."""
        return int((self.estimates == UNDECIDED).sum())


class CentersMaxProduct(MessagePassing):
    """The messages of a run for centers."""

    _NUMBERS = 2

    def __init__(self, problem: Problem, variant: Variant | None = None) -> None:
        super().__init__(as_instance(problem, "centers"), variant)
        costs, opening = self.instance.require_costs()
        alone = cost_alone(self.instance)
        self._allowed = np.isfinite(opening)
        self._servable = np.isfinite(alone)
        self._scale = np.where(self._servable, alone, 0)
        # An infinite opening cost would put inf - inf in the rules. Nobody may join such a node, so
        # any penalty above the cost of serving it keeps it closed in every optimum.
        penalty = 2 * np.where(self._scale > 0, self._scale, self._scale.max(initial=0) or 1)
        self._opening = np.where(self._allowed, opening, penalty)
        self._joining = np.where(self._allowed[self._arcs.neighbor], costs[self._arcs.link], np.inf)
        far = self._scale[self._arcs.neighbor]
        self._still = STILL * (far + far[self._arcs.reverse])

    @property
    def messages(self) -> tuple[Floats, Floats]:
        """The paper's r and a, each of shape (m, 2): from each link's first end, and its second."""
        return self._by_link(0), self._by_link(1)

    def estimates(self) -> Indices:
        """The index of each node's center, `UNDECIDED`, or `UNASSIGNED`. They need not agree."""
        own, best, runner_up, favorite = self._beliefs()
        lead = np.where(own > best, own - best, best - np.maximum(own, runner_up))
        choice = np.where(own > best, np.arange(len(own)), favorite)
        decided = (lead > TIE * self._scale) & self._allowed[choice]
        return np.where(self._servable, np.where(decided, choice, UNDECIDED), UNASSIGNED)

    def answer(self, repair: Repair = "polish") -> CentersRun:
        """A valid assignment from the messages as they stand.

        `cover` opens the nodes that are sure to be centers, then the keenest of those that have
        none in range. Everyone else joins the cheapest. `polish` goes on to move, open and close
        single centers for as long as that lowers the cost.
        """
        if repair not in ("polish", "cover"):
            raise ValueError(f"repair must be polish or cover, not {repair!r}")
        own, best, _, _ = self._beliefs()
        estimates = self.estimates()
        sure = estimates == np.arange(len(estimates))
        is_center = cover(self.instance, sure, own - best)
        if repair == "polish":
            is_center = polish_centers(self.instance, is_center)
        center_of, paid = join_nearest(self.instance, is_center)
        return CentersRun(
            self.instance.named_assignment(center_of),
            math.fsum(paid),
            estimates,
            self.passes,
            self.converged(),
        )

    def _beliefs(self) -> tuple[Floats, Floats, Floats, Indices]:
        """Each node's s, m1 and m2, and the neighbor that gives m1."""
        own = -self._opening
        best, runner_up = np.full((2, len(own)), -np.inf)
        favorite = np.arange(len(own))
        for block in self._arcs.blocks:
            offers, nodes = self._offers(block), block.nodes
            own[nodes], best[nodes], runner_up[nodes] = self._summary(block, offers)
            first = np.arange(block.arcs.start, block.arcs.stop, block.degree)
            favorite[nodes] = self._arcs.neighbor[first + offers.argmax(axis=1)]
        return own, best, runner_up, favorite

    def _offers(self, block: Block) -> Floats:
        return block.table(self._inbox[1]) - block.table(self._joining)

    def _summary(self, block: Block, offers: Floats) -> tuple[Floats, Floats, Floats]:
        """The three numbers of a broadcast."""
        own = block.table(self._inbox[0]).sum(axis=1) - self._opening[block.nodes]
        ranked = np.sort(offers)
        return own, ranked[:, -1], ranked[:, -2] if block.degree > 1 else np.full(len(own), -np.inf)

    def _send(self, block: Block) -> tuple[Floats, Floats]:
        support, offers = block.table(self._inbox[0]), self._offers(block)
        # Both branches give the sender's two alternatives with the receiver left out: to be a
        # center, and to join the best of the others.
        if self.variant.messages == "per-neighbor":
            others = [np.arange(block.degree) != j for j in range(block.degree)]
            as_center = np.column_stack([support[:, rest].sum(axis=1) for rest in others])
            as_center -= self._opening[block.nodes, None]
            as_member = np.column_stack(
                [offers[:, rest].max(axis=1, initial=-np.inf) for rest in others]
            )
        else:
            own, best, runner_up = (number[:, None] for number in self._summary(block, offers))
            as_center = own - support
            as_member = np.where(offers < best, best, runner_up)
        otherwise = np.maximum(as_center, as_member)
        return np.maximum(-block.table(self._joining) - otherwise, 0), as_center - otherwise


def find_centers(
    problem: Problem,
    variant: Variant | None = None,
    *,
    passes: int = PASSES,
    repair: Repair = "polish",
    time_limit: float | None = None,
) -> CentersRun:
    """Run max-product for at most `passes`, and repair what it leaves."""
    state = CentersMaxProduct(problem, variant)
    state.run(passes, time_limit)
    return state.answer(repair)
