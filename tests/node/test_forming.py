import pytest

from beliefmesh.simulator import Hardware
from beliefmesh_reference.exact import solve_centers, solve_links
from tests.support.networks import settled, site_of, star
from tools.sites import grid_site, paper_site


def test_links_are_the_optimum_where_greedy_is_not():
    assert settled(site_of(4, {(0, 1): 3, (1, 2): 4, (2, 3): 3}), b=1).links() == {(0, 1), (2, 3)}


@pytest.mark.parametrize("seed", range(5))
def test_an_odd_cycle_of_equal_weights_is_settled(seed):
    ring = site_of(5, {(0, 1): 1, (1, 2): 1, (2, 3): 1, (3, 4): 1, (0, 4): 1})
    assert len(settled(ring, b=1, seed=seed).links()) == 2


def test_a_full_hub_takes_its_heaviest_links_and_serves_all_64():
    network = settled(star(3), b=2)
    assert network.links() == {(0, 2), (0, 3)}
    network = type(network)(star(64), network.plan.scenario)
    network.run_until(30)
    assert network.problems() == []
    assert network.links() == {(0, 63), (0, 64)}
    assert set(network.centers().values()) == {0}


@pytest.mark.parametrize(("site", "b"), [(paper_site(7, 40), 3), (grid_site(5), 1)])
def test_both_tasks_come_close_on_a_lossy_radio(site, b):
    network, instance = settled(site, b=b, loss=0.1), site.instance
    edge = {tuple(pair): at for at, pair in enumerate(instance.edges.tolist())}
    value = sum(instance.weights[edge[pair]] for pair in network.links())
    cost = sum(
        instance.center_costs[node]
        if node == center
        else instance.costs[edge[min(node, center), max(node, center)]]
        for node, center in network.centers().items()
    )
    assert value >= 0.995 * solve_links(instance, b).optimum
    assert cost <= 1.02 * solve_centers(instance).optimum
    assert network.changed_at - network.all_on_at < 10


def test_boards_switched_on_one_by_one_still_find_the_optimum():
    path = site_of(6, {(0, 1): 3, (1, 2): 4, (2, 3): 3, (3, 4): 4, (4, 5): 3})
    network = settled(path, b=1)
    network = type(network)(path, network.plan.scenario, Hardware(power_on_s=120))
    network.run_until(135)
    assert network.problems() == []
    assert network.links() == {(0, 1), (2, 3), (4, 5)}


def test_a_settled_network_is_quiet_and_stays_as_it_is():
    network = settled(paper_site(3, 20), loss=0.1, weights="measured")
    changes, sent = network.changes, network.counted("sent")
    network.run_for(300)
    assert network.changes == changes
    assert (network.counted("sent") - sent) / 20 / 300 <= 1
