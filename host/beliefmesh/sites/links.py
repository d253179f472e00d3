"""From a list of links to an instance: the rules that all formats share."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from beliefmesh.errors import InputError
from beliefmesh.sites.notices import Notices, and_more, listed, quote
from beliefmesh.sites.roles import Chosen
from beliefmesh_reference.instance import Floats, Indices, Instance, median_center_costs


def build_instance(
    names: Sequence[str],
    edges: Indices,
    weights: Floats | None,
    costs: Floats | None,
    stated_center_costs: Mapping[int, float],
) -> Instance:
    center_costs = None
    if costs is not None:
        center_costs = median_center_costs(len(names), edges, costs)
        center_costs[list(stated_center_costs)] = list(stated_center_costs.values())
    return Instance(tuple(names), edges, weights, costs, center_costs)


def unit_weights(
    count: int, unread: list[str], chosen: Chosen, where: str, notices: Notices
) -> dict[str, Floats]:
    """For links with no weight or cost. If they carry something else, that was probably meant."""
    if chosen.get("weight") != "":
        if unread:
            raise InputError(
                f"{where}: the links have no 'weight' or 'cost', only "
                f"{listed([quote(label) for label in unread])}; give --column ROLE=NAME for the "
                "weight, cost, rssi or delivery, or --column weight= to let each weigh 1"
            )
        notices.warnings.append(f"{where}: the links have no 'weight' or 'cost', so each weighs 1")
    return {"weight": np.ones(count)}


def merge_links(
    names: Sequence[str],
    ends: Indices,
    numbers: Mapping[str, Floats],
    where: Callable[[int], str],
    notices: Notices,
) -> tuple[Indices, dict[str, Floats]]:
    """One link for each pair, in order of first mention, with the mean of differing numbers."""
    for loop in np.flatnonzero(ends[:, 0] == ends[:, 1]):
        raise InputError(f"{where(int(loop))}: {quote(names[ends[loop, 0]])} is linked to itself")
    pairs = np.sort(ends, axis=1)
    keys = pairs[:, 0] * len(names) + pairs[:, 1]
    _, firsts, group, sizes = np.unique(
        keys, return_index=True, return_inverse=True, return_counts=True
    )
    if len(firsts) == len(pairs):
        return pairs, dict(numbers)

    notices.notes.append(
        f"Links that are listed twice or in both directions count once ({(sizes > 1).sum():,})"
    )
    order = np.argsort(firsts)
    merged = {}
    for label, values in numbers.items():
        kept = values[firsts]
        differing = np.flatnonzero(values != kept[group])
        if len(differing):
            row, disputed = int(differing[0]), np.unique(group[differing])
            first = int(firsts[group[row]])
            kept[disputed] = (np.bincount(group, values) / sizes)[disputed]
            source, target = (quote(names[end]) for end in ends[row])
            notices.warnings.append(
                f"{where(row)}: the link between {source} and {target} has the {label} "
                f"{values[row]:.12g} here and {values[first]:.12g} at {where(first)}; "
                f"using the mean, {kept[group[row]]:.12g}{and_more(len(disputed))}"
            )
        merged[label] = kept[order]
    return pairs[firsts[order]], merged
