"""The order of a board's work, and boards that are too slow for their crowd."""

from itertools import combinations
from types import SimpleNamespace

import pytest

from beliefmesh.scenario import Scenario
from beliefmesh.simulator import Hardware
from beliefmesh_core import rating
from beliefmesh_node.scheduler import IDLE, RECORD, UPDATE, Scheduler
from beliefmesh_node.settings import Settings
from beliefmesh_node.station import Station
from tests.support.networks import Overheard, radio_site, settled

ROOM = radio_site(16, {(a, b): -50 - a - b for a, b in combinations(range(16), 2)})


def scheduler_with(waiting, now=60):
    station = Station(Settings({}), bytes(32), b"\2board", 1, 0, lambda line: True)
    radio = SimpleNamespace(receive=lambda _: next(waiting, None), send=lambda *_: None)
    return Scheduler(station, radio, lambda: now)


@pytest.mark.parametrize(("waiting", "first"), [(5, 5), (1000, 32)])
def test_frames_come_before_a_due_update_but_cannot_starve_it(waiting, first):
    scheduler = scheduler_with(iter([(b"sender", b"noise", -50)] * waiting))
    assert scheduler.hear(1000, 0) == first
    assert scheduler.work(True) == UPDATE


def test_long_records_wait_for_room_in_the_log_and_take_a_turn_each():
    scheduler = scheduler_with(iter([]))
    work = [scheduler.work(room) for room in (True, False, True, True, True)]
    assert work == [UPDATE, IDLE, RECORD, RECORD, IDLE]


def test_a_board_that_keeps_up_asks_for_no_other_pace():
    network = settled(ROOM, kind=Overheard)
    assert not [line for _, line in network.lines if " pace " in line]


@pytest.mark.parametrize("slow", [range(16), [3]], ids=["all", "one"])
def test_slow_boards_slow_the_room_down_and_still_rate_it_rightly(slow):
    network = Overheard(ROOM, Scenario(loss=0.1, log="sparse"))
    for node in slow:
        network.boards[node]._hardware = Hardware(receive_ms=9, update_ms=40)
    network.run_until(45)
    assert network.problems() == []
    assert not [line for _, line in network.lines if " lost " in line]
    assert min(station.node.pulse.beat for station in network.stations().values()) > 200
    weights = network.weights()
    assert len(weights) == 16 * 15
    for (a, b), weight in weights.items():
        assert weight / rating.WEIGHT_SCALE == pytest.approx(45 - a - b, rel=0.25)


def test_a_slow_board_that_has_left_slows_nobody():
    network = Overheard(radio_site(3, {(0, 1): -60}, one_way=[(2, 0)]), Scenario(log="sparse"))
    network.run_until(1.1)
    network.boards[2].station.node.pace = 100
    network.run_until(5)
    assert network.boards[0].station.node.pulse.beat == 430
    network.fault("kill", 2)
    network.run_until(45)
    assert network.boards[0].station.node.pulse.beat == 50


def test_a_node_that_a_slow_board_has_slowed_is_not_given_up_by_faster_ones():
    links = {(0, 1): -60, (1, 2): -60, (2, 3): -60, (1, 3): -60}
    network = settled(radio_site(4, links), kind=Overheard, weights="given", loss=0.2)
    network.boards[0].station.node.pace = 140
    network.run_for(600)
    assert not [line for _, line in network.lines if " lost " in line]
