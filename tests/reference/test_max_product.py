import itertools

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from beliefmesh_reference.exact import solve_centers, solve_links
from beliefmesh_reference.generate import random_site
from beliefmesh_reference.instance import UNASSIGNED, Instance
from beliefmesh_reference.max_product import (
    UNDECIDED,
    CentersMaxProduct,
    LinksMaxProduct,
    Variant,
    find_centers,
    find_links,
)
from beliefmesh_reference.validity import (
    centers_value,
    check_centers,
    check_links,
    held_by,
    links_value,
)
from tests.support.small_instances import small_instances

FORMS = ["broadcast", "per-neighbor"]
SCHEDULES = ["synchronous", "random"]
variants = st.builds(
    Variant,
    messages=st.sampled_from(FORMS),
    schedule=st.sampled_from(SCHEDULES),
    damping=st.sampled_from([0, 0.25, 0.5]),
    seed=st.integers(0, 9),
)


def neighbors(instance, numbers):
    around = [{} for _ in instance.names]
    for (i, j), number in zip(instance.edges.tolist(), numbers, strict=True):
        around[i][j] = around[j][i] = number
    return around


def by_pair(instance, messages):
    pairs = [pair for i, j in instance.edges.tolist() for pair in ((i, j), (j, i))]
    return dict(zip(pairs, messages.ravel().tolist(), strict=True))


def advance(state, sender):
    """One synchronous pass for None, else one node's update. Returns who sent."""
    count = len(state.instance.names)
    if sender is None or not count:
        state.step()
        return range(count)
    state.update(sender % count)
    return [sender % count]


turns = st.lists(st.one_of(st.none(), st.integers(0, 5)), min_size=4, max_size=10)


@given(
    small_instances(), st.integers(1, 3), st.sampled_from(FORMS), st.sampled_from([0, 0.25]), turns
)
def test_link_messages_follow_the_papers_equation(instance, b, form, kept, senders):
    state = LinksMaxProduct(instance, b, Variant(messages=form, damping=kept))
    w = neighbors(instance, instance.weights)
    a = {(i, j): 0 for i, near in enumerate(w) for j in near}
    for sender in senders:
        old = dict(a)
        for i in advance(state, sender):
            for j in w[i]:
                gains = [max(w[i][k] - old[k, i], 0) for k in w[i] if k != j]
                a[i, j] = kept * old[i, j] + (1 - kept) * sorted(gains + [0] * b)[-b]
        assert by_pair(instance, state.messages) == a


@given(small_instances(), st.sampled_from(FORMS), st.sampled_from([0, 0.25]), turns)
def test_center_messages_follow_the_papers_equations(instance, form, kept, senders):
    opening = np.minimum(instance.center_costs, 40)
    instance = Instance(instance.names, instance.edges, None, instance.costs, opening)
    state = CentersMaxProduct(instance, Variant(messages=form, damping=kept))
    c = neighbors(instance, instance.costs)
    r = {(i, j): 0 for i, near in enumerate(c) for j in near}
    a = dict(r)
    for sender in senders:
        old_r, old_a = dict(r), dict(a)
        for i in advance(state, sender):
            for j in c[i]:
                own = -opening[i] + sum(old_r[k, i] for k in c[i] if k != j)
                d = max([own] + [-c[i][k] + old_a[k, i] for k in c[i] if k != j])
                r[i, j] = kept * old_r[i, j] + (1 - kept) * max(0, -c[i][j] - d)
                a[i, j] = kept * old_a[i, j] + (1 - kept) * (own - d)
        assert [by_pair(instance, messages) for messages in state.messages] == [r, a]


@given(small_instances(), st.integers(1, 4), variants, st.integers(0, 12))
def test_any_unfinished_run_is_repaired_to_valid_links(instance, b, variant, passes):
    trimmed, filled = (
        find_links(instance, b, variant, passes=passes, repair=repair)
        for repair in ("trim", "fill")
    )
    for run in (trimmed, filled):
        assert check_links(instance, b, held_by(run.edges)) == []
        assert run.value == links_value(instance, run.edges)
    assert trimmed.value <= filled.value
    assert all(trimmed.estimates[instance.link(*edge)] == 1 for edge in trimmed.edges)


@given(small_instances(), variants, st.integers(0, 12))
def test_any_unfinished_run_is_repaired_to_valid_centers(instance, variant, passes):
    covered = find_centers(instance, variant, passes=passes, repair="cover")
    run = find_centers(instance, variant, passes=passes)
    assert check_centers(instance, covered.assignment) == []
    assert check_centers(instance, run.assignment) == []
    assert run.value <= covered.value
    assert run.value == centers_value(instance, run.assignment)
    assert (run.estimates == UNASSIGNED).tolist() == [c is None for c in run.assignment.values()]


@pytest.mark.parametrize(("form", "schedule"), list(itertools.product(FORMS, SCHEDULES)))
def test_damped_variants_come_near_the_optima(form, schedule):
    instance, _ = random_site(40, 7)
    variant = Variant(messages=form, schedule=schedule)
    assert find_links(instance, 3, variant).value >= 0.998 * solve_links(instance, 3).optimum
    assert find_centers(instance, variant).value <= 1.01 * solve_centers(instance).optimum


@pytest.mark.parametrize("seed", range(10))
def test_centers_are_exact_on_a_tree_with_forbidden_nodes(seed):
    random = np.random.default_rng(seed)
    opening = np.where(random.random(20) < 0.4, np.inf, 3 * random.random(20))
    edges = [(random.integers(i), i) for i in range(1, 20)]
    tree = Instance.from_arrays(edges, costs=random.random(19), center_costs=opening)
    run = find_centers(tree, Variant(damping=0))
    assert run.converged and run.undecided == 0
    assert tree.named_assignment(run.estimates) == solve_centers(tree).assignment


def test_an_odd_cycle_oscillates_undamped_and_is_undecided_damped():
    triangle = nx.Graph()
    triangle.add_weighted_edges_from([("a", "b", 10), ("b", "c", 11), ("a", "c", 12)])
    assert not find_links(triangle, 1, Variant(damping=0)).converged
    run = find_links(triangle, 1, passes=1000)
    assert run.converged and run.passes < 1000
    assert (run.undecided, run.edges) == (3, [("a", "c")])


def test_twins_are_undecided_and_one_of_them_opens():
    run = find_centers(np.array([[5, 1], [1, 5]]))
    assert run.estimates.tolist() == [UNDECIDED, UNDECIDED]
    assert run.value == 6


def test_splitting_a_degree_into_blocks_changes_nothing(monkeypatch):
    instance, _ = random_site(200, 1)
    whole = find_links(instance, 2, passes=9), find_centers(instance, passes=9)
    monkeypatch.setattr("beliefmesh_reference.max_product.arcs._BLOCK_ARCS", 15)
    assert np.array_equal(find_links(instance, 2, passes=9).estimates, whole[0].estimates)
    assert np.array_equal(find_centers(instance, passes=9).estimates, whole[1].estimates)


def test_the_seed_sets_the_random_order_and_the_time_limit_stops_it():
    instance, _ = random_site(60, 1)
    first, again, other = (
        find_links(instance, 2, Variant(schedule="random", seed=seed), passes=2).estimates.tolist()
        for seed in (1, 1, 2)
    )
    assert first == again != other
    assert find_links(instance, 2, time_limit=0).passes == 0


@pytest.mark.parametrize("bad", [{"damping": 1}, {"schedule": "async"}, {"messages": "unicast"}])
def test_a_bad_variant_is_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        Variant(**bad)
