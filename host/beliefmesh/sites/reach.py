"""What a site shows of nodes that will have no center, or no way to a gateway."""

from collections.abc import Collection, Iterator
from math import inf

from beliefmesh.sites.notices import listed
from beliefmesh.sites.site import Site

_MOST_NAMES = 100


def out_of_reach(site: Site, gateways: Collection[str]) -> Iterator[str]:
    """A sentence for each kind of fault, which names the nodes."""
    names, batteries = site.instance.names, site.batteries
    powered: dict[str, list[str]] = {name: [] for name in names}
    for ends in site.instance.edges.tolist():
        for near, far in (ends, ends[::-1]):
            if names[far] not in batteries:
                powered[names[near]].append(names[far])
    barred = {names[node] for node, cost in site.stated_center_costs.items() if cost == inf}
    alone = [name for name in names if name in batteries and not powered[name]]
    unserved = [n for n in names if n in batteries and powered[n] and barred >= {*powered[n]}]

    reached, frontier = set(gateways), list(gateways)
    while frontier:
        further = set(powered[frontier.pop()]) - reached
        reached |= further
        frontier += further
    centers = reached - barred
    reached.update(name for name in batteries if not centers.isdisjoint(powered[name]))
    told = reached.union(alone, unserved)
    cut_off = [name for name in names if name not in told]

    for nodes, fault in (
        (alone, "no powered neighbor, and a battery node needs one for its center"),
        (unserved, "no powered neighbor that may be a center"),
        (cut_off if gateways else [], "no powered path to a gateway"),
    ):
        if nodes:
            has = "has" if len(nodes) == 1 else "have"
            yield f"{listed(nodes, most=_MOST_NAMES)} {has} {fault}"
