from xml.etree import ElementTree

import numpy as np
import pytest

from beliefmesh_reference.exact import relax_centers, solve_centers
from beliefmesh_reference.generate import random_site
from beliefmesh_reference.instance import Instance
from beliefmesh_reference.max_product import UNDECIDED, CentersMaxProduct, Variant
from tools.paper import claims, conjectures, figures

# The counterexamples that docs/paper.md gives.
TRIANGLE = Instance.from_arrays([(0, 1), (0, 2), (1, 2)], costs=[1, 3, 1], center_costs=[4, 5, 5])
SQUARE = Instance.from_arrays(
    [(0, 1), (0, 3), (1, 2), (2, 3)], costs=[1] * 4, center_costs=[4, 3, 3, 3]
)
TWO_HUBS = Instance.from_arrays(
    [(node, hub) for node in range(4) for hub in (4, 5)],
    costs=[1, 3, 3, 2, 3, 3, 2, 6],
    center_costs=[3, 7, 6, 7, 7, 7],
)


def textbook_beliefs(instance, passes):
    """Max-product with whole tables on the paper's random field: none of the simplified rules."""
    cost = [{i: opening} for i, opening in enumerate(instance.center_costs)]
    for (i, j), price in zip(instance.edges.tolist(), instance.costs, strict=True):
        cost[i][j] = cost[j][i] = price
    pairs = [(i, j) for i, near in enumerate(cost) for j in near if j != i]
    sent = {(i, j): dict.fromkeys(cost[j], 0) for i, j in pairs}

    def belief(i, state, without=None):
        return -cost[i][state] + sum(sent[k, i][state] for k in cost[i] if k not in (i, without))

    def fits(i, mine, j, yours):
        return not ((mine == j and yours != j) or (yours == i and mine != i))

    for _ in range(passes):
        sent = {
            (i, j): {
                yours: max(belief(i, mine, j) for mine in cost[i] if fits(i, mine, j, yours))
                for yours in cost[j]
            }
            for i, j in pairs
        }
        yield [{state: belief(i, state) for state in near} for i, near in enumerate(cost)]


def textbook_choices(instance, passes):
    for beliefs in textbook_beliefs(instance, passes):
        best = [[s for s in node if node[s] == max(node.values())] for node in beliefs]
        yield [states[0] if len(states) == 1 else UNDECIDED for states in best]


def test_the_eight_figures_are_drawn(tmp_path):
    paths = figures.draw_all(tmp_path)
    assert len(paths) == 8
    for number, path in enumerate(paths, start=1):
        assert any(
            text.startswith(f"{number}. ") for text in ElementTree.parse(path).getroot().itertext()
        )
    assert figures.RED in paths[2].read_text()


def test_a_curve_settles_after_its_last_dip():
    assert claims.settling_pass(np.array([0.5, 1, 0.9, 1, 1])) == 3
    assert claims.settling_pass(np.array([1, 1])) == 0


def test_before_any_pass_the_repair_is_greedy():
    sites = [random_site(30, 1)[0]]
    first_pass = claims.early_passes(sites).splitlines()[2].split("|")[2]
    assert first_pass == claims.shape_of_networks(sites).splitlines()[3].split("|")[2]


@pytest.mark.parametrize("instance", [TRIANGLE, SQUARE, TWO_HUBS])
def test_the_counterexamples_do_not_come_from_the_simplified_rules(instance):
    state = CentersMaxProduct(instance, Variant(damping=0))
    for expected in textbook_choices(instance, 25):
        state.step()
        assert state.estimates().tolist() == expected
    assert state.converged()


def test_a_center_twice_in_a_row_may_be_closed_in_the_lp():
    first, second = textbook_choices(TRIANGLE, 2)
    assert first[0] == second[0] == 0
    assert relax_centers(TRIANGLE).shares.tolist() == [0, 1, 0]


@pytest.mark.parametrize(("instance", "optimum", "lp"), [(SQUARE, 8, 7), (TWO_HUBS, 21, 20.5)])
def test_a_fixed_point_does_not_make_the_lp_whole(instance, optimum, lp):
    solution = solve_centers(instance)
    assert (solution.optimum, solution.bound) == pytest.approx((optimum, lp))


def test_the_search_tells_counterexamples_from_the_rest():
    pair = Instance.from_arrays([(0, 1)], costs=[1], center_costs=[3, 5])
    _, found = conjectures.examine([pair, TRIANGLE, SQUARE, TWO_HUBS])
    assert TRIANGLE in found[conjectures.FIRST] and pair not in found[conjectures.FIRST]
    assert found[conjectures.SECOND] == []
    assert found[conjectures.THIRD] == [TWO_HUBS]
    assert found[conjectures.THIRD_UNDECIDED] == [SQUARE]


def test_shrinking_drops_what_an_example_does_not_need():
    padded = Instance.from_arrays(TRIANGLE.edges, costs=[2, 6, 2], center_costs=[8, 10, 10, 7])
    smallest = conjectures.shrink([padded], conjectures.FIRST)
    assert smallest.center_costs.tolist() == TRIANGLE.center_costs.tolist()
