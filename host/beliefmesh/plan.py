"""From a site and a scenario to each node's own settings."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from beliefmesh.errors import InputError
from beliefmesh.scenario import Fault, Jam, Scenario, Task
from beliefmesh.sites.names import find_node
from beliefmesh.sites.rated import rated_instance
from beliefmesh.sites.reach import out_of_reach
from beliefmesh.sites.site import Site
from beliefmesh_core import rating
from beliefmesh_core.fixed import MAX_COST, MAX_NEIGHBORS, MAX_WEIGHT
from beliefmesh_node import settings as node_settings
from beliefmesh_reference.instance import Floats, Instance

_APP_HEADROOM = (
    16  # an application may raise its center's cost to this many times the site's largest
)
_FEWEST_STEPS = 10  # with fewer, rounding changes a number by over 5%


@dataclass(frozen=True, eq=False)
class Plan:
    """A scenario checked against its site, with `task` and `weights` chosen. See `make_plan`."""

    site: Site
    scenario: Scenario

    @property
    def names(self) -> tuple[str, ...]:
        return self.site.instance.names

    @property
    def links(self) -> bool:
        return self.scenario.task != "centers"

    @property
    def centers(self) -> bool:
        return self.scenario.task != "links"

    @property
    def measured(self) -> bool:
        return self.scenario.weights == "measured"

    @cached_property
    def gateways(self) -> frozenset[str]:
        return frozenset(self.scenario.gateway or ())

    @cached_property
    def batteries(self) -> frozenset[str]:
        return frozenset(self.scenario.battery or ())

    @cached_property
    def _posed(self) -> Instance:
        return self.site.instance.with_sleepers(self.batteries)

    @cached_property
    def weight_scale(self) -> float:
        weights = self._posed.weights
        if self.measured:
            return rating.WEIGHT_SCALE
        return _scale(MAX_WEIGHT, 0.0 if weights is None else weights.max(initial=0.0))

    @cached_property
    def cost_scale(self) -> float:
        if self.measured:
            return rating.COST_SCALE
        steps = MAX_COST // _APP_HEADROOM if self.scenario.app else MAX_COST
        return _scale(steps, _largest_useful_cost(self._posed))

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        return (*self.reach_warnings, *self._rounding_warnings())

    @cached_property
    def reach_warnings(self) -> tuple[str, ...]:
        """The nodes that the site shows to have no powered neighbor, or no path to a gateway."""
        site = self.site
        only_names = self.measured and not len(site.instance.edges) and site.radius is None
        if only_names or not (self.batteries or self.gateways):
            return ()
        return tuple(out_of_reach(with_numbers(site), self.gateways))

    def _rounding_warnings(self) -> tuple[str, ...]:
        """Where the site's numbers do not survive rounding to a node's integers."""
        instance, found = self._posed, []
        if self.measured:
            return ()
        if self.links and (weights := instance.weights) is not None and weights.any():
            lightest = weights[weights > 0].min()
            if lightest * self.weight_scale < _FEWEST_STEPS:
                found.append(_too_wide(instance, weights, "weight", lightest))
        if self.centers and (costs := instance.costs) is not None and costs.any():
            usual = float(np.median(costs[costs > 0]))  # a few that cost next to nothing do no harm
            if usual * self.cost_scale < _FEWEST_STEPS:
                found.append(_too_wide(instance, costs, "cost", usual))
        return tuple(found)

    @cached_property
    def macs(self) -> tuple[bytes, ...]:
        """Made-up, locally administered MACs, for boards that have none of their own."""
        numbers = np.random.default_rng(self.scenario.seed).choice(
            1 << 40, len(self.names), replace=False
        )
        return tuple(b"\x02" + int(number).to_bytes(5, "big") for number in numbers)

    @property
    def network(self) -> int:
        """A network id for runs that have no fleet to take one from."""
        return int.from_bytes(hashlib.sha256(b"%d" % self.scenario.seed).digest()[:2], "big")

    def settings(
        self, node: int, macs: Sequence[bytes], network: int, *, desk: bool = False
    ) -> dict[str, Any]:
        """One node's settings file: its own numbers and those of its links, nothing else.

        On a `desk` every board hears every other, and `--loss` has no simulated radio to act in.
        """
        scenario = self.scenario
        values: dict[str, Any] = {
            "format": node_settings.FORMAT,
            "name": self.names[node],
            "network": network,
            "channel": scenario.channel,
            "b": min(scenario.b, MAX_NEIGHBORS) if self.links else 0,
            "centers": self.centers,
            "weight_scale": self.weight_scale,
            "cost_scale": self.cost_scale,
            "connect": scenario.connect,
            "app": scenario.app,
            "seed": scenario.seed % (1 << 29),
            "log": scenario.log,
        }
        if scenario.tx_power is not None:  # released firmware refuses the key
            values["tx_power"] = scenario.tx_power
        values |= dict.fromkeys(self._roles(self.names[node]), True)
        if desk:
            values |= {"loss": round(scenario.loss * 10_000), "crowd": len(self.names) - 1}
        if not self.measured:
            values["neighbors"] = {
                macs[other].hex(): self._link_numbers(edge) for other, edge in self._incident[node]
            }
        opening = np.inf if self.names[node] in self.batteries else self._center_cost(node)
        if opening == np.inf:
            values["can_be_center"] = False
        elif opening is not None:
            values["center_cost"] = self._fixed_cost(opening)
        return values

    def _roles(self, name: str) -> list[str]:
        """Only those that apply, since released firmware refuses the keys."""
        roles = {
            "routing": self.gateways,
            "gateway": name in self.gateways,
            "battery": name in self.batteries,
            "sleepers": self.batteries and name not in self.batteries,
        }
        return [role for role, applies in roles.items() if applies]

    @cached_property
    def _incident(self) -> list[list[tuple[int, int]]]:
        incident: list[list[tuple[int, int]]] = [[] for _ in self.names]
        for edge, (a, b) in enumerate(self._posed.edges.tolist()):
            incident[a].append((b, edge))
            incident[b].append((a, edge))
        return incident

    def _link_numbers(self, edge: int) -> list[int]:
        weights, costs = self._posed.weights, self._posed.costs
        weight = 0 if weights is None else round(float(weights[edge]) * self.weight_scale)
        # At least one step, so that a node with room to spare takes a link worth nothing.
        return [max(weight, 1), 0 if costs is None else self._fixed_cost(float(costs[edge]))]

    def _center_cost(self, node: int) -> float | None:
        center_costs = self.site.instance.center_costs
        if self.measured or center_costs is None:
            return self.site.stated_center_costs.get(node)
        return float(center_costs[node])

    def _fixed_cost(self, cost: float) -> int:
        return round(min(cost * self.cost_scale, MAX_COST))


def make_plan(site: Site, scenario: Scenario) -> Plan:
    """Fill in the choices that the scenario leaves to the site, and refuse what cannot run."""
    weights = scenario.weights or ("measured" if site.trace else "given")
    site = with_batteries(site, scenario.battery)
    if weights == "given":
        site = with_numbers(site)
        _check_degrees(site)
    if scenario.play_trace and not (site.trace and site.trace.samples):
        raise InputError(f"--play-trace: {site.name} is not a trace")
    faults, jams = _checked_faults(site, scenario), _checked_jams(site, scenario)
    scenario = replace(scenario, weights=weights, faults=faults, jams=jams)
    if weights == "measured":
        scenario = replace(scenario, task=scenario.task or "both")
    else:
        scenario = replace(scenario, task=choose_task(site, scenario.task))
    if scenario.connect and scenario.task == "centers":
        raise InputError("--connect joins the pieces of the links task, which this run leaves out")
    return Plan(site, _with_roles(site, scenario))


def _with_roles(site: Site, scenario: Scenario) -> Scenario:
    """With its gateways and battery nodes under the site's own spelling of each name."""
    gateways = _all_spelled(site, scenario.gateway, "--gateway")
    batteries = [name for name in site.instance.names if name in site.batteries]
    for name in (name for name in gateways if name in site.batteries):
        is_flag = name in _all_spelled(site, scenario.battery, "--battery")
        role = "--battery" if is_flag else f"a battery node of {site.name}"
        raise InputError(f"{name} is both --gateway and {role}, but a gateway cannot sleep")
    if gateways and scenario.task == "centers":
        raise InputError("--gateway carries readings over links, which this run leaves out")
    if batteries and scenario.task == "links":
        raise InputError("a --battery node sleeps under a center, which this run leaves out")
    if scenario.publish_every and not gateways:
        raise InputError("--publish-every needs a --gateway to carry the readings to")
    connect = scenario.connect or bool(gateways)
    return replace(scenario, connect=connect, gateway=gateways or None, battery=batteries or None)


