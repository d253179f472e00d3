import networkx as nx
import pytest

from beliefmesh.scenario import Scenario
from tests.support.networks import Numbered, settled, site_of
from tools.sites import grid_site, paper_site


def pieces(network, edges):
    graph = nx.Graph(list(edges))
    graph.add_nodes_from(network.stations())
    return nx.number_connected_components(graph)


def assert_joined_by_the_fewest(network):
    radio = pieces(network, network.weights())
    assert network.problems() == []
    assert pieces(network, network.links() | network.bridges()) == radio
    assert len(network.bridges()) == pieces(network, network.links()) - radio


def test_the_heaviest_link_between_two_pieces_is_the_bridge():
    site = site_of(4, {(0, 1): 9, (2, 3): 9, (0, 2): 1, (1, 2): 3, (1, 3): 2})
    network = settled(site, b=1, connect=True)
    assert (network.links(), network.bridges()) == ({(0, 1), (2, 3)}, {(1, 2)})
    assert settled(site, b=1).bridges() == set()


@pytest.mark.parametrize(("b", "weights"), [(1, "given"), (2, "measured")])
def test_pieces_are_joined_again_after_a_bridge_end_or_the_root_dies(b, weights):
    network = settled(paper_site(6, 30), b=b, weights=weights, connect=True, loss=0.1)
    assert network.bridges()
    assert_joined_by_the_fewest(network)
    for victim in (min(network.bridges())[0], network.node_of[min(network.plan.macs)]):
        network.fault("kill", victim)
        network.run_for(20)
        assert_joined_by_the_fewest(network)
    changes, sent = network.changes, network.counted("sent")
    network.run_for(60)
    assert network.changes == changes
    assert network.counted("sent") - sent <= 60 * len(network.stations())


@pytest.mark.parametrize("seed", range(8))
def test_tied_weights_never_restart_the_tree_once_the_links_stand(seed):
    network = Numbered(grid_site(4), Scenario(b=1, connect=True, seed=seed, log="sparse"))
    network.run_until(7)
    epochs = {station.node.bridges.route[:4] for station in network.stations().values()}
    assert len(epochs) == 1
    assert (1 << 29) - int.from_bytes(epochs.pop()) <= 2
    assert_joined_by_the_fewest(network)
