import numpy as np
import pytest

from beliefmesh_reference.generate import random_site
from beliefmesh_reference.instance import UNASSIGNED, Instance
from beliefmesh_reference.polish import polish_centers
from beliefmesh_reference.rounding import cover, join_nearest


@pytest.mark.parametrize("seed", range(6))
def test_no_single_opening_or_closing_helps_afterwards(seed):
    random = np.random.default_rng(seed)
    site, _ = random_site(80, seed)
    allowed = random.random(80) < 0.7
    opening = np.where(allowed, site.center_costs * (1 + seed), np.inf)
    site = Instance(site.names, site.edges, None, site.costs, opening)

    def score(is_center):
        center_of, paid = join_nearest(site, is_center)
        return (center_of == UNASSIGNED).sum(), paid.sum()

    start = cover(site, random.random(80) < seed / 6, random.random(80))
    polished = polish_centers(site, start)
    unserved, cost = score(polished)
    assert unserved == score(start)[0] and cost < score(start)[1]
    for flip in np.eye(80, dtype=bool)[allowed]:
        assert score(polished ^ flip) >= (unserved, cost - 1e-9)


def test_a_center_moves_to_the_middle_of_its_cluster():
    triangle = Instance.from_arrays([(0, 1), (1, 2), (0, 2)], costs=[1, 1, 4], center_costs=[9] * 3)
    assert polish_centers(triangle, np.array([True, False, False])).tolist() == [False, True, False]
