import pytest

from beliefmesh_reference import baselines, exact
from tools import rivals
from tools.sites import paper_site

SEED, NODES, B = 0, 30, 2


def form_links(method):
    return rivals.form_links(method, B, "given", SEED, NODES, loss=0.1, end_s=15)


@pytest.fixture(scope="module")
def greedy_percent():
    instance = paper_site(SEED, NODES).instance
    return 100 * baselines.greedy_links(instance, B).value / exact.solve_links(instance, B).optimum


def test_the_greedy_rival_ends_in_the_greedy_matching(greedy_percent):
    percent, _, _ = form_links("distributed greedy")
    assert percent == pytest.approx(greedy_percent, abs=0.005)
    assert percent < 99.9


def test_the_per_neighbor_rival_beats_greedy_with_more_bytes_than_ours(greedy_percent):
    percent, _, sent = form_links("per-neighbor max-product")
    assert percent > greedy_percent
    assert sent > form_links("beliefmesh")[2]
