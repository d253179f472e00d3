from statistics import mean

import pytest

from beliefmesh.plan import make_plan
from beliefmesh.scenario import Scenario
from beliefmesh.simulator import Hardware
from beliefmesh.simulator.air import Air
from beliefmesh.simulator.channel import Channel
from beliefmesh.simulator.events import Events
from beliefmesh.sites.site import Reception
from beliefmesh_core.frames import BROADCAST
from tests.support.networks import Numbered, Overheard, radio_site, settled, star
from tools.sites import paper_site

HIDDEN = {(0, 1): -60, (0, 2): -60}
IN_EARSHOT = HIDDEN | {(1, 2): -60}


def arrivals(pairs, sends, to=BROADCAST):
    """What node 0 gets, and when, of 32-byte frames sent by (node, second)."""
    plan, events, heard = make_plan(radio_site(3, pairs), Scenario()), Events(), []

    def deliver(node, mac, frame, rssi):
        if node == 0:
            heard.append((plan.macs.index(mac), events.now))

    air = Air(events, Channel(plan), plan.macs, deliver, 0)
    for node, at_s in sends:
        air.send(node, [(to, bytes(32))], at_s)
    events.run_until(1)
    return heard


def test_a_frame_takes_its_airtime():
    assert arrivals(HIDDEN, [(1, 0)]) == [(1, pytest.approx(192e-6 + 75 * 8e-6))]


def test_hidden_senders_collide_and_those_in_earshot_take_turns():
    overlapping = [(1, 0), (2, 0.0004)]
    assert arrivals(HIDDEN, overlapping) == []
    assert [node for node, _ in arrivals(IN_EARSHOT, overlapping)] == [1, 2]
    assert arrivals(IN_EARSHOT, [(1, 0), (2, 0.00001)]) == []  # too soon to be sensed
    assert len(arrivals(HIDDEN, [(1, 0), (2, 0.0008)])) == 2


def test_a_sender_hears_nothing_and_a_unicast_reaches_only_its_address():
    assert arrivals(HIDDEN, [(0, 0), (1, 0.00001)]) == []
    assert arrivals(HIDDEN, [(1, 0)], to=bytes(6)) == []


def test_a_full_send_queue_loses_the_rest():
    assert len(arrivals(HIDDEN, [(1, 0)] * 50)) == 32


def test_a_trace_gives_its_mean_with_noise_or_is_played_in_time():
    site = radio_site(2, {(0, 1): -70})
    site.trace.samples[0, 1] = [(0, Reception(-50, 1.0)), (600, Reception(-90, 0.0))]
    channel = Channel(make_plan(site, Scenario(loss=0.25)))
    heard = [rssi for _ in range(4000) if (rssi := channel.hear(0, 1, 0)) is not None]
    assert len(heard) == pytest.approx(3000, abs=100)
    assert mean(heard) == pytest.approx(-70, abs=0.2)
    assert len(set(heard)) > 8
    played = Channel(make_plan(site, Scenario(play_trace=60)))
    assert played.hear(0, 1, 9.9) == pytest.approx(-50, abs=8)
    assert played.hear(0, 1, 10.1) is None


def test_a_slow_board_overflows_its_receive_buffer():
    assert settled(star(8)).counted("rx_dropped") == 0
    slow = Numbered(star(8), Scenario(), Hardware(receive_ms=20, receive_buffer=528))
    slow.run_until(5)
    assert slow.boards[0].station.counters["rx_dropped"] > 0


def test_boards_start_apart_and_their_clocks_drift():
    network = Numbered(star(8), Scenario(log="sparse"), Hardware(drift_ppm=1000))
    network.run_until(0.5)
    assert 0 < len(network.stations()) < 9
    network.run_until(1)
    before = [board.clock() for board in network.boards]
    network.run_until(101)
    elapsed = [board.clock() - then for board, then in zip(network.boards, before, strict=True)]
    assert 50 < max(elapsed) - min(elapsed) <= 201


def test_a_seed_fixes_the_whole_run():
    def logs(seed):
        options = {"loss": 0.1, "weights": "measured", "log": "references"}
        return settled(paper_site(0, 8), kind=Overheard, seed=seed, **options).lines

    assert logs(1) == logs(1) != logs(2)
