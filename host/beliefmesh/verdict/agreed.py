"""The instance that the nodes themselves report: the links that both ends have in their view."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from beliefmesh.logs.fields import Identity, View
from beliefmesh.plan import Plan
from beliefmesh.runs.run import Run
from beliefmesh_core.fixed import MAX_COST
from beliefmesh_reference.instance import Instance


class Agreed(NamedTuple):
    instance: Instance
    """In the site's units. Where the ends differ: the lower weight and the higher cost."""
    disputes: dict[tuple[str, str], str]
    """For each link whose ends differ, a sentence that says how."""


def agreed_instance(
    views: Mapping[str, View],
    macs: Mapping[str, bytes],
    scales: Identity | Plan | None,
    links: bool,
    centers: bool,
    batteries: Collection[str] = (),
) -> Agreed:
    views = _with_sleepers_mirrored(views, macs, batteries)
    weight_scale, cost_scale = (scales.weight_scale, scales.cost_scale) if scales else (1.0, 1.0)
    index = {macs[name]: number for number, name in enumerate(views)}
    names = tuple(views)
    edges, weights, costs, disputes = [], [], [], {}
    for one, (name, view) in enumerate(views.items()):
        for other in sorted(index[mac] for mac in view.neighbors if index.get(mac, -1) > one):
            ours = view.neighbors[macs[names[other]]]
            if (theirs := views[names[other]].neighbors.get(macs[name])) is None:
                continue
            edges.append((one, other))
            weights.append(min(ours.weight, theirs.weight) / weight_scale)
            costs.append(max(ours.cost, theirs.cost) / cost_scale)
            for what, here, there, scale in (
                ("cost", ours.cost, theirs.cost, cost_scale),
                ("weight", ours.weight, theirs.weight, weight_scale),
            ):
                if here != there:
                    disputes[name, names[other]] = (
                        f"{name} and {names[other]} disagree on the {what} of their link: "
                        f"{here / scale:.7g} and {there / scale:.7g}"
                    )
    opening = [
        math.inf if view.opening is None else view.opening / cost_scale for view in views.values()
    ]
    instance = Instance(
        names,
        np.array(edges, dtype=np.int64).reshape(-1, 2),
        np.array(weights) if links else None,
        np.array(costs) if centers else None,
        np.array(opening) if centers else None,
    )
    return Agreed(instance, disputes)


def _with_sleepers_mirrored(
    views: Mapping[str, View], macs: Mapping[str, bytes], batteries: Collection[str]
) -> dict[str, View]:
    """A sleeper's own view is as old as its join, so its powered neighbors' word counts alone."""
    mirrored = {name: View(None, {}) if name in batteries else view for name, view in views.items()}
    sleepers = {macs[name]: mirrored[name] for name in batteries if name in views}
    for name, view in views.items():
        for mac in () if name in batteries else view.neighbors.keys() & sleepers.keys():
            sleepers[mac].neighbors[macs[name]] = view.neighbors[mac]._replace(mac=macs[name])
    return mirrored


def with_application_costs(run: Run, given: Instance, views: Mapping[str, View]) -> Instance:
    """A site's instance, with the opening costs that applications on its nodes have changed."""
    opening = given.require_costs()[1].copy()
    for node, name in enumerate(given.names):
        identity = run.identities.get(name)
        if identity is None or not identity.app or name in run.batteries:
            continue
        if not run.histories[name].view_at(run.judged_s):
            continue
        logged = views[name].opening
        if logged is None:
            opening[node] = math.inf
            continue
        deployed = min(opening[node] * identity.cost_scale, MAX_COST)
        # One step allows for rounding, also of the scale on a board with single-precision floats.
        if math.isinf(opening[node]) or abs(logged - deployed) > 1:
            opening[node] = logged / identity.cost_scale
    return replace(given, center_costs=opening)
