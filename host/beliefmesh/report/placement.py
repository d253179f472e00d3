"""Where each node is drawn: at its position, or else so that strong links are short.

NetworkX is not used for the layout, because every kept run waits for its report. On 1,000 nodes,
`kamada_kawai_layout` takes 20 times as long as this for as good a picture, and `spring_layout`
takes 6 times as long and folds the site over itself.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, dijkstra

from beliefmesh.report.timeline import Pair, pair
from beliefmesh.sites.site import Site
from beliefmesh_reference.instance import Floats, Indices, Instance

_SHORTEST, _LONGEST = 0.55, 1.8  # of a link, against the median
# Where this share of all pairs is in range, range says little of distance. What is held then
# shapes the picture, and any other link counts as this long.
_DENSE, _UNUSED = 0.35, 3.5
_PIVOTS = 40
_ROUNDS = 60
_MOST_NODES_TO_REFINE = 1500  # each round takes time and memory for every pair
_BETWEEN_PIECES = 1.2
_SLANT = np.array([0.35, 0.5])  # how height shows where nodes stand above each other


class Placement(NamedTuple):
    points: Floats
    caption: str
    to_scale: bool


def place(
    names: Sequence[str], site: Site | None, instance: Instance, held: Iterable[Pair]
) -> Placement:
    if site and site.positions is not None and site.instance.index.keys() >= set(names):
        positions = site.positions[[site.instance.index[name] for name in names]]
        flat = positions[:, :2]
        if len(np.unique(flat, axis=0)) < len(np.unique(positions, axis=0)):
            slanted = flat + positions[:, 2:] * _SLANT
            return Placement(slanted, "Seen from above, with height drawn at a slant.", True)
        return Placement(flat, "Nodes are at the site's positions.", True)
    index = {name: number for number, name in enumerate(names)}
    in_range = [pair(instance.names[one], instance.names[other]) for one, other in instance.edges]
    lengths = dict(zip(in_range, _lengths(instance).tolist(), strict=True))
    if len(in_range) > _DENSE * len(names) * (len(names) - 1) / 2:
        lengths = dict.fromkeys(in_range, _UNUSED) | {pair(*ends): 1.0 for ends in held}
    else:
        lengths = {pair(*ends): 1.0 for ends in held} | lengths
    lengths = {ends: length for ends, length in lengths.items() if index.keys() >= set(ends)}
    edges = np.array([[index[one], index[other]] for one, other in lengths], dtype=np.int64)
    points = _lay_out(len(names), edges.reshape(-1, 2), np.array(list(lengths.values())))
    return Placement(points, "No positions are known: nodes are laid out by their links.", False)


def _lengths(instance: Instance) -> Floats:
    lengths = np.ones(len(instance.edges))
    for numbers, exponent in ((instance.costs, 0.5), (instance.weights, -0.5)):
        if numbers is not None and len(numbers) and (middle := np.median(numbers)) > 0:
            lengths = np.clip(numbers, middle / 100, middle * 100) / middle
            lengths = lengths**exponent
    return np.asarray(np.clip(lengths, _SHORTEST, _LONGEST), dtype=np.float64)


def _lay_out(count: int, edges: Indices, lengths: Floats) -> Floats:
    """Each connected piece by itself, then the pieces in rows, largest first."""
    graph = coo_array((lengths, edges.T.astype(np.int32)), shape=(count, count)).tocsr()
    pieces, piece_of = connected_components(graph, directed=False)
    members = sorted((np.flatnonzero(piece_of == k) for k in range(pieces)), key=len, reverse=True)
    shapes = [_embed(graph[nodes][:, nodes]) for nodes in members]
    sizes = [shape.max(axis=0) + _BETWEEN_PIECES for shape in shapes]
    width = max(max(size[0] for size in sizes), 1.15 * np.sqrt(sum(map(np.prod, sizes))))
    points = np.zeros((count, 2))
    left = top = row_height = 0.0
    for nodes, shape, size in zip(members, shapes, sizes, strict=True):
        if left and left + size[0] > width:
            left, top, row_height = 0.0, top + row_height, 0.0
        points[nodes] = (shape + np.array([left, top])) * (1, -1)
        left, row_height = left + size[0], max(row_height, size[1])
    return points


def _embed(graph: coo_array) -> Floats:
    """Points whose distances are near the shortest paths: pivot MDS, then stress majorization."""
    count = graph.shape[0]
    if count == 1:
        return np.zeros((1, 2))
    dice = np.random.default_rng(0)
    squares = dijkstra(graph, False, dice.permutation(count)[:_PIVOTS]).T ** 2
    centered = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    vectors, strengths, _ = np.linalg.svd(centered, full_matrices=False)
    points = vectors[:, :2] * np.sqrt(strengths[:2])
    points *= np.sqrt(squares.max()) / np.ptp(points)
    points += dice.normal(0, 0.05, points.shape)  # parts nodes that have the same neighbors
    if count <= _MOST_NODES_TO_REFINE:
        points = _refine(points, dijkstra(graph, False))
    points -= points.mean(axis=0)
    points = points @ np.linalg.svd(points, full_matrices=False)[2].T  # the long way across
    return np.asarray(points - points.min(axis=0), dtype=np.float64)


def _refine(points: Floats, paths: Floats) -> Floats:
    np.fill_diagonal(paths, np.inf)
    pull = (1 / paths).astype(np.float32)
    weights = pull * pull
    total = weights.sum(axis=1)[:, None]
    at = points.astype(np.float32)
    for _ in range(_ROUNDS):
        across, down = at[:, :1] - at[:, 0], at[:, 1:] - at[:, 1]
        push = pull / np.sqrt(across * across + down * down + np.float32(1e-9))
        at = (at + ((weights - push) @ at + push.sum(axis=1)[:, None] * at) / total * 4) / 5
    return at.astype(np.float64)
