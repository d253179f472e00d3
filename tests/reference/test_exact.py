import itertools
import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from beliefmesh_reference import exact
from beliefmesh_reference.exact import centers_bound, links_bound, solve_centers, solve_links
from beliefmesh_reference.generate import geometric_instance, random_site
from beliefmesh_reference.instance import Instance
from beliefmesh_reference.validity import (
    centers_value,
    check_centers,
    check_links,
    held_by,
    links_value,
)
from tests.support.small_instances import small_instances

TRIANGLE = [(0, 1), (0, 2), (1, 2)]


def brute_force_links(instance, b):
    subsets = np.array(list(itertools.product((0, 1), repeat=len(instance.edges))))
    incidence = (instance.edges[:, :, None] == np.arange(len(instance.names))).any(axis=1)
    return (subsets @ instance.weights)[(subsets @ incidence <= b).all(axis=1)].max()


def brute_force_centers(instance):
    options = [{i: cost} if cost < math.inf else {} for i, cost in enumerate(instance.center_costs)]
    for (i, j), cost in zip(instance.edges, instance.costs, strict=True):
        for member, center in ((i, j), (j, i)):
            if instance.center_costs[center] < math.inf:
                options[member][center] = cost
    return min(
        sum(options[i][center] for i, center in enumerate(choice) if center is not None)
        for choice in itertools.product(*(option or [None] for option in options))
        if all(center is None or choice[center] == center for center in choice)
    )


@given(small_instances(), st.integers(1, 5))
def test_links_equal_brute_force(instance, b):
    solution = solve_links(instance, b)
    assert solution.optimum == pytest.approx(brute_force_links(instance, b))
    assert solution.optimum == links_value(instance, solution.edges) == solution.best_bound
    assert solution.bound == pytest.approx(links_bound(instance, b))
    assert check_links(instance, b, held_by(solution.edges)) == []


@given(small_instances())
def test_centers_equal_brute_force(instance):
    solution = solve_centers(instance)
    assert solution.optimum == pytest.approx(brute_force_centers(instance))
    assert solution.optimum == centers_value(instance, solution.assignment) == solution.best_bound
    assert solution.bound == pytest.approx(centers_bound(instance))
    assert check_centers(instance, solution.assignment) == []


@pytest.mark.parametrize("seed", range(4))
def test_matching_equals_networkx(seed):
    instance, _ = random_site(60, seed)
    graph = nx.Graph()
    for (i, j), weight in zip(instance.edges, instance.weights, strict=True):
        graph.add_edge(str(i), str(j), weight=weight)
    expected = links_value(instance, nx.max_weight_matching(graph))
    assert solve_links(instance, 1).optimum == pytest.approx(expected, rel=1e-10)


def test_triangles_have_a_loose_relaxation():
    instance = Instance.from_arrays(TRIANGLE, weights=[2, 2, 2])
    solution = solve_links(instance, 1)
    assert (solution.optimum, solution.bound) == (2, 3)
    assert exact.relax_links(instance, 1).shares.tolist() == [0.5, 0.5, 0.5]


@pytest.mark.parametrize("unit", [1e-200, 1e-12, 1e-9, 1e9, 1e25])
def test_the_unit_changes_nothing(unit):
    site, _ = random_site(40, 3)
    scaled = Instance(
        site.names, site.edges, site.weights * unit, site.costs * unit, site.center_costs * unit
    )
    for solve in (lambda instance: solve_links(instance, 2), solve_centers):
        plain, solution = solve(site), solve(scaled)
        assert solution.optimum / unit == pytest.approx(plain.optimum, rel=1e-10)
        assert solution.bound / unit == pytest.approx(plain.bound, rel=1e-10)


def test_a_prohibitive_cost_does_not_drown_the_others():
    instance = Instance.from_arrays(
        TRIANGLE, costs=[1e-9, 1e30, 1e-9], center_costs=[1e30, 3e-9, 5e-9]
    )
    assert solve_centers(instance).assignment == {"0": "1", "1": "1", "2": "1"}


def test_a_node_that_nothing_can_serve_is_left_out():
    instance = Instance.from_arrays(
        [(0, 1), (1, 2)], costs=[1, 1], center_costs=[2, np.inf, np.inf]
    )
    solution = solve_centers(instance)
    assert solution.assignment == {"0": "0", "1": "0", "2": None}
    assert solution.optimum == 3


@pytest.mark.parametrize("time_limit", [0, 1e-9])
@pytest.mark.parametrize("lp_has_time", [True, False])
def test_a_stopped_search_gives_true_bounds_and_no_optimum(monkeypatch, time_limit, lp_has_time):
    instance, _ = random_site(100, 1)
    best_links, best_centers = solve_links(instance, 3), solve_centers(instance)
    if not lp_has_time:
        monkeypatch.setattr(exact, "LP_GRACE_S", 0)
    links, centers = solve_links(instance, 3, time_limit), solve_centers(instance, time_limit)
    assert links.optimum is None and centers.optimum is None
    assert links.bound_is_lp == centers.bound_is_lp == lp_has_time
    assert links.value <= best_links.optimum <= links.best_bound <= links.bound
    assert centers.value >= best_centers.optimum >= centers.best_bound >= centers.bound
    assert check_links(instance, 3, held_by(links.edges)) == []
    assert check_centers(instance, centers.assignment) == []


def test_a_hard_grid_is_stopped_in_mid_search():
    grid = geometric_instance(np.array(list(itertools.product(range(16), range(15))), float), 1.5)
    solution = solve_centers(grid, time_limit=1)
    assert solution.optimum is None
    assert centers_bound(grid) - 1e-9 <= solution.best_bound < solution.value
    assert check_centers(grid, solution.assignment) == []


def test_bad_arguments_are_named():
    links_only = Instance.from_arrays(TRIANGLE, weights=[1, 1, 1])
    with pytest.raises(ValueError, match="b must be"):
        solve_links(links_only, 0)
    with pytest.raises(ValueError, match="time limit"):
        solve_links(links_only, 1, math.nan)
    with pytest.raises(ValueError, match="needs a cost"):
        solve_centers(links_only)
