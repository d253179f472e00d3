"""Scores on a simulated radio's true numbers, which show what the nodes' measurements cost."""

import math
from collections.abc import Mapping

from beliefmesh.rated import rated_instance
from beliefmesh.runs.manifest import Truth
from beliefmesh.sites.site import Site
from beliefmesh_core.rating import GOOD_PERCENT
from beliefmesh_reference.instance import Instance


def true_instance(site: Site, truth: Truth, alive: tuple[str, ...]) -> Instance:
    """What the nodes that are alive would agree on if they measured without error."""
    names, running = site.instance.names, set(alive)
    receptions = {
        (sender, receiver): heard
        for (sender, receiver), heard in truth.receptions.items()
        if names[sender] in running and names[receiver] in running
    }
    return rated_instance(names, receptions, site.stated_center_costs).restricted(alive)


def links_found(site: Site, truth: Truth, agreed: Instance) -> float | None:
    """The share that the nodes found of the links that deliver well both ways before extra loss."""
    names = site.instance.names
    enough = GOOD_PERCENT / 100 * (1 - truth.extra_loss) - 1e-9
    good = {pair for pair, heard in truth.receptions.items() if heard.delivery >= enough > 0}
    found = [
        agreed.link(names[one], names[other]) is not None
        for one, other in good
        if one < other and (other, one) in good
        if names[one] in agreed.index and names[other] in agreed.index
    ]
    return sum(found) / len(found) if found else None


def true_cost(true: Instance, agreed: Instance, assignment: Mapping[str, str | None]) -> float:
    """What a valid assignment truly costs. A link too poor to be rated costs what was measured."""
    paid = []
    for name, center in assignment.items():
        if center == name:
            paid.append(true.require_costs()[1][true.index[name]])
        elif center is not None:
            priced = agreed if true.link(name, center) is None else true
            paid.append(priced.require_costs()[0][priced.link(name, center)])
    return math.fsum(paid)
