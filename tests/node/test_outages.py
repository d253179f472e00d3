"""Blackouts, bursts and jams must not pass for poor links or for deaths."""

import pytest

from beliefmesh.scenario import Jam, Scenario
from beliefmesh.sites.site import Reception
from beliefmesh_core import rating
from tests.support.networks import Numbered, Overheard, radio_site, records, settled, site_of, star
from tools import scenarios, schedules
from tools.scoring import weight_error
from tools.sites import paper_site

TRIANGLE = site_of(3, {(0, 1): 9, (0, 2): 8, (1, 2): 7})


@pytest.mark.parametrize("weights", scenarios.WEIGHTS)
@pytest.mark.parametrize("seconds", [0.5, 3])
@pytest.mark.parametrize("at_s", [0, 0.6, 1, 1.5, 2.5, 3.5, 5.5])
def test_a_blackout_at_any_moment_of_forming_only_delays_it(at_s, seconds, weights):
    site = radio_site(3, {(0, 1): -60, (1, 2): -70})
    network = scenarios.start(site, weights=weights, jams=(Jam(at_s, seconds),))
    network.run_until(max(at_s + seconds + 5, 7))
    assert (len(network.links()), network.problems()) == (2, [])
    assert weight_error(network) <= 0.1


def test_a_first_rating_that_was_too_low_is_mended_within_a_minute():
    network = Numbered(radio_site(2, {(0, 1): -60}), Scenario(log="sparse"))
    network.channel.set(0, 1, Reception(-60, 0.45))
    network.run_until(4)
    network.channel.set(0, 1, Reception(-60, 1.0))
    network.run_until(12)
    assert network.weights().get((0, 1), 0) / rating.WEIGHT_SCALE < 30
    network.run_until(60)
    assert network.weights()[0, 1] / rating.WEIGHT_SCALE == pytest.approx(35, rel=0.1)


def test_a_node_that_hears_nobody_for_a_while_gives_nobody_up():
    class Deaf(Overheard):
        def _deliver(self, node, *frame):
            if node or not 20 < self.events.now < 28:
                super()._deliver(node, *frame)

    network = settled(TRIANGLE, kind=Deaf)
    changes = network.changes
    network.run_until(45)
    assert (network.changes, records(network, "lost")) == (changes, [])


def test_bursts_leave_a_settled_network_as_it_is():
    network = settled(paper_site(3, 40), loss=0.1)
    changes, network.channel.burst = network.changes, 1.0
    network.run_for(60)
    assert network.changes - changes <= 4


def test_a_node_that_gave_up_the_living_waits_longer_and_later_trusts_again():
    network = settled(star(2), kind=Overheard)
    lost = []
    for _ in range(3):
        network.jam(5.5, "1")
        network.run_for(30)
        lost.append(len(records(network, "lost")))
    assert lost[0] == lost[2] > 0
    assert (["2800"] in records(network, "wary"), network.problems()) == (True, [])
    network.run_for(620)
    assert network.boards[0].station.node.roster.liveness.wary_ms == 0


@pytest.mark.parametrize("seed", range(24))
def test_a_random_schedule_of_trouble_ends_valid_quiet_and_near_the_optimum(seed):
    assert schedules.play(schedules.schedule(seed)).faults() == []
