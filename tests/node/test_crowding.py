"""A table that is full. It is cut to 8 places here, since a room of 70 is slow to simulate."""

from itertools import combinations

import pytest

from beliefmesh.scenario import Fault, Scenario
from beliefmesh_node import crowding, roster
from beliefmesh_reference.validity import count_components
from tests.support.networks import Overheard, radio_site
from tools.scoring import frame_rates

PLACES = 8


@pytest.fixture(autouse=True)
def small_table(monkeypatch):
    for module in (crowding, roster):
        monkeypatch.setattr(module, "MAX_NEIGHBORS", PLACES)


def room(boards, late, rssi=lambda a, b: -60):
    site = radio_site(boards, {pair: rssi(*pair) for pair in combinations(range(boards), 2)})
    joins = tuple(Fault(15, "join", str(node)) for node in range(boards - late, boards))
    network = Overheard(site, Scenario(b=2, connect=True, faults=joins, log="sparse"))
    network.run_until(35)
    return network


@pytest.mark.parametrize(("boards", "late"), [(12, 0), (PLACES + 2, 1), (PLACES + 4, 3)])
def test_nobody_is_left_an_island_and_the_room_falls_quiet(boards, late):
    network = room(boards, late)
    joined = [tuple(map(str, pair)) for pair in network.links() | network.bridges()]
    assert (count_components(network.plan.names, joined), network.problems()) == (1, [])
    network.run_until(150)
    changes = network.changes
    assert max(frame_rates(network, 100).values()) <= 1
    assert network.changes == changes
    assert max(len(station.node.table.active) for station in network.stations().values()) <= PLACES


def test_a_loud_newcomer_takes_the_place_of_the_weakest_but_not_its_slot():
    newcomer = PLACES + 1
    network = room(PLACES + 2, 1, lambda a, b: -30 if b == newcomer else -45 - 2 * (a + b))
    host = min(other for node, other in network.weights() if node == newcomer)
    table = network.boards[host].station.node.table
    assert table.slots[network.plan.macs[newcomer]] == PLACES
    kept = {other for node, other in network.weights() if node == host}
    (let_go,) = set(range(PLACES + 2)) - kept - {host}
    assert newcomer in kept
    assert (
        let_go >= PLACES - 1
    )  # the very weakest stays if it needs the host, or has links to spare
