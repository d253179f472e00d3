"""Checks and scores for an answer, whoever gave it. They know the problems and no algorithm."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from beliefmesh_reference.instance import Instance, Mask, check_b

OUT_OF_RANGE = "not in range"


@dataclass(frozen=True)
class Violation:
    """One broken rule."""

    kind: str
    """For links: `one-sided-link`, `over-b`, `link-not-in-range`. For centers:
    `member-of-non-center`, `center-out-of-range`, `forbidden-center`, `unassigned`.
    For both: `unknown-node`."""
    nodes: tuple[str, ...]
    """The node at fault, then the others that are involved."""
    message: str


def check_links(
    instance: Instance, b: int, held: Mapping[str, Sequence[str]], *, unlinked: str = OUT_OF_RANGE
) -> list[Violation]:
    """What is wrong with the links that each node says it holds. A node left out holds none.

    `unlinked` is what the messages say of a node to which the instance has no link.
    """
    check_b(b)
    violations = list(_unknown_nodes(instance, held))
    out_of_range = set()
    for name in instance.names:
        partners = list(dict.fromkeys(held.get(name, ())))
        if len(partners) > b:
            message = f"{name} is over b: it holds {len(partners)} links, and b is {b}"
            violations.append(Violation("over-b", (name,), message))
        for other in partners:
            if name not in held.get(other, ()):
                message = f"one-sided link: {name} holds a link to {other}, but {other} does not"
                violations.append(Violation("one-sided-link", (name, other), message))
            if instance.link(name, other) is None and (other, name) not in out_of_range:
                out_of_range.add((name, other))
                where = _absence(instance, other, unlinked)
                message = f"{name} holds a link to {other}, which is {where}"
                violations.append(Violation("link-not-in-range", (name, other), message))
    return violations


def check_centers(
    instance: Instance, assignment: Mapping[str, str | None], *, unlinked: str = OUT_OF_RANGE
) -> list[Violation]:
    """What is wrong with the center that each node says it has. A node left out has none."""
    _, center_costs = instance.require_costs()
    violations = list(_unknown_nodes(instance, assignment))
    for name, cost, needs_center in zip(
        instance.names, center_costs, servable(instance), strict=True
    ):
        center = assignment.get(name)
        if center is None:
            if needs_center:
                message = f"{name} is unassigned, though it could be served"
                violations.append(Violation("unassigned", (name,), message))
        elif center == name:
            if math.isinf(cost):
                message = f"{name} is a center, which the site forbids"
                violations.append(Violation("forbidden-center", (name,), message))
        else:
            if instance.link(name, center) is None:
                where = _absence(instance, center, unlinked)
                message = f"{name} is a member of {center}, which is {where}"
                violations.append(Violation("center-out-of-range", (name, center), message))
            if assignment.get(center) != center:
                message = f"{name} is a member of {center}, which is not a center"
                violations.append(Violation("member-of-non-center", (name, center), message))
    return violations


def held_by(edges: Iterable[Sequence[str]]) -> dict[str, list[str]]:
    """What the nodes would report if both ends held each of these links."""
    held: dict[str, list[str]] = {}
    for one, other in edges:
        held.setdefault(one, []).append(other)
        held.setdefault(other, []).append(one)
    return held


def servable(instance: Instance) -> Mask:
    """Which nodes may be a center, or have a neighbor that may."""
    allowed = np.isfinite(instance.require_costs()[1])
    served = allowed.copy()
    served[instance.edges[allowed[instance.edges[:, ::-1]]]] = True
    return served


def links_value(instance: Instance, edges: Iterable[Sequence[str]]) -> float:
    """The total weight. Each link counts once, and a pair that is out of range counts nothing."""
    weights = instance.require_weights()
    rows = {instance.link(one, other) for one, other in edges}
    return math.fsum(weights[row] for row in rows if row is not None)


def centers_value(instance: Instance, assignment: Mapping[str, str | None]) -> float:
    """The total cost. A choice that the site has no price for counts nothing: check validity."""
    costs, center_costs = instance.require_costs()
    paid = []
    for name, opening in zip(instance.names, center_costs, strict=True):
        center = assignment.get(name)
        if center == name and math.isfinite(opening):
            paid.append(opening)
        elif center is not None and (row := instance.link(name, center)) is not None:
            paid.append(costs[row])
    return math.fsum(paid)


def count_components(names: Iterable[str], edges: Iterable[Sequence[str]]) -> int:
    """How many pieces the links leave these nodes in. Links to other nodes are ignored."""
    parent = {name: name for name in names}

    def root(name: str) -> str:
        while parent[name] != name:
            parent[name] = parent[parent[name]]
            name = parent[name]
        return name

    for one, other in edges:
        if one in parent and other in parent:
            parent[root(one)] = root(other)
    return sum(name == above for name, above in parent.items())


def _unknown_nodes(instance: Instance, reporters: Iterable[str]) -> Iterator[Violation]:
    for name in reporters:
        if name not in instance.index:
            yield Violation("unknown-node", (name,), f"{name} reported, but is not in the network")


def _absence(instance: Instance, name: str, unlinked: str) -> str:
    return unlinked if name in instance.index else "not in the network"
