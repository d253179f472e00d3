import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize_scalar

from beliefmesh_reference.dual import DualDescent, descend
from beliefmesh_reference.exact import links_bound, solve_links
from beliefmesh_reference.instance import Instance
from beliefmesh_reference.validity import check_links, held_by, links_value
from tests.support.small_instances import small_instances


@given(small_instances(), st.integers(1, 3), st.booleans(), st.integers(0, 20))
def test_links_stay_valid_and_the_dual_stays_a_bound(instance, b, smoothed, passes):
    run = descend(instance, b, smoothed=smoothed, passes=passes)
    assert check_links(instance, b, held_by(run.edges)) == []
    assert run.value == links_value(instance, run.edges)
    assert run.dual_value >= links_bound(instance, b) - 1e-9


def test_plain_descent_gets_stuck_on_a_star():
    star = Instance.from_arrays([(0, 1), (0, 2), (0, 3)], weights=[3, 4, 5])
    state = DualDescent(star)
    for node in (0, 1, 2, 3) * 3:
        state.update(node)
    assert state.answer().masses.tolist() == [0, 3, 4, 5]
    assert descend(star, smoothed=True).dual_value == pytest.approx(5, rel=1e-4)


def test_a_smoothed_update_minimizes_the_papers_barrier():
    star = Instance.from_arrays([(0, 1), (0, 2), (0, 3)], weights=[3, 4, 5])
    state = DualDescent(star, smoothed=True)
    state.update(0)
    expected = minimize_scalar(
        lambda mass: mass - state.epsilon * np.log(mass + 5 - star.weights).sum(), bounds=(0, 99)
    )
    assert state.answer().masses[0] == pytest.approx(expected.x, abs=1e-4)


@pytest.mark.parametrize("b", [1, 2])
def test_smoothed_descent_finds_a_bipartite_optimum(b):
    edges = [(i, j) for i in range(4) for j in range(4, 8)]
    instance = Instance.from_arrays(edges, weights=np.random.default_rng(1).random(16))
    run, best = descend(instance, b, smoothed=True), solve_links(instance, b)
    assert run.edges == best.edges
    assert run.dual_value == pytest.approx(best.optimum, rel=1e-3)
