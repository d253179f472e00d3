import math

import numpy as np
import pytest
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import distance_matrix

from beliefmesh.errors import InputError
from beliefmesh.sites import demo_site, site_from_positions
from beliefmesh.sites.distances import connecting_radius
from tests.support.sitefiles import link_numbers


def site_of(points, **options):
    return site_from_positions("test", [str(n) for n in range(len(points))], points, **options)


def test_weights_and_costs_follow_the_exponent():
    points = [(0, 0, 0), (1, 2, 2), (9, 9, 9)]
    assert link_numbers(site_of(points, radius=4)) == {("0", "1"): (1 / 9, 9)}
    assert link_numbers(site_of(points, radius=4, exponent=3)) == {("0", "1"): (1 / 27, 27)}


@pytest.mark.parametrize("origin", [0, 5_400_000])
def test_a_link_at_exactly_the_radius_counts(origin):
    points = [(origin + n / 10, 0) for n in range(50)]
    assert len(site_of(points, radius=0.1).instance.edges) == 49
    assert len(site_of(points, radius=0.09999).instance.edges) == 0


def test_a_far_outlier_does_not_widen_the_radius():
    assert len(site_of([(0, 0), (5, 0), (3e38, 0)], radius=1).instance.edges) == 0


def test_nodes_in_one_place_get_the_shortest_other_distance():
    site = site_of([(0.3, 0), (0.1 + 0.2, 0), (10, 0), (12, 0)], radius=3)
    assert link_numbers(site) == {("0", "1"): (0.25, 4), ("2", "3"): (0.25, 4)}
    assert "'0' and '1' are in the same place" in site.warnings[0]
    assert link_numbers(site_of([(1, 1), (1, 1)], radius=None)) == {("0", "1"): (1, 1)}


def test_a_single_node_is_its_own_center_at_no_cost():
    instance = site_of([(3, 4)], radius=None).instance
    assert instance.edges.shape == (0, 2)
    assert instance.center_costs.tolist() == [0]


@pytest.mark.parametrize("seed", range(12))
def test_the_connecting_radius_is_the_spanning_trees_longest_link(seed):
    random = np.random.default_rng(seed)
    clusters = random.uniform(0, 100, (1 + seed, 2 + seed % 2))
    points = np.repeat(clusters, 15, axis=0)
    points += random.normal(size=points.shape)
    longest = minimum_spanning_tree(distance_matrix(points, points)).max()
    assert connecting_radius(points) == pytest.approx(longest)


@pytest.mark.parametrize(("gap", "radius"), [(math.sqrt(2), 1.42), (0.4 - 0.1, 0.3), (1234, 1240)])
def test_the_chosen_radius_is_short_to_type(gap, radius):
    site = site_of([(0, 0), (gap, 0)], radius=None)
    assert (site.radius, len(site.instance.edges)) == (radius, 1)
    assert f"--radius {radius}" in site.notes[0]


@pytest.mark.parametrize("option", ["radius", "exponent"])
@pytest.mark.parametrize("value", [-1, math.nan, math.inf])
def test_a_bad_option_is_named(option, value):
    with pytest.raises(InputError, match=f"--{option} .*: must be a finite number"):
        site_of([(0, 0)], **{"radius": 1, option: value})


def test_a_weight_that_overflows_is_refused():
    with pytest.raises(InputError, match="--exponent 900"):
        site_of([(0, 0), (0.1, 0)], radius=1, exponent=900)


def test_billions_of_pairs_are_refused_before_they_are_listed():
    points = np.random.default_rng(0).uniform(size=(70_000, 2))
    with pytest.raises(InputError, match=r"--radius 2 makes about 2,449,965,000 links"):
        site_of(points, radius=2)


def test_the_demo_site_is_connected():
    site = demo_site()
    assert len(site.instance.names) == 12
    assert connecting_radius(site.positions) < site.radius


def field(nodes):
    return np.random.default_rng(0).uniform(0, 10 * math.sqrt(nodes), (nodes, 2))


@pytest.mark.parametrize(
    ("points", "far"),
    [
        ([*field(4000), (999_999, 999_999)], "'4000' lies"),
        ([*field(400), (1000, 0)], "'400' lies"),
        ([*field(12), (-999, -999), (9999, 9999)], "'12', '13' lie"),
        ([(0, 0), (0, 0), *field(3) + np.array([500_000, 6_000_000])], "'0', '1' lie"),
    ],
)
def test_a_far_node_does_not_set_the_radius_for_all(points, far):
    with pytest.raises(InputError, match=f"{far} far from the other nodes.*give --radius"):
        site_of(points, radius=None)
    assert site_of(points, radius=20).radius == 20


def test_a_node_down_the_hall_from_a_desk_gets_a_warning():
    site = site_of([(0, 0), (1, 0), (0, 1), (30, 0)], radius=None)
    assert site.radius == 29
    assert "'3' lies far from the other nodes at (30, 0)" in site.warnings[0]


def test_two_buildings_are_one_site():
    site = site_of([*field(30), *field(30) + 2000], radius=None)
    assert (site.radius > 2000, site.warnings) == (True, ())
