"""Theorem 1 of the paper, for synchronous undamped max-product from zero, against the LP.

Weights are small whole numbers. Messages are then exact, and ties are common enough to test the
cases with several optima.
"""

import itertools

import numpy as np
from hypothesis import assume, example, given
from hypothesis import strategies as st
from scipy.optimize import linprog

from beliefmesh_reference.exact import links_bound, solve_links
from beliefmesh_reference.instance import Instance
from beliefmesh_reference.max_product import LinksMaxProduct, Variant

HEAVIEST = 12
# Estimates are right after 2 * heaviest / c passes, where c is the LP's least loss for a unit of
# distance from its optimum. Its vertices are half-whole, so c is at least 0.5 / links.
MOST_LINKS = 9
PASSES = 4 * HEAVIEST * MOST_LINKS


@st.composite
def weighted_graphs(draw):
    pairs = draw(st.permutations(list(itertools.combinations(range(draw(st.integers(3, 7))), 2))))
    edges = pairs[: draw(st.integers(3, MOST_LINKS))]
    return Instance.from_arrays(edges, weights=[draw(st.integers(1, HEAVIEST)) for _ in edges])


def range_over_optima(instance, b):
    """The least and the most that any optimum of the LP gives each link."""
    incidence = (instance.edges[:, :, None] == np.arange(len(instance.names))).any(axis=1).T
    rows = np.vstack([incidence, -instance.weights])
    limits = [*[b] * len(incidence), -links_bound(instance, b)]
    units = np.eye(len(instance.edges))
    least = [linprog(unit, rows, limits, bounds=(0, 1)).fun for unit in units]
    most = [-linprog(-unit, rows, limits, bounds=(0, 1)).fun for unit in units]
    return np.round(least, 6), np.round(most, 6)


def estimate_history(instance, b):
    state = LinksMaxProduct(instance, b, Variant(damping=0))
    history = []
    for _ in range(PASSES):
        history.append(state.estimates())
        state.step()
    return np.array(history), state


@given(weighted_graphs(), st.integers(1, 3))
def test_a_unique_whole_optimum_is_found(instance, b):
    least, most = range_over_optima(instance, b)
    assume(np.array_equal(least, most) and np.isin(least, (0, 1)).all())
    history, state = estimate_history(instance, b)
    assert (history[-10:] == least).all()
    assert state.answer("trim").edges == solve_links(instance, b).edges


@given(weighted_graphs(), st.integers(1, 2))
@example(Instance.from_arrays([(0, 1), (1, 2), (0, 2)], weights=[4, 5, 6]), 1)
@example(Instance.from_arrays([(0, 1), (1, 2), (2, 3), (0, 3)], weights=[1, 2, 3, 2]), 1)
def test_a_link_that_some_optimum_splits_is_never_decided(instance, b):
    least, most = range_over_optima(instance, b)
    split = (most > 0) & (least < 1)
    history, _ = estimate_history(instance, b)
    held_twice = (history[1:] == history[:-1]) & (history[1:] != 0.5)
    assert not held_twice[:, split].any()
    # The same fact from the other side: an estimate that holds for two passes is the LP's.
    assert (history[1:] == least)[held_twice].all()
