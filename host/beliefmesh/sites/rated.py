"""The instance that nodes would agree on if they measured a radio without error."""

from collections.abc import Mapping

import numpy as np

from beliefmesh.sites.links import build_instance
from beliefmesh.sites.site import Reception
from beliefmesh_core import rating
from beliefmesh_reference.instance import Instance


def rated_instance(
    names: tuple[str, ...],
    receptions: Mapping[tuple[int, int], Reception],
    stated_center_costs: Mapping[int, float],
) -> Instance:
    """Rate each pair by the nodes' own formula, and keep the usable links."""
    fixed = {
        (a, b): rating.weight(*_rating(heard), *_rating(receptions[b, a]))
        for (a, b), heard in sorted(receptions.items())
        if a < b and (b, a) in receptions
    }
    usable = {pair: weight for pair, weight in fixed.items() if weight}
    edges = np.array(list(usable), dtype=np.int64).reshape(-1, 2)
    weights = np.array(list(usable.values()), dtype=float) / rating.WEIGHT_SCALE
    costs = np.array([rating.cost(w) for w in usable.values()], dtype=float) / rating.COST_SCALE
    return build_instance(names, edges, weights, costs, stated_center_costs)


def _rating(heard: Reception) -> tuple[int, int]:
    return rating.strength(round(heard.rssi * 100), 100), round(heard.delivery * 100)
