"""From positions to links: which pairs are in range, and what each is worth."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from beliefmesh.errors import InputError
from beliefmesh.sites import limits
from beliefmesh.sites.links import build_instance
from beliefmesh.sites.names import check_names
from beliefmesh.sites.notices import Notices, and_more, listed, quote
from beliefmesh.sites.options import DEFAULT_EXPONENT, SiteOptions
from beliefmesh.sites.site import Site
from beliefmesh_core.fixed import MAX_NEIGHBORS
from beliefmesh_reference.instance import Floats, Indices

# A pair at exactly the radius counts, though 0.4 - 0.1 > 0.3 in floating point.
_RADIUS_SLACK = 1e-9
# One wild coordinate, such as a "no data" value of 3e38, must not put everything in range.
_MOST_SLACK = 1e-6
_RADIUS_DIGITS = 3
# Enough nodes to tell at once that a radius is far too large, without counting every pair.
_SAMPLED_NODES = 100
# A node is far if it needs this many times the radius of the others.
_FAR = 10


def site_from_positions(
    name: str,
    names: Sequence[str],
    positions: ArrayLike,
    *,
    radius: float | None,
    exponent: float = DEFAULT_EXPONENT,
    stated_center_costs: Mapping[int, float] | None = None,
) -> Site:
    """Link each pair at a distance d ≤ radius, with weight d^-exponent and cost d^exponent.

    With no radius, take the shortest that connects the site. `stated_center_costs` replaces the
    median at the nodes that it lists, by index; infinity forbids the role.
    """
    SiteOptions(radius=radius, exponent=exponent)  # checks both
    points = np.array(positions, dtype=np.float64)
    if points.shape not in ((len(names), 2), (len(names), 3)) or not len(names):
        raise InputError(f"{name}: a site needs nodes, with two or three coordinates for each")
    limits.check_count(len(names), limits.MAX_NODES, "nodes", name)
    check_names(names, lambda index: f"{name}, node {index + 1}")
    for index in np.flatnonzero(~(np.abs(points) <= limits.MAX_MAGNITUDE).all(axis=1)).tolist():
        raise InputError(f"{name}: the position of {quote(names[index])} is not a finite number")
    stated = dict(stated_center_costs or {})
    for index, cost in stated.items():
        if not (0 <= index < len(names) and cost >= 0):
            raise InputError(f"{name}: {cost} cannot be the center cost of the node at [{index}]")
    return link_positions(name, name, names, points, stated, radius, exponent)


def link_positions(
    name: str,
    source: str,
    names: Sequence[str],
    points: Floats,
    stated_center_costs: dict[int, float],
    radius: float | None,
    exponent: float,
) -> Site:
    """`site_from_positions` for a reader, which has checked each node and can name its line."""
    notices = Notices()
    if radius is None:
        radius = _default_radius(names, points, source, notices)
        notices.notes.append(
            f"Using --radius {radius:g}, the shortest that connects the site"
            if len(names) > 1
            else f"Using --radius {radius:g}; a single node has no links at any radius"
        )
    edges = _pairs_within(points, radius, source)
    squares = np.square(points[edges[:, 0]] - points[edges[:, 1]]).sum(axis=1)
    noise = _rounding_error(points, radius)
    if len(together := np.flatnonzero(squares <= noise**2)):
        from beliefmesh.sites.distances import shortest_distance

        distance = shortest_distance(points, beyond=noise) or 1.0
        squares[together] = distance**2
        first, second = (quote(names[end]) for end in edges[together[0]])
        notices.warnings.append(
            f"{source}: {first} and {second} are in the same place{and_more(len(together))}; "
            f"they count as {distance:g} apart, the shortest other distance"
        )
    with np.errstate(all="ignore"):
        costs = squares ** (exponent / 2)
        weights = 1 / costs
    for link in np.flatnonzero(np.maximum(costs, weights) > limits.MAX_MAGNITUDE):
        first, second = (quote(names[end]) for end in edges[link])
        raise InputError(
            f"{source}: {first} and {second} are {math.sqrt(squares[link]):g} apart, which with "
            f"--exponent {exponent:g} gives a number over the limit of {limits.MAX_MAGNITUDE:g}"
        )
    if len(names) > 1 and not len(edges):
        notices.warnings.append(f"{source}: no two nodes are within --radius {radius:g}")
    instance = build_instance(names, edges, weights, costs, stated_center_costs)
    site = Site(name, instance, points, float(radius), stated_center_costs=stated_center_costs)
    return notices.added_to(site)


def _default_radius(names: Sequence[str], points: Floats, source: str, notices: Notices) -> float:
    """The shortest that connects the site, unless a few far nodes would set it for all."""
    from beliefmesh.sites.distances import connecting_radius, outliers

    radius = _rounded_up(connecting_radius(points) or 1.0)
    far = outliers(points, gap=radius / _FAR)
    others = np.unique(points[~far], axis=0)
    if not far.any() or len(others) < 3:
        return radius
    enough = _rounded_up(connecting_radius(others))
    if radius <= _FAR * enough:
        return radius
    rows = np.flatnonzero(far).tolist()
    position = ", ".join(f"{value:g}" for value in points[rows[0]])
    fault = (
        f"{source}: {listed([quote(names[row]) for row in rows])} "
        f"{'lies' if len(rows) == 1 else 'lie'} far from the other nodes"
        f"{', the first' * (len(rows) > 1)} at ({position}), which takes a radius of "
        f"{radius:g} for all, where the others need {enough:g}"
    )
    width = float(np.linalg.norm(np.ptp(others, axis=0)))
    # Three nodes on a desk and one down the hall make an ordinary site, unless the hall is huge.
    widths = _FAR if len(others) > 3 else _FAR**3
    if len(others) > MAX_NEIGHBORS or radius > widths * width:
        raise InputError(f"{fault}; correct the position, or give --radius")
    notices.warnings.append(fault)
    return radius


def _pairs_within(points: Floats, radius: float, source: str) -> Indices:
    from scipy.spatial import KDTree  # Imported late, so that --help need not wait for it.

    longest = radius * (1 + _RADIUS_SLACK) + _rounding_error(points, radius)
    tree = KDTree(points)
    nodes = len(points)
    if nodes * (nodes - 1) // 2 > limits.MAX_LINKS:
        sample = points[np.random.default_rng(0).integers(nodes, size=_SAMPLED_NODES)]
        degree = tree.query_ball_point(sample, longest, return_length=True).mean() - 1
        pairs = int(degree * nodes / 2)
        if pairs < 10 * limits.MAX_LINKS:
            pairs = (int(tree.count_neighbors(tree, longest)) - nodes) // 2
        if pairs > limits.MAX_LINKS:
            raise InputError(
                f"{source}: --radius {radius:g} makes about {pairs:,} links, more than the limit "
                f"of {limits.MAX_LINKS:,}; give a smaller --radius"
            )
    edges: Indices = tree.query_pairs(longest, output_type="ndarray").astype(np.int64)
    return edges[np.argsort(edges[:, 0] * nodes + edges[:, 1])]


def _rounding_error(points: Floats, radius: float) -> float:
    """How far off a distance can be. It grows far from the origin, as on a national grid."""
    return min(4 * float(np.spacing(np.abs(points).max())), radius * _MOST_SLACK)


def _rounded_up(length: float) -> float:
    """To a few digits, so that the printed radius, typed again, gives the same site."""
    step = 10.0 ** (math.floor(math.log10(length)) - _RADIUS_DIGITS + 1)
    steps = math.ceil(length / step * (1 - _RADIUS_SLACK / 2))
    return float(f"{steps * step:.{_RADIUS_DIGITS}g}")
