"""One board's trouble must stay near it, and nothing is asked for ever."""

from dataclasses import replace

import pytest

from beliefmesh.scenario import Scenario
from beliefmesh.simulator import LiveSimulation
from beliefmesh_core.columns import Columns
from beliefmesh_core.frames import MEMBER, SURVEY
from beliefmesh_node.standing import Standing
from tests.support.networks import Overheard, records, settled, star
from tests.support.released import Mixed
from tools import scenarios
from tools.scoring import frame_rates, gaps
from tools.sites import line_site, room_site

ODD = [
    ("given", {"task": "centers"}),
    ("given", {"task": "links"}),
    ("given", {"weights": "measured"}),
    ("measured", {"weights": "given"}),
]


def without_fading(network):
    """A weak link needs probes, whatever the settings."""
    for pair, heard in network.channel.truth().items():
        network.channel.set(*pair, replace(heard, delivery=1.0))
    return network


@pytest.mark.parametrize(("weights", "odd"), ODD)
def test_a_board_with_other_settings_is_left_alone(weights, odd):
    network = scenarios.OddBoard(scenarios.plan_of(line_site([9, 1]), weights=weights, b=1), **odd)
    without_fading(network).run_until(30)
    assert max(frame_rates(network, 60).values()) <= 1
    assert network.links() == {("b", "c")}


@pytest.mark.parametrize(("weights", "odd"), ODD)
def test_so_is_one_that_runs_the_release(weights, odd):
    class Odd(Mixed):
        def make_station(self, node, *arguments):
            plan = self.plan
            self.plan = plan if node else replace(plan, scenario=replace(plan.scenario, **odd))
            station, self.plan = super().make_station(node, *arguments), plan
            return station

    network = Odd(line_site([9, 1]), Scenario(weights=weights, b=1), released={0})
    # One with given weights shows itself only by asking, so it is tried again at longer pauses.
    without_fading(network).run_until(240 if weights == "measured" else 60)
    rates = frame_rates(network, 120)
    assert max(rates["b"], rates["c"]) <= 1
    assert network.links() == {(1, 2)}


@pytest.mark.parametrize("period_s", [2, 5, 12])
def test_a_boot_loop_leaves_far_nodes_quiet_and_the_board_returns_when_it_ends(period_s):
    options = {"task": "links", "b": 2, "connect": True}
    network = scenarios.boot_loop(line_site([9, 8, 7, 6, 5]), "a", period_s, 135, **options)
    network.run_until(75)
    rates = frame_rates(network, 60)
    assert max(rates[name] for name in "cdef") <= 1
    network.run_for(25)
    assert (len(network.links()), network.problems()) == (5, [])


def test_the_pause_doubles_and_a_long_life_is_forgiven():
    standing, now, pauses = Standing(Columns(1)), 0, [0]
    for _ in range(12):
        now += pauses[-1] + 1000
        pauses.append(standing.came_back(0, now, rebooted=False))
    assert [pause // 1000 for pause in pauses[1:]] == [
        0,
        0,
        4,
        8,
        16,
        32,
        64,
        128,
        256,
        512,
        512,
        512,
    ]
    standing.review(0, now + 512_000 + 601_000)
    assert standing.came_back(0, now + 1_200_000, rebooted=True) == 0
    assert standing.came_back(0, now + 1_201_000, rebooted=True) == 0


def test_an_answer_that_never_comes_is_not_asked_for_ever():
    network = settled(star(1), kind=Overheard)
    table = network.boards[0].station.node.table
    mark, table.mark = table.mark, lambda *marks: mark(*marks[:-1], False)  # takes in no member
    table.said[0] &= ~MEMBER
    network.boards[0].station.node.pulse.stirred = True
    network.run_for(150)
    shunned = records(network, "shun")
    assert [fields[1:] for fields in shunned[:2]] == [
        ["16000", "unanswered"],
        ["64000", "unanswered"],
    ]
    assert max(frame_rates(network, 120).values()) <= 1


@pytest.mark.parametrize("seed", range(3))
def test_a_given_link_that_hardly_works_is_held_down(seed):
    network = scenarios.poor_given_link(seed)
    network.run_until(300)
    changes = network.progress.changes
    network.run_until(600)
    assert network.progress.changes - changes <= 20
    assert network.links() == {("a", "b"), ("c", "d")}


def test_twenty_boards_that_send_in_a_loop_are_told_the_truth():
    network = scenarios.start(room_site(0, 20), app=True)
    network.run_until(scenarios.FORMED_BY_S)
    sends = scenarios.send_in_loops(network, 8, to_center=True)
    assert sum(send.arrivals for send in sends) >= 51 * 8
    assert sum(send.arrivals and not send.delivered for send in sends) <= 0.005 * len(sends)
    assert max(send.arrivals for send in sends) == 1


@pytest.mark.parametrize("seed", range(6))
def test_macs_that_end_alike_get_names_of_their_own(seed):
    network = scenarios.macs_that_end_alike(room_site(seed, 8), seed=seed)
    network.run_until(scenarios.FORMED_BY_S)
    for station in network.running().values():
        table = station.node.table
        assert len({table.own_name, *table.name}) == 8
    assert gaps(network).centers <= 0.02


def test_a_handshake_that_never_ends_draws_no_beacons_until_its_link_mends():
    class PoorLink(LiveSimulation):
        """c hears some of b's frames, but happens to miss every answer."""

        is_poor = True

        def _deliver(self, node, mac, frame, rssi):
            if not (self.is_poor and node == 2 and frame[1] == SURVEY):
                super()._deliver(node, mac, frame, rssi)

    network = PoorLink(scenarios.plan_of(line_site([9, 9]), weights="measured", b=2))
    without_fading(network).run_until(60)
    assert max(frame_rates(network, 120).values()) <= 1
    assert network.links() == {("a", "b")}
    network.is_poor = False
    network.run_for(30)
    assert (network.links(), network.problems()) == ({("a", "b"), ("b", "c")}, [])
