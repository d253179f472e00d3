"""Generated sites, which the benchmarks and the tests share."""

import math
from collections.abc import Sequence
from itertools import combinations, pairwise
from string import ascii_lowercase

import numpy as np

from beliefmesh.sites import Reception, Site, Trace, site_from_positions
from beliefmesh_reference.generate import PAPER_NODES, PAPER_RADIUS, random_site
from beliefmesh_reference.instance import Instance

SMALL_RADIUS = 10.0


def paper_site(seed: int, nodes: int = PAPER_NODES) -> Site:
    instance, positions = random_site(nodes, seed)
    return site_from_positions("paper", instance.names, positions, radius=PAPER_RADIUS)


def grid_site(side: int = 10) -> Site:
    positions = np.array([(x, y) for x in range(side) for y in range(side)], dtype=float)
    return site_from_positions("grid", [str(n) for n in range(side**2)], positions, radius=1.5)


def room_site(seed: int, nodes: int) -> Site:
    """Boards on a desk or in one room, all well in range of each other."""
    positions = np.random.default_rng(seed).random((nodes, 2))
    return site_from_positions("room", _names(nodes), positions, radius=2.0)


def small_site(seed: int, nodes: int) -> Site:
    """From a few hops across to nearly all in range. Positions have two decimals, to be printed."""
    random = np.random.default_rng(seed)
    side = SMALL_RADIUS * math.sqrt(nodes) / random.uniform(1.7, 2.7)
    positions = random.uniform(0, side, (nodes, 2)).round(2)
    return site_from_positions("small", _names(nodes), positions, radius=SMALL_RADIUS)


def orchard_site(seed: int, columns: int = 5, rows: int = 3, sensors: int = 40) -> Site:
    """Nodes `pole-N` stand roughly on a grid, and nodes `tree-N` anywhere among them."""
    random = np.random.default_rng(seed)
    spacing = 0.6 * SMALL_RADIUS
    grid = np.array([(x, y) for x in range(columns) for y in range(rows)], dtype=float)
    poles = (grid + 0.5 + random.uniform(-0.2, 0.2, grid.shape)) * spacing
    trees = random.uniform(0, (columns * spacing, rows * spacing), (sensors, 2))
    names = [f"pole-{n}" for n in range(len(poles))] + [f"tree-{n}" for n in range(sensors)]
    return site_from_positions("orchard", names, np.vstack((poles, trees)), radius=SMALL_RADIUS)


def line_site(weights: Sequence[float]) -> Site:
    """Nodes a, b, c and so on in a row, whose links cost the reciprocal of their weight."""
    names = ascii_lowercase[: len(weights) + 1]
    edges, values = list(pairwise(range(len(names)))), np.array(weights, dtype=float)
    return Site(
        "line", Instance.from_arrays(edges, weights=values, costs=1 / values, names=[*names])
    )


def clear_site(seed: int, nodes: int) -> Site:
    """A trace of a row of nodes with some shortcuts, in which every link delivers every frame."""
    random = np.random.default_rng(seed)
    edges = [
        (a, b) for a, b in combinations(range(nodes), 2) if b == a + 1 or random.random() < 0.4
    ]
    mean = {}
    for a, b in edges:
        mean[a, b] = mean[b, a] = Reception(float(random.integers(-75, -50)), 1.0)
    return Site(
        "clear", Instance(_names(nodes), np.array(edges, dtype=np.int64)), trace=Trace(mean)
    )


def _names(nodes: int) -> tuple[str, ...]:
    return tuple(f"n{node}" for node in range(nodes))
