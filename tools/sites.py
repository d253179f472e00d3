"""Generated sites, which the benchmarks and the tests share."""

import numpy as np

from beliefmesh.sites import Site, site_from_positions
from beliefmesh_reference.generate import PAPER_NODES, PAPER_RADIUS, random_site


def paper_site(seed: int, nodes: int = PAPER_NODES) -> Site:
    instance, positions = random_site(nodes, seed)
    return site_from_positions("paper", instance.names, positions, radius=PAPER_RADIUS)


def grid_site(side: int = 10) -> Site:
    positions = np.array([(x, y) for x in range(side) for y in range(side)], dtype=float)
    return site_from_positions("grid", [str(n) for n in range(side**2)], positions, radius=1.5)
