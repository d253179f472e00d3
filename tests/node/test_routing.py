"""Readings on their way to a gateway, in the simulator."""

import random
from collections import Counter

import pytest

from beliefmesh.replay import replay_run
from beliefmesh.runs import open_run
from beliefmesh.scenario import Fault
from beliefmesh_core import frames, packets
from beliefmesh_node.backlog import Backlog
from tests.support.networks import sealed, settled, site_of
from tests.support.recorded import edit_line, find_line, record_run
from tools.readings import Publishing
from tools.sites import line_site

LINE = line_site([9, 8, 7, 6, 5, 4])
RING = site_of(8, {(node, node + 1): 5.0 + node for node in range(7)} | {(0, 7): 9.0})


def publishing(site, gateway, every=1.0, **options):
    network = Publishing(site, b=2, gateway=gateway, publish_every=every, log="sparse", **options)
    network.run_until(12)
    return network


def senders_since(network, since_s):
    born = ((node, a.at_s - a.packet.age_ms / 1000) for (node, _), a in network.arrivals.items())
    return {network.plan.names[node] for node, born_s in born if born_s > since_s}


def has_a_loop(parents):
    for name in parents:
        for _ in range(len(parents) + 1):
            name = parents.get(name)
        if name is not None:
            return True
    return False


def test_every_reading_arrives_once_over_six_lossy_hops():
    network = publishing(LINE, "a", loss=0.3)
    network.run_for(40)
    network.drain()
    assert network.hops() == dict(zip("abcdefg", range(7), strict=True))
    assert (network.lost(), network.twice()) == ([], 0)
    assert len(network.arrivals) == sum(network.traffic.tried) > 250
    assert {(node, a.packet.hops) for (node, _), a in network.arrivals.items()} == {
        (node, node) for node in range(7)
    }


def test_each_node_uses_the_nearer_of_two_gateways_until_that_dies():
    network = publishing(LINE, ["a", "g"])
    assert list(network.hops().values()) == [0, 1, 2, 3, 2, 1, 0]
    network.fault("kill", "a")
    network.run_for(10)
    assert list(network.hops().values()) == [5, 4, 3, 2, 1, 0]
    assert senders_since(network, 12) == set("bcdefg")


def test_readings_find_the_other_way_round_a_dead_relay():
    network = publishing(RING, "0", loss=0.1)
    assert network.hops()["2"] == 2
    network.fault("kill", "1")
    network.run_for(10)
    assert network.hops()["2"] == 6
    assert senders_since(network, 12) == set("0234567")
    network.drain()
    assert [node for node, _ in network.lost() if node != 1] == []


@pytest.mark.parametrize("seed", range(3))
def test_with_no_gateway_left_all_routes_end_and_publish_fails(seed):
    network = publishing(RING, "0", loss=0.3, seed=seed)
    network.fault("kill", "0")
    looping = 0
    for _ in range(200):
        network.run_for(0.1)
        looping += has_a_loop(network.parents())
    assert looping <= 5
    assert set(network.hops().values()) == {None}
    accepted = network.traffic.published
    network.run_for(15)
    assert network.traffic.published == accepted and network.traffic.refused > 70


def test_an_overload_pushes_back_and_starves_nobody():
    network = publishing(LINE, "a", every=0.02)
    links = network.links()
    network.run_for(20)
    network.drain()
    taken = Counter(node for node, _ in network.arrivals if node)  # the gateway's need no air
    assert network.traffic.refused > len(network.arrivals) > 1000
    assert len(taken) == 6 and min(taken.values()) > max(taken.values()) / 4
    assert (network.lost(), network.links()) == ([], links)


def test_a_pulled_cable_loses_nothing_that_was_accepted():
    network = publishing(LINE, "a", every=0.2)
    network.pull_cable(0, 30)
    network.run_for(1)
    arrived = len(network.arrivals)
    network.run_for(28)
    assert len(network.arrivals) == arrived and network.traffic.refused > 0
    network.run_for(10)
    network.drain()
    assert (network.lost(), network.twice()) == ([], 0)
    assert senders_since(network, 42) == set("abcdefg")


def test_a_backlog_is_bounded_and_readings_pass_statuses():
    def packet(origin, kind):
        return packets.head(bytes(5) + bytes([origin]) + bytes(4), 1, kind, 0) + bytes(32)

    backlog = Backlog(0)
    statuses = sum(backlog.admit(0, packet(origin, packets.STATUS), 0) for origin in range(100))
    readings = sum(backlog.admit(0, packet(origin, packets.READING), 0) for origin in range(100))
    assert (statuses, readings) == (11, 10)
    kinds = [each[packets.KIND_AT] for each in backlog.packets]
    assert kinds == sorted(kinds)


def test_authentic_frames_of_any_content_stop_no_relay():
    network = settled(LINE, b=2, gateway=("a",))
    board, dice = network.boards[1], random.Random(0)
    sender, node = network.boards[2].station.node, board.station.node
    for _ in range(3000):
        kind = dice.choice([frames.OFFER, frames.TAKEN, frames.ADVERT])
        body = dice.randbytes(dice.choice([0, 2, 3, 5, 7, 30, 200]))
        sender.sequence += 1
        header = kind, node.network, sender.boot, sender.sequence - 1
        board.hear(sender.mac, sealed(network.key, sender.mac, *header, body, node.mac), -50)
        network.run_for(0.003)
    network.run_for(30)
    assert board.station.counters["malformed"] > 500
    assert [station.uplink.hops() for station in network.running().values()] == list(range(7))


def test_a_run_with_readings_and_a_death_replays_bit_for_bit(tmp_path):
    faults = (Fault(14, "kill", "well"),)
    options = {"gateway": ("gate",), "publish_every": 0.5, "loss": 0.1, "duration_s": 36}
    record_run(tmp_path, faults=faults, **options)
    run = open_run(tmp_path)
    assert (replay := replay_run(run)).verdict == "pass" and not replay.gaps
    log = run.log_paths["silo"][0]
    edit_line(log, find_line(log, "publish", -3), lambda data: data + "00")
    assert [each.node for each in replay_run(open_run(tmp_path)).divergences] == ["silo"]
