"""The telling distances of a set of points, found without listing all pairs."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from beliefmesh_reference.instance import Floats, Indices

# With this many neighbors each, most layouts are connected at the first try.
_NEIGHBORS = 8
# More places than these, far from the rest, are another part of the site and no mistake.
_FEW_PLACES = 3
_FEW_SHARE = 0.02


def shortest_distance(points: Floats, beyond: float) -> float:
    """Between two points that are more than `beyond` apart; 0 if none are."""
    places = np.unique(points, axis=0)
    distances = KDTree(places).query(places, k=_NEIGHBORS)[0]
    apart = distances[(distances > beyond) & np.isfinite(distances)]
    return float(apart.min()) if len(apart) else 0.0


def connecting_radius(points: Floats) -> float:
    """The longest link of a minimum spanning tree; 0 if all points are in one place.

    Each piece of the site has to reach its nearest outsider, so the longest such gap is a lower
    bound. Bridging all those gaps at least halves the pieces, as in Borůvka's algorithm.
    """
    places = np.unique(points, axis=0)
    count = len(places)
    if count < 2:
        return 0.0
    lengths, ends = KDTree(places).query(places, k=min(_NEIGHBORS + 1, count))
    radius = float(lengths[:, 1].max())
    while True:
        starts, slots = np.nonzero(lengths <= radius)
        graph = coo_array((np.ones(len(starts)), (starts, ends[starts, slots])), (count, count))
        pieces, piece_of = connected_components(graph, directed=False)
        if pieces == 1:
            return radius
        gaps, outsiders = _nearest_outsiders(places, piece_of, pieces)
        shortest_gaps = np.full(pieces, np.inf)
        np.minimum.at(shortest_gaps, piece_of, gaps)
        radius = max(radius, float(shortest_gaps.max()))
        lengths, ends = np.column_stack([lengths, gaps]), np.column_stack([ends, outsiders])


def outliers(points: Floats, gap: float) -> np.ndarray:
    """True for the few points that lie more than `gap` farther from the middle than all others."""
    places = np.unique(points, axis=0)  # Any number of nodes can share one placeholder.
    middle = np.median(places, axis=0)
    few = max(_FEW_PLACES if len(places) > 3 * _FEW_PLACES else 1, int(len(places) * _FEW_SHARE))
    farthest = np.sort(np.linalg.norm(places - middle, axis=1))[-few - 1 :]
    steps = np.flatnonzero(np.diff(farthest) > gap)
    edge = farthest[steps[0]] + gap / 2 if len(steps) else np.inf
    far: np.ndarray = np.linalg.norm(points - middle, axis=1) > edge
    return far


def _nearest_outsiders(places: Floats, piece_of: Indices, pieces: int) -> tuple[Floats, Indices]:
    """Two pieces differ in some bit of their numbers, so two searches for each bit find all."""
    gaps = np.full(len(places), np.inf)
    outsiders = np.zeros(len(places), dtype=np.int64)
    for bit in range((pieces - 1).bit_length()):
        side = (piece_of >> bit) & 1
        zeros, ones = np.flatnonzero(side == 0), np.flatnonzero(side == 1)
        for here, there in ((zeros, ones), (ones, zeros)):
            distances, nearest = KDTree(places[there]).query(places[here])
            closer = distances < gaps[here]
            gaps[here[closer]] = distances[closer]
            outsiders[here[closer]] = there[nearest[closer]]
    return gaps, outsiders
