"""The known optima of the public sites, each with its LP bound."""

import pytest

from beliefmesh.sites import load_site
from beliefmesh_reference.exact import solve_centers, solve_links
from beliefmesh_reference.max_product import find_centers, find_links

INTEL, GRENOBLE = ("intel-lab.txt", 9.9), ("iotlab-grenoble.csv", 2.005)


@pytest.mark.parametrize(
    ("name", "radius", "b", "optimum", "bound"),
    [
        (*INTEL, 1, 1.890875, 1.894655),
        (*INTEL, 3, 4.503132, 4.503132),
        (*INTEL, 5, 5.796943, 5.796943),
        (*GRENOBLE, 1, 164.158959, 165.454993),
        (*GRENOBLE, 3, 400.585763, 400.829259),
        (*GRENOBLE, 5, 549.983881, 550.146891),
    ],
)
def test_links(datasets, name, radius, b, optimum, bound):
    instance = load_site(datasets / name, radius=radius).instance
    solution = solve_links(instance, b)
    assert (solution.optimum, solution.bound) == pytest.approx((optimum, bound), abs=1e-6)
    assert find_links(instance, b).value >= 0.98 * optimum


@pytest.mark.parametrize(
    ("name", "radius", "optimum", "bound"),
    [
        (*INTEL, 1212.5, 1212.5),
        (*GRENOBLE, 319.828, 319.52235),
        ("cap71.json", None, 932615.750, 932615.750),
        ("cap101.json", None, 796648.437, 796648.437),
    ],
)
def test_centers(datasets, name, radius, optimum, bound):
    instance = load_site(datasets / name, radius=radius).instance
    solution = solve_centers(instance)
    assert (solution.optimum, solution.bound) == pytest.approx((optimum, bound), rel=1e-8)
    assert find_centers(instance).value <= 1.02 * optimum
