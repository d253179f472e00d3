"""Turn a preference, from any method, into a valid answer."""

import numpy as np

from beliefmesh_reference.instance import UNASSIGNED, Floats, Indices, Instance, Mask


def ranks(instance: Instance) -> Indices:
    """Shape (m, 2): each link's place at each of its ends, from 0 for the heaviest."""
    ends = instance.edges.ravel()
    order = np.lexsort((-np.repeat(instance.require_weights(), 2), ends))
    place = np.empty_like(ends)
    place[order] = np.arange(len(ends)) - np.searchsorted(ends[order], ends[order])
    return place.reshape(-1, 2)


def take_links(instance: Instance, b: int, order: Indices) -> Mask:
    """Go through these rows of `edges`, and take each link whose two ends still have room."""
    room = [b] * len(instance.names)
    taken = []
    first, second = instance.edges[order].T.tolist()
    for row, i, j in zip(order.tolist(), first, second, strict=True):
        if room[i] and room[j]:
            room[i] -= 1
            room[j] -= 1
            taken.append(row)
    chosen = np.zeros(len(instance.edges), dtype=bool)
    chosen[taken] = True
    return chosen


def trim_links(instance: Instance, b: int, wanted: Mask) -> Mask:
    """Drop the lightest of the wanted links at each node that has more than `b` of them."""
    rows = np.flatnonzero(wanted)
    weights = instance.require_weights()[rows]
    return take_links(instance, b, rows[np.argsort(-weights, kind="stable")])


def cost_alone(instance: Instance) -> Floats:
    """What serving each node would cost if no other needed it; infinite where nothing can."""
    costs, opening = instance.require_costs()
    alone = opening.copy()
    for member, center in (instance.edges.T, instance.edges.T[::-1]):
        np.minimum.at(alone, member, costs + opening[center])
    return alone


def join_nearest(instance: Instance, is_center: Mask) -> tuple[Indices, Floats]:
    """Each node's cheapest center in range, and what the node pays: 0 if there is none."""
    costs, center_costs = instance.require_costs()
    member, center = instance.edges.ravel(), instance.edges[:, ::-1].ravel()
    offered = np.flatnonzero(is_center[center] & ~is_center[member])
    offered = offered[np.argsort(costs[offered // 2], kind="stable")]
    members, first = np.unique(member[offered], return_index=True)
    center_of = np.where(is_center, np.arange(len(is_center)), UNASSIGNED)
    paid = np.where(is_center, center_costs, 0.0)
    center_of[members] = center[offered[first]]
    paid[members] = costs[offered[first] // 2]
    return center_of, paid


def cover(instance: Instance, is_center: Mask, preference: Floats) -> Mask:
    """Add centers, the most preferred first, until every node that can be served is.

    A node that has no center in range opens one itself. If it may not, a neighbor opens for it.
    """
    allowed = np.isfinite(instance.require_costs()[1])
    is_center = is_center & allowed
    member, center = instance.edges.ravel(), instance.edges[:, ::-1].ravel()
    waiting = ~is_center
    waiting[member[is_center[center]]] = False
    needy = np.flatnonzero(waiting[member])
    needy = needy[np.argsort(center[needy], kind="stable")]
    start = np.searchsorted(center[needy], np.arange(len(is_center) + 1))
    candidates = np.flatnonzero(allowed & ~is_center & (waiting | (np.diff(start) > 0)))
    for i in candidates[np.argsort(-preference[candidates], kind="stable")]:
        near = member[needy[start[i] : start[i + 1]]]
        if waiting[i] or (waiting[near] & ~allowed[near]).any():
            is_center[i] = True
            waiting[near] = waiting[i] = False
    return is_center
