"""Scores on a simulated radio's true numbers, which show what the nodes' measurements cost."""

import math
from collections.abc import Iterator, Mapping

from beliefmesh.result import Result, relative_gap, within
from beliefmesh.runs.manifest import Truth
from beliefmesh.sites.rated import rated_instance
from beliefmesh.sites.site import Site
from beliefmesh_core.rating import GOOD_PERCENT
from beliefmesh_reference.exact import solve_centers, solve_links
from beliefmesh_reference.instance import Instance
from beliefmesh_reference.validity import links_value

NOTHING_FOUND = "the nodes found none of the usable links, so they formed no network to judge"
_MOST_LINKS = 0.9  # a few links at the edge of usable are missed in any run


def add_scores(
    result: Result, site: Site, truth: Truth, agreed: Instance, b: int, time_limit: float
) -> None:
    """Fill in `links_found`, and the `true_gap` of each valid answer."""
    result.links_found = _links_found(site, truth, agreed)
    true = true_instance(site, truth, agreed.names)
    if (links := result.links) and links.valid:
        bound = solve_links(true.without(site.batteries), b, time_limit).best_bound
        links.true_gap = relative_gap(links_value(true, links.edges or ()), bound)
    if (centers := result.centers) and centers.valid:
        cost = _true_cost(true, agreed, centers.assignment or {})
        centers.true_gap = relative_gap(cost, solve_centers(true, time_limit).best_bound)


def shortfalls(result: Result, tolerance: float) -> Iterator[str]:
    """What the verdict hides, since it rests on the nodes' own measurements."""
    if result.links_found is not None and result.links_found < _MOST_LINKS:
        yield (
            f"the nodes found only {result.links_found:.1%} of the usable links, "
            "and are judged on those alone"
        )
    for task, score in (("links", result.links), ("centers", result.centers)):
        if score and score.true_gap is not None and not within(score.true_gap, tolerance):
            yield (
                f"{task}: the gap on the radio's true numbers is {score.true_gap:.2%}, "
                "but the verdict rests on what the nodes measured"
            )


def true_instance(site: Site, truth: Truth, alive: tuple[str, ...]) -> Instance:
    """What the nodes that are alive would agree on if they measured without error."""
    names, running = site.instance.names, set(alive)
    receptions = {
        (sender, receiver): heard
        for (sender, receiver), heard in truth.receptions.items()
        if names[sender] in running and names[receiver] in running
    }
    rated = rated_instance(names, receptions, site.stated_center_costs)
    return rated.restricted(alive).with_sleepers(site.batteries)


def _links_found(site: Site, truth: Truth, agreed: Instance) -> float | None:
    """The share that the nodes found of the links that deliver well both ways before extra loss."""
    names = site.instance.names
    enough = GOOD_PERCENT / 100 * (1 - truth.extra_loss) - 1e-9
    # A total loss hides which links were good. Then all count, and the share is zero either way.
    good = {pair for pair, heard in truth.receptions.items() if heard.delivery >= enough}
    found = [
        agreed.link(names[one], names[other]) is not None
        for one, other in good
        if one < other and (other, one) in good
        if names[one] in agreed.index and names[other] in agreed.index
        if not site.batteries >= {names[one], names[other]}
    ]
    return sum(found) / len(found) if found else None


def _true_cost(true: Instance, agreed: Instance, assignment: Mapping[str, str | None]) -> float:
    """What a valid assignment truly costs. A link too poor to be rated costs what was measured."""
    paid = []
    for name, center in assignment.items():
        if center == name:
            paid.append(true.require_costs()[1][true.index[name]])
        elif center is not None:
            priced = agreed if true.link(name, center) is None else true
            paid.append(priced.require_costs()[0][priced.link(name, center)])
    return math.fsum(paid)
