"""Local moves that lower the cost of a valid set of centers.

Opening costs that are medians of link costs tie often, and max-product cannot break a tie. What it
leaves is nearly always one center too many, one too few, or one in the wrong place in its cluster.
"""

import numpy as np

from beliefmesh_reference.instance import UNASSIGNED, Floats, Indices, Instance, Mask
from beliefmesh_reference.rounding import join_nearest

_NOISE = 1e-12  # a gain under this share of the total cost may be rounding, and could go in circles


def polish_centers(instance: Instance, is_center: Mask) -> Mask:
    """Move, open and close centers until no single such move helps.

    `is_center` must serve every node that can be served. So does the result.
    """
    moves = _Moves(instance)
    while True:
        center_of, paid = join_nearest(instance, is_center)
        noise = _NOISE * paid.sum()
        flips = moves.recenter(center_of, paid, noise)
        if not flips.any():
            flips = moves.far_apart(moves.flip_gains(center_of, paid), noise)
        if not flips.any():
            return is_center
        is_center = is_center ^ flips


class _Moves:
    """Arrays over the arcs: each link twice, once with either end as the member."""

    def __init__(self, instance: Instance) -> None:
        costs, self._opening = instance.require_costs()
        self._member, self._host = instance.edges.ravel(), instance.edges[:, ::-1].ravel()
        self._price = np.repeat(costs, 2)
        self._nodes = np.arange(len(instance.names))

    def recenter(self, center_of: Indices, paid: Floats, noise: float) -> Mask:
        """The old and the new center of each cluster that another of its nodes serves for less."""
        served = center_of != UNASSIGNED
        inside = center_of[self._member] == center_of[self._host]
        size = self._total(center_of[served])[center_of]
        reaches_all = self._total(self._host[inside]) == size - 1
        cost = self._opening + self._total(self._host[inside], self._price[inside])
        gain = self._total(center_of[served], paid[served])[center_of] - cost
        rivals = np.flatnonzero(served & reaches_all & (gain > noise) & (center_of != self._nodes))
        rivals = rivals[np.argsort(-gain[rivals], kind="stable")]
        old, best = np.unique(center_of[rivals], return_index=True)
        flips = np.zeros(len(paid), dtype=bool)
        flips[old] = flips[rivals[best]] = True
        return flips

    def flip_gains(self, center_of: Indices, paid: Floats) -> Floats:
        """What closing each center would save, and what opening each other node would."""
        is_center = center_of == self._nodes
        lure = np.maximum(paid[self._member] - self._price, 0) * ~is_center[self._member]
        opening = paid - self._opening + self._total(self._host, lure)

        spare = is_center[self._host] & (center_of[self._member] != self._host)
        fallback = np.full(len(paid), np.inf)
        np.minimum.at(fallback, self._member[spare], self._price[spare])
        served = center_of != UNASSIGNED
        closing = self._total(center_of[served], (paid - fallback)[served])
        return np.where(is_center, closing, opening)

    def far_apart(self, gains: Floats, noise: float) -> Mask:
        """The nodes with the best gain within two hops. Their flips touch no node twice."""
        gaining = np.flatnonzero(gains > noise)
        rank = np.zeros(len(gains), dtype=np.int64)
        rank[gaining[np.argsort(gains[gaining], kind="stable")]] = 1 + np.arange(len(gaining))
        best = rank.copy()
        for _ in range(2):
            np.maximum.at(best, self._member, best[self._host])
        winners: Mask = (rank > 0) & (rank == best)
        return winners

    def _total(self, groups: Indices, amounts: Floats | None = None) -> Floats:
        return np.bincount(groups, amounts, len(self._nodes)).astype(np.float64)
