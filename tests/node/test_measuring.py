import pytest

from beliefmesh.sites.site import Reception
from beliefmesh_core import rating
from tests.support.networks import radio_site, settled

FORK = {(0, 1): -60, (0, 2): -70}


def change(network, a, b, rssi, delivery=1.0):
    network.channel.set(a, b, Reception(rssi, delivery))
    network.channel.set(b, a, Reception(rssi, delivery))


def test_both_ends_hold_the_margin_that_they_measured():
    weights = settled(radio_site(3, FORK)).weights()
    assert weights[0, 1] == weights[1, 0]
    assert weights[0, 1] / rating.WEIGHT_SCALE == pytest.approx(35, abs=1)
    assert weights[0, 2] / rating.WEIGHT_SCALE == pytest.approx(25, abs=1)


def test_a_link_that_works_one_way_is_never_chosen():
    network = settled(radio_site(3, {(0, 1): -85}, one_way=[(2, 0), (1, 2)]))
    network.run_for(120)
    assert set(network.weights()) == {(0, 1), (1, 0)}
    assert network.centers()[2] == 2


def test_a_link_that_delivers_too_little_is_left_out():
    site = radio_site(3, FORK)
    site.trace.mean[1, 0] = Reception(-60, 0.15)
    assert settled(site).links() == {(0, 2)}


def test_a_passing_fade_changes_nothing_and_a_lasting_one_does():
    network = settled(radio_site(3, FORK), b=1)
    weights, changes = network.weights(), network.changes
    change(network, 0, 1, -85)
    network.run_for(45)
    change(network, 0, 1, -60)
    network.run_for(300)
    assert (network.weights(), network.changes) == (weights, changes)
    change(network, 0, 1, -85)
    network.run_for(300)
    assert network.problems() == []
    assert network.links() == {(0, 2)}
    assert network.weights()[0, 1] / rating.WEIGHT_SCALE == pytest.approx(10, abs=1)


@pytest.mark.parametrize(("delivery", "seed"), [(0.2, 0), *((0.38, seed) for seed in range(8))])
def test_a_poor_link_that_has_become_good_is_taken_up(delivery, seed):
    site = radio_site(3, {(0, 1): -60, (0, 2): -85})
    site.trace.mean[1, 0] = Reception(-60, delivery)
    network = settled(site, b=1, seed=seed)
    change(network, 0, 1, -60)
    network.run_for(300)
    assert network.problems() == []
    assert network.links() == {(0, 1)}


def test_a_link_that_fails_one_way_is_let_go_by_both_and_comes_back():
    network = settled(radio_site(3, FORK), b=1)
    network.channel.set(0, 1, Reception(-60, 0.0))
    network.run_for(10)
    assert (network.problems(), network.links()) == ([], {(0, 2)})
    network.run_for(100)
    change(network, 0, 1, -60)
    network.run_for(45)
    assert (network.problems(), network.links()) == ([], {(0, 1)})
