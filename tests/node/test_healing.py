from collections import Counter
from pathlib import Path

import pytest

from beliefmesh.sites import load_site
from beliefmesh.sites.site import Reception
from tests.support.networks import settled, site_of, star
from tools.sites import paper_site

both_weights = pytest.mark.parametrize("weights", ["given", "measured"])


@both_weights
def test_the_busiest_center_dies_and_most_links_stay(weights):
    network = settled(paper_site(4, 40), loss=0.1, weights=weights)
    center = Counter(network.centers().values()).most_common(1)[0][0]
    before, died_at = {pair for pair in network.links() if center not in pair}, network.events.now
    network.fault("kill", center)
    network.run_for(30)
    assert network.problems() == []
    assert network.changed_at - died_at <= 10
    assert len(before & network.links()) >= 0.9 * len(before)


@both_weights
@pytest.mark.parametrize("away_s", [0, 20, 100])
def test_a_node_that_comes_back_gets_its_links_again(weights, away_s):
    network = settled(star(2), weights=weights)
    network.fault("kill", 0)
    network.run_for(away_s)
    network.fault("reboot", 0)
    network.run_for(10)
    assert (network.problems(), network.links()) == ([], {(0, 1), (0, 2)})


def test_a_network_splits_and_merges():
    network = settled(site_of(4, {(0, 1): 1, (1, 2): 5, (2, 3): 1}), b=1)
    for delivery, links in ((0.0, {(0, 1), (2, 3)}), (1.0, {(1, 2)})) * 2:
        network.channel.set(1, 2, Reception(-60, delivery))
        network.channel.set(2, 1, Reception(-60, delivery))
        network.run_for(25)
        assert (network.problems(), network.links()) == ([], links)


def test_a_node_that_may_not_be_a_center_has_a_neighbor_open_for_it():
    site = site_of(4, {(0, 1): 9, (0, 2): 1, (2, 3): 9}, [float("inf"), 0.1, 50, 0.1])
    network = settled(site)
    assert network.centers() == {0: 1, 1: 1, 2: 3, 3: 3}
    network.fault("kill", 1)
    network.run_for(10)
    assert network.centers() == {0: 2, 2: 2, 3: 3}


@pytest.mark.parametrize("cost", [None, 1 << 20])
def test_a_center_hands_on_the_role_when_it_refuses_or_grows_dear(cost):
    network = settled(site_of(3, {(0, 1): 9, (0, 2): 9, (1, 2): 9}, [0.2, 0.5, 9]), app=True)
    assert set(network.centers().values()) == {0}
    board = network.boards[0]
    board.station.set_center_cost(board.clock(), cost)
    board.reschedule()
    network.run_for(5)
    assert (network.problems(), set(network.centers().values())) == ([], {1})


def test_a_move_that_the_ration_held_back_is_made_later():
    network = settled(site_of(2, {(0, 1): 9}, [0.3, 0.5]), app=True)
    for board, cost in zip(network.boards, (0.9, 0.5), strict=True):
        board.station.node.choices.centers.mover.moves = 0
        board.station.set_center_cost(board.clock(), round(cost * network.plan.cost_scale))
        board.reschedule()
    network.run_for(5)
    assert network.centers() == {0: 0, 1: 0}
    network.run_for(45)
    assert network.centers() == {0: 1, 1: 1}


@pytest.mark.parametrize("seed", range(4))
def test_the_partners_of_a_dead_node_find_each_other_before_they_displace_others(seed):
    site = load_site(Path(__file__).parents[2] / "examples/sites/office.csv")
    network, index = settled(site, b=2, seed=seed, task="links"), site.instance.index
    before = {pair for pair in network.links() if index["Stairs"] not in pair}
    network.fault("kill", index["Stairs"])
    network.run_for(10)
    assert network.links() == before | {(index["Küche 3"], index["Print corner"])}