def with_batteries(site: Site, names: Sequence[str] | None) -> Site:
    """With the nodes of `--battery` beside the site's own."""
    batteries = site.batteries.union(_all_spelled(site, names, "--battery"))
    return site if batteries == site.batteries else replace(site, batteries=batteries)


def _all_spelled(site: Site, names: Sequence[str] | None, flag: str) -> list[str]:
    return list(dict.fromkeys(spelled(site, name, f"{flag} {name}") for name in names or ()))


def with_numbers(site: Site) -> Site:
    """The site itself, or for a trace the site with its links rated on their means."""
    if site.trace is None:
        return site
    rated = rated_instance(site.instance.names, site.trace.mean, site.stated_center_costs)
    return replace(site, instance=rated)


def choose_task(site: Site, task: Task | None) -> Task:
    """The task asked for, or each that the site has numbers for."""
    has_weights, has_costs = site.instance.weights is not None, site.instance.costs is not None
    if task in ("links", "both") and not has_weights:
        raise InputError(f"--task {task}: {site.name} gives its links no weight")
    if task in ("centers", "both") and not has_costs:
        raise InputError(f"--task {task}: {site.name} gives its links no cost")
    if not has_weights and not has_costs:
        raise InputError(f"{site.name} gives its links neither weight nor cost")
    return task or ("both" if has_weights and has_costs else "links" if has_weights else "centers")


