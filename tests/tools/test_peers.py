import pytest

from beliefmesh_reference.exact import solve_centers, solve_links
from beliefmesh_reference.generate import random_site
from tools import peers
from tools.peers import Timed, compare


def test_the_peers_are_given_the_same_problem():
    site, _ = random_site(60, 2)
    optimum = solve_links(site, 1).optimum
    assert peers.highs(site, 1, mip_rel_gap=0).value == pytest.approx(optimum)
    assert peers.networkx_matching(site).value == pytest.approx(optimum)
    assert peers.scikit_centers(site).value == pytest.approx(solve_centers(site).optimum, rel=0.02)


def test_a_stopped_highs_is_scored_by_a_bound():
    site, _ = random_site(300, 2)
    stopped = peers.highs(site, 1, time_limit=0)
    assert stopped.stopped and stopped.value >= solve_links(site, 1).optimum


@pytest.mark.parametrize(
    ("ours", "is_cost", "verdict"),
    [
        (Timed(1, 100), False, "met"),
        (Timed(1, 100), True, "met"),
        (Timed(3, 100), False, "**missed**"),
        (Timed(1, 99), False, "**missed**"),
        (Timed(1, 101), True, "**missed**"),
    ],
)
def test_one_bad_site_misses_the_target(ours, is_cost, verdict):
    results = [(Timed(0.1, 100), Timed(20, 100)), (ours, Timed(20, 100))]
    assert compare("task", "peer", results, (10, 1.0), is_cost=is_cost)[-1].endswith(verdict)
