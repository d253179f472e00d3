import pytest
from hypothesis import given
from hypothesis import strategies as st

from beliefmesh_reference.baselines import greedy_links, leach_centers, nearest_neighbors
from beliefmesh_reference.exact import solve_links
from beliefmesh_reference.generate import random_site
from beliefmesh_reference.instance import Instance
from beliefmesh_reference.validity import centers_value, check_centers, check_links, held_by
from tests.support.small_instances import small_instances


def test_greedy_takes_the_heaviest_link_though_two_others_are_worth_more():
    path = Instance.from_arrays([(0, 1), (1, 2), (2, 3)], weights=[2, 3, 2])
    assert greedy_links(path, 1).edges == [("1", "2")]


@given(small_instances(), st.integers(1, 3))
def test_greedy_is_valid_and_reaches_half(instance, b):
    answer = greedy_links(instance, b)
    assert check_links(instance, b, held_by(answer.edges)) == []
    assert 2 * answer.value >= solve_links(instance, b).optimum


def test_nearest_neighbors_overload_a_hub():
    star = Instance.from_arrays([(0, 1), (0, 2), (0, 3), (1, 2)], weights=[5, 6, 7, 1])
    assert nearest_neighbors(star, 1).edges == [("0", "1"), ("0", "2"), ("0", "3")]


@given(small_instances(), st.floats(0, 1), st.integers(0, 9))
def test_an_election_is_valid(instance, probability, seed):
    answer = leach_centers(instance, probability, seed)
    assert check_centers(instance, answer.assignment) == []
    assert answer.value == centers_value(instance, answer.assignment)


def test_an_election_opens_its_share_of_centers():
    assignment = leach_centers(random_site(2000)[0], 0.4).assignment
    assert len(set(assignment.values())) / 2000 == pytest.approx(0.4, abs=0.03)