def _scale(steps: int, largest: float) -> float:
    return float(steps / largest) if largest > 0 else 1.0


def _largest_useful_cost(instance: Instance) -> float:
    """The largest cost that an optimum could pay, so that one huge cost leaves the rest apart."""
    if instance.costs is None or instance.center_costs is None:
        return 0.0
    opening = instance.center_costs
    alone = opening.copy()
    for member, center in (instance.edges.T, instance.edges.T[::-1]):
        np.minimum.at(alone, member, instance.costs + opening[center])
    largest = max(instance.costs.max(initial=0.0), opening[np.isfinite(opening)].max(initial=0.0))
    # Twice what it costs to serve each node by itself: a clipped cost is then still never paid.
    return float(min(largest, 2 * alone[np.isfinite(alone)].sum() or largest))


def _check_degrees(site: Site) -> None:
    names = site.instance.names
    edges = site.instance.with_sleepers(site.batteries).edges
    degrees = np.bincount(edges.ravel(), minlength=len(names))
    if degrees.max(initial=0) <= MAX_NEIGHBORS:
        return
    fault = f"node {names[int(degrees.argmax())]} has {degrees.max()} links in range"
    cure = "list fewer links"
    if site.radius is not None and site.positions is not None:
        cure = "use a smaller --radius"
        _, firsts, counts = np.unique(site.positions, axis=0, return_index=True, return_counts=True)
        if counts.max() - 1 > MAX_NEIGHBORS:
            first = names[firsts[counts.argmax()]]
            fault = f"{counts.max()} nodes share one place, that of {first}, so no radius helps"
            cure = "give them their own positions"
    raise InputError(
        f"{fault}. A node holds at most {MAX_NEIGHBORS} links: {cure}, or use --weights measured"
    )


def _too_wide(instance: Instance, numbers: Floats, kind: str, small: float) -> str:
    first, second = (instance.names[end] for end in instance.edges[numbers.argmax()])
    largest, which = numbers.max(), f"{first}–{second}"
    if kind == "cost" and (opening := instance.center_costs) is not None:
        node = int(np.where(np.isfinite(opening), opening, 0).argmax())
        if largest < opening[node] < np.inf:
            largest, which = opening[node], f"the center cost of {instance.names[node]}"
    return (
        f"the {kind}s span more than a node can hold: beside {which}, at {largest:.3g}, a {kind} "
        f"of {small:.3g} is lost in rounding. Nodes cannot tell such links apart, and the gap "
        "does not show it"
    )


def _checked_faults(site: Site, scenario: Scenario) -> tuple[Fault, ...]:
    """The faults in order of time, under the site's own spelling of each name."""
    checked = []
    running: dict[str, bool] = {}
    for fault in sorted(scenario.faults):
        option = f"--{fault.kind} {fault.node}@{fault.at_s:g}"
        node = spelled(site, fault.node, option)
        _check_in_time(scenario, fault.at_s, option)
        if fault.kind == "join" and running.get(node):
            raise InputError(f"{option}: that node is already running by then")
        if fault.kind == "kill" and running.get(node) is False:
            raise InputError(f"{option}: that node is already dead by then")
        running[node] = fault.kind != "kill"
        checked.append(replace(fault, node=node))
    return tuple(checked)


def _checked_jams(site: Site, scenario: Scenario) -> tuple[Jam, ...]:
    checked = []
    for jam in sorted(scenario.jams, key=lambda jam: jam.at_s):
        option = f"--jam {jam}"
        node = None if jam.node is None else spelled(site, jam.node, option)
        _check_in_time(scenario, jam.at_s, option)
        checked.append(replace(jam, node=node))
    return tuple(checked)


def spelled(site: Site, name: str, option: str) -> str:
    """The site's own spelling of a name that the user gave in `option`."""
    if (node := find_node(site.instance.names, name)) is None:
        raise InputError(f"{option}: {site.name} has no node of that name")
    return site.instance.names[node]


def _check_in_time(scenario: Scenario, at_s: float, option: str) -> None:
    if scenario.duration_s is not None and at_s >= scenario.duration_s:
        raise InputError(f"{option}: the run ends at {scenario.duration_s:g} s (--duration)")


def late_joiners(faults: Sequence[Fault]) -> set[str]:
    """The nodes that stay off at the start, because the first thing that they do is join."""
    first = {fault.node: fault.kind for fault in sorted(faults, reverse=True)}
    return {node for node, kind in first.items() if kind == "join"}
