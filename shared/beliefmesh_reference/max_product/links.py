"""Max-product for b-matching.

A message from i to j is a price: what i would give up to hold the link to j, which is the gain of
the b-th best of its other links. A link is worth holding if it weighs more than its two prices.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from beliefmesh_reference.answers import Links, Problem, as_instance
from beliefmesh_reference.instance import Floats, check_b
from beliefmesh_reference.max_product.arcs import Block
from beliefmesh_reference.max_product.passing import PASSES, STILL, TIE, MessagePassing, Variant
from beliefmesh_reference.rounding import take_links, trim_links

Repair = Literal["fill", "trim"]

# While messages still move, a margin that is small beside its weight is mostly noise. Adding this
# share of the weight lets the heavier link win such cases. From 0.1 to 0.3 it matters little.
_LEAN = 0.1


@dataclass(frozen=True, eq=False)
class LinksRun(Links):
    """A valid b-matching, and the state of max-product that it was made from."""

    estimates: Floats
    """For each row of the instance's `edges`: 1, 0, or 0.5 for "?"."""
    passes: int
    converged: bool

    @property
    def undecided(self) -> int:
        """How many links were left at "?"."""
        return int((self.estimates == 0.5).sum())


class LinksMaxProduct(MessagePassing):
    """The messages of a run for links."""

    _NUMBERS = 1

    def __init__(self, problem: Problem, b: int, variant: Variant | None = None) -> None:
        check_b(b)
        super().__init__(as_instance(problem, "links"), variant)
        self.b = b
        self._weights = self.instance.require_weights()[self._arcs.link]
        self._still = STILL * self._weights

    @property
    def messages(self) -> Floats:
        """Shape (m, 2): the paper's a from each link's first end, and from its second."""
        return self._by_link(0)

    def margins(self) -> Floats:
        """How far each link's weight exceeds its two messages."""
        first, second = self.messages.T
        margins: Floats = self.instance.require_weights() - first - second
        return margins

    def estimates(self) -> Floats:
        """For each link: 1, 0, or 0.5 for "?"."""
        margins = self.margins()
        tied = np.abs(margins) <= TIE * self.instance.require_weights()
        return np.where(tied, 0.5, margins > 0)

    def answer(self, repair: Repair = "fill") -> LinksRun:
        """A valid b-matching from the messages as they stand.

        `trim` is the paper's repair: the links at 1, less those that put a node over b. `fill`
        goes on to the other links while nodes have room. It tries two orders, by estimate and by
        margin, and keeps the heavier result.
        """
        weights, estimates = self.instance.require_weights(), self.estimates()
        if repair == "trim":
            chosen = trim_links(self.instance, self.b, estimates == 1)
        elif repair == "fill":
            heaviest = np.argsort(-weights, kind="stable")
            by_estimate = np.concatenate([heaviest[estimates[heaviest] == x] for x in (1, 0.5, 0)])
            by_margin = np.argsort(-self.margins() - _LEAN * weights, kind="stable")
            chosen = max(
                (take_links(self.instance, self.b, order) for order in (by_estimate, by_margin)),
                key=lambda links: weights[links].sum(),
            )
        else:
            raise ValueError(f"repair must be fill or trim, not {repair!r}")
        return LinksRun(
            self.instance.named_edges(chosen),
            math.fsum(weights[chosen]),
            estimates,
            self.passes,
            self.converged(),
        )

    def _send(self, block: Block) -> tuple[Floats]:
        gains = np.maximum(block.table(self._weights) - block.table(self._inbox[0]), 0)
        if block.degree <= self.b:
            return (np.zeros_like(gains),)
        if self.variant.messages == "per-neighbor":
            others = (np.delete(gains, j, axis=1) for j in range(block.degree))
            return (np.column_stack([np.sort(rest)[:, -self.b] for rest in others]),)
        ranked = np.sort(gains)
        high, low = ranked[:, -self.b, None], ranked[:, -self.b - 1, None]
        # A receiver knows its own gain, and so whether it is one of the sender's b best.
        return (np.where(gains < high, high, low),)


def find_links(
    problem: Problem,
    b: int,
    variant: Variant | None = None,
    *,
    passes: int = PASSES,
    repair: Repair = "fill",
    time_limit: float | None = None,
) -> LinksRun:
    """Run max-product for at most `passes`, and repair what it leaves."""
    state = LinksMaxProduct(problem, b, variant)
    state.run(passes, time_limit)
    return state.answer(repair)
