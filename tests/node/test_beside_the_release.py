"""Released nodes and today's in one simulated network. Only outcomes are asserted, never frames."""

import networkx as nx
import pytest

from beliefmesh.plan import make_plan
from beliefmesh.scenario import Scenario
from tests.support import released
from tests.support.networks import radio_site, send, site_of
from tests.support.released import Mixed, is_released

# With b = 2 each triangle closes, and only a bridge from 2 to 3 can join them.
TRIANGLES = {(0, 1): -50, (0, 2): -52, (1, 2): -54, (3, 4): -51, (3, 5): -53, (4, 5): -55}
RADIO = radio_site(6, TRIANGLES | {(2, 3): -80})
HALVES = [{0, 2, 4}, {1, 3, 5}]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("old", HALVES)
def test_they_measure_link_bridge_and_pass_messages(old, seed):
    scenario = Scenario(b=2, connect=True, app=True, loss=0.1, seed=seed, log="sparse")
    network = Mixed(RADIO, scenario, released=old)
    network.settle()
    stations = network.stations()
    assert {node for node, station in stations.items() if is_released(station)} == old
    assert network.problems() == []
    assert (network.links(), network.bridges()) == (set(TRIANGLES), {(2, 3)})
    for one, other in ((0, 1), (2, 3)):
        send(network, one, network.plan.macs[other], b"there")
        send(network, other, network.plan.macs[one], b"back")
        network.run_for(3)
        assert stations[other].inbox == [(network.plan.macs[one], b"there")]
        assert stations[one].inbox == [(network.plan.macs[other], b"back")]


@pytest.mark.parametrize("old", HALVES)
def test_they_heal_together_and_can_be_updated_one_at_a_time(old):
    ring = {(node, (node + 1) % 6): 10.0 + node for node in range(6)}
    site = site_of(6, {tuple(sorted(pair)): weight for pair, weight in ring.items()})
    network = Mixed(site, Scenario(b=1, connect=True, log="sparse"), released=old)
    network.settle()
    network.fault("kill", 4)
    network.settle()
    assert network.problems() == []
    assert network.links() == {(0, 5), (2, 3)}
    for node in sorted(old - {4}):
        network.released.remove(node)
        network.fault("reboot", node)
        network.settle()
        assert network.problems() == []
        whole = nx.Graph(network.links() | network.bridges())
        assert len(whole) == 5 and nx.is_connected(whole)
    assert not any(map(is_released, network.stations().values()))


@pytest.mark.parametrize("desk", [False, True])
def test_settings_without_a_newer_feature_are_ones_that_the_release_takes(desk):
    plan = make_plan(RADIO, Scenario(connect=True, app=True, loss=0.1))
    values = plan.settings(0, plan.macs, plan.network, desk=desk)
    assert released.known_settings(values) == values
    assert released.known_settings({"tx_power": 8.5}) == {}
