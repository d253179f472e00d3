"""Seeded sites in the setting of the paper."""

import math

import numpy as np
from scipy.spatial import KDTree

from beliefmesh_reference.instance import Floats, Instance

PAPER_NODES = 100
PAPER_RADIUS = 0.4


def random_site(
    n: int = PAPER_NODES, seed: int = 0, *, radius: float = PAPER_RADIUS
) -> tuple[Instance, Floats]:
    """Scatter `n` nodes over a square, and return their instance and their positions.

    The square is [-1, 1]² for 100 nodes and grows with `n`, so that the density stays the same.
    """
    half_side = math.sqrt(n / PAPER_NODES)
    positions = np.random.default_rng(seed).uniform(-half_side, half_side, (n, 2))
    return geometric_instance(positions, radius), positions


def geometric_instance(positions: Floats, radius: float) -> Instance:
    """Links within `radius`, with weight d⁻², cost d², and the median cost for a center."""
    edges = KDTree(positions).query_pairs(radius, output_type="ndarray")
    edges = edges[np.lexsort(edges.T[::-1])]
    squared = ((positions[edges[:, 0]] - positions[edges[:, 1]]) ** 2).sum(axis=1)
    return Instance.from_arrays(
        edges, weights=1 / squared, costs=squared, names=range(len(positions))
    )
