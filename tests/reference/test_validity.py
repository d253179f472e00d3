import math

import pytest

from beliefmesh_reference.instance import Instance
from beliefmesh_reference.validity import (
    centers_value,
    check_centers,
    check_links,
    count_components,
    links_value,
)

# A path a - b - c - d, where c and d may not be centers.
SITE = Instance.from_arrays(
    [(0, 1), (1, 2), (2, 3)],
    weights=[1, 2, 4],
    costs=[1, 2, 4],
    center_costs=[10, 20, math.inf, math.inf],
    names="abcd",
)
GOOD = {"a": "b", "b": "b", "c": "b", "d": None}


def named(violations):
    assert all(node in found.message for found in violations for node in found.nodes)
    return [(found.kind, *found.nodes) for found in violations]


@pytest.mark.parametrize(
    ("held", "expected"),
    [
        ({"a": ["b"], "b": ["a"], "c": []}, []),
        ({"a": ["b"], "b": []}, [("one-sided-link", "a", "b")]),
        ({"a": ["b"], "b": ["a", "c"], "c": ["b"]}, [("over-b", "b")]),
        ({"a": ["d"], "d": ["a"]}, [("link-not-in-range", "a", "d")]),
        ({"a": ["a"]}, [("link-not-in-range", "a", "a")]),
        ({"a": ["z"]}, [("one-sided-link", "a", "z"), ("link-not-in-range", "a", "z")]),
        ({"z": []}, [("unknown-node", "z")]),
    ],
)
def test_link_violations(held, expected):
    assert named(check_links(SITE, 1, held)) == expected


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({}, []),
        ({"a": "a", "b": "a"}, [("member-of-non-center", "c", "b")]),
        ({"d": "b"}, [("center-out-of-range", "d", "b")]),
        ({"d": "d"}, [("forbidden-center", "d")]),
        ({"c": None}, [("unassigned", "c")]),
        ({"a": "z"}, [("center-out-of-range", "a", "z"), ("member-of-non-center", "a", "z")]),
    ],
)
def test_center_violations(change, expected):
    assert named(check_centers(SITE, GOOD | change)) == expected


def test_values_count_each_priced_choice_once():
    assert links_value(SITE, [("a", "b"), ("b", "a"), ("d", "c"), ("a", "d")]) == 5
    assert centers_value(SITE, GOOD) == centers_value(SITE, GOOD | {"d": "d"}) == 23


def test_components():
    assert count_components("abcde", ["ab", "cb", "ac", "dz"]) == 3
    assert count_components([], []) == 0
