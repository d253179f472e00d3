"""Loss, duplicates, reordering and reboots, all at once."""

import random
from functools import partial
from itertools import combinations

from hypothesis import example, given, settings
from hypothesis import strategies as st

from beliefmesh.scenario import Scenario
from tests.support.networks import Numbered, site_of

NODES = 6
TROUBLE_S = 20


class Hostile(Numbered):
    def __init__(self, site, scenario, loss):
        self.random, self.loss = random.Random(scenario.seed), loss
        super().__init__(site, scenario)

    def _deliver(self, node, mac, frame, rssi):
        deliver = partial(super()._deliver, node, mac, frame, rssi)
        if self.events.now > TROUBLE_S:
            deliver()
            return
        for _ in range(self.random.choice([1, 1, 2, 3])):
            if self.random.random() >= self.loss:
                self.events.at(self.events.now + self.random.choice([0, 0, 0.07, 0.4, 3]), deliver)

    def log(self, node, line):
        if station := self.boards[node].station:
            assert len(station.node.held()[0]) <= self.plan.scenario.b
        return super().log(node, line)


def let_a_new_rating_take_effect(network):
    """Links that were rated during the trouble are rated again for minutes, a few at a time."""
    deadline, before = network.events.now + 20, None
    while before != (before := (network.weights(), network.changes)):
        assert network.events.now < deadline, "it never rests"
        network.run_until(network.events.now + 2)


@settings(max_examples=40)
@example(  # a given link is held down, and is mending as its pause ends
    graph={(3, 4): 3, (3, 5): 4, (2, 3): 2, (0, 4): 5, (1, 3): 0, (1, 4): 0, (0, 5): 4, (0, 2): 0}
    | {(1, 5): 1},
    b=2,
    weights="given",
    connect=False,
    loss=0.9,
    reboots=[(15.86, 1), (5.55, 2), (7.27, 0), (19.87, 4)],
    seed=110,
)
@given(
    graph=st.dictionaries(
        st.sampled_from(list(combinations(range(NODES), 2))), st.integers(0, 5), min_size=3
    ),
    b=st.integers(1, 3),
    weights=st.sampled_from(["given", "measured"]),
    connect=st.booleans(),
    loss=st.sampled_from([0.0, 0.3, 0.6, 0.9]),
    reboots=st.lists(st.tuples(st.floats(0, TROUBLE_S), st.integers(0, NODES - 1)), max_size=5),
    seed=st.integers(0, 1000),
)
def test_no_node_passes_b_and_all_ends_valid(graph, b, weights, connect, loss, reboots, seed):
    scenario = Scenario(b=b, weights=weights, connect=connect, seed=seed)
    network = Hostile(site_of(NODES, graph), scenario, loss)
    for at_s, node in reboots:
        network.events.at(at_s, partial(network.fault, "reboot", node))
    network.run_until(TROUBLE_S + 45)
    if weights == "measured":
        let_a_new_rating_take_effect(network)
    assert network.problems() == []
    if weights == "given":
        assert len(network.weights()) == 2 * len(graph)
    degree = {node: len(station.held[0]) for node, station in network.stations().items()}
    unused = [pair for pair in network.weights() if tuple(sorted(pair)) not in network.links()]
    assert all(b in (degree[one], degree[other]) for one, other in unused)
