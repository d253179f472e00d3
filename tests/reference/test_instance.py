import math

import networkx as nx
import numpy as np
import pytest

from beliefmesh_reference.answers import as_instance
from beliefmesh_reference.generate import random_site
from beliefmesh_reference.instance import Instance, median_center_costs

PATH = [(0, 1), (1, 2)]


def test_arrays_take_either_order_and_default_the_opening_costs():
    instance = Instance.from_arrays([(1, 0), (1, 2)], costs=[2, 6], names="abcd")
    assert instance.edges.tolist() == [[0, 1], [1, 2]]
    assert instance.center_costs.tolist() == [2, 4, 6, 0]
    assert instance.index == {"a": 0, "b": 1, "c": 2, "d": 3}
    assert (instance.link("c", "b"), instance.link("a", "c"), instance.link("a", "?")) == (
        1,
        None,
        None,
    )


def test_medians_equal_numpys():
    instance, _ = random_site(50, 2)
    expected = [np.median(instance.costs[(instance.edges == i).any(axis=1)]) for i in range(50)]
    assert median_center_costs(51, instance.edges, instance.costs).tolist() == [*expected, 0]


def test_restricting_changes_no_number():
    whole = Instance.from_arrays(PATH, weights=[5, 7], costs=[2, 6], names="abc")
    part = whole.restricted(["c", "b"])
    assert part.names == ("b", "c")
    assert (part.edges.tolist(), part.weights.tolist(), part.costs.tolist()) == ([[0, 1]], [7], [6])
    assert part.center_costs.tolist() == [4, 6]
    assert whole.restricted([]).names == ()
    with pytest.raises(ValueError, match="no node 'z'"):
        whole.restricted(["z"])


def test_a_matrix_holds_weights_or_costs_as_the_task_needs():
    links = as_instance(np.array([[9, 3, 0], [3, 9, 1], [0, 1, 9]]), "links")
    assert (links.edges.tolist(), links.weights.tolist()) == ([[0, 1], [1, 2]], [3, 1])
    centers = as_instance([[4, 0, math.inf], [0, math.inf, 1], [math.inf, 1, 2]], "centers")
    assert (centers.edges.tolist(), centers.costs.tolist()) == ([[0, 1], [1, 2]], [0, 1])
    assert centers.center_costs.tolist() == [4, math.inf, 2]


def test_a_graph_brings_its_attributes():
    graph = nx.Graph()
    graph.add_node("lone")
    graph.add_node(7, can_be_center=False)
    graph.add_node("hub", center_cost=0.5)
    graph.add_edge("hub", 7, weight=2, cost=3)
    graph.add_edge("hub", "leaf", weight=4, cost=5)
    instance = as_instance(graph, "links")
    assert instance.names == ("lone", "7", "hub", "leaf")
    assert instance.weights[instance.link("hub", "leaf")] == 4
    assert instance.center_costs.tolist() == [0, math.inf, 0.5, 5]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Instance(("a", "a"), []), "two nodes are named 'a'"),
        (lambda: Instance(("a", "b"), [(1, 0)]), "smaller index first"),
        (lambda: Instance.from_arrays([(0, 1), (1, 0)]), "link '0' - '1' is listed twice"),
        (lambda: Instance.from_arrays([(1, 1)]), "to itself"),
        (lambda: Instance.from_arrays([(0, 2)], names="ab"), "node index 2"),
        (lambda: Instance.from_arrays([(0.5, 1)]), "pairs of node indices"),
        (lambda: Instance.from_arrays(PATH, weights=[1]), "one for each link"),
        (lambda: Instance.from_arrays(PATH, weights=[1, -1]), "link '1' - '2' has weight -1"),
        (lambda: Instance.from_arrays(PATH, costs=[math.nan, 1]), "has cost nan"),
        (lambda: Instance.from_arrays(PATH, center_costs=[1, -2, 1]), "node '1' has center cost"),
        (lambda: Instance.from_matrix([[0, 1], [2, 0]]), "symmetric"),
        (lambda: Instance.from_matrix([[0, 1, 2]]), "square"),
        (lambda: Instance.from_networkx(nx.DiGraph()), "undirected"),
        (lambda: Instance.from_networkx(nx.Graph([(0, 1, {"weight": 1}), (1, 2)])), "no 'weight'"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_generated_sites_repeat_and_keep_their_density():
    small, positions = random_site(100, 5)
    assert np.array_equal(positions, random_site(100, 5)[1])
    assert 0.95 < np.abs(positions).max() <= 1
    lengths = np.linalg.norm(positions[small.edges[:, 0]] - positions[small.edges[:, 1]], axis=1)
    assert small.weights == pytest.approx(lengths**-2)
    assert 2 * len(random_site(10_000)[0].edges) / 10_000 == pytest.approx(4 * math.pi, rel=0.03)
