"""From a fleet and its site to a name and settings for each board."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from beliefmesh.boards.fleet import roles
from beliefmesh.boards.fleet.file import Fleet, Member
from beliefmesh.errors import InputError
from beliefmesh.plan import Plan, make_plan
from beliefmesh.scenario import Scenario
from beliefmesh.sites.names import identity, parse_mac
from beliefmesh.sites.notices import listed
from beliefmesh.sites.site import Site
from beliefmesh_reference.instance import Instance


def enroll(fleet: Fleet, site: Site | None, attached: Mapping[bytes, str]) -> None:
    """Name each new board among `attached`, which maps MACs to ports.

    It becomes the node that has its MAC for a name, or else the first one without a board.
    """
    taken = {identity(member.name) for member in fleet.boards.values()}
    names = site.instance.names if site else ()
    by_mac = {parse_mac(name): name for name in names if identity(name) not in taken}
    candidates: Iterator[str] = iter(names) if site else (f"n{n}" for n in itertools.count(1))
    free = (name for name in candidates if identity(name) not in taken and not parse_mac(name))
    for mac, port in attached.items():
        if mac in fleet.boards:
            continue
        name = by_mac.get(mac) or next(free, None)
        if name is None:
            raise InputError(
                f"{port} ({mac.hex(':')}): the site has no node left for this board. Unplug it, "
                f"add a node to the site, or give it another board's line in {fleet.path}"
            )
        fleet.boards[mac] = Member(name)


def plan_fleet(fleet: Fleet, site: Site | None) -> Plan:
    settings = fleet.settings
    if site is None and settings.weights == "given":
        raise InputError("given weights come from a site: name one, or pass --weights measured")
    weights = settings.weights or (None if site else "measured")
    options = asdict(settings) | roles.named(fleet)
    scenario = Scenario.of(options, weights=weights, app=settings.app is not None)
    if site is None:
        return make_plan(_site_of_names(fleet), scenario)
    _check_members(fleet, site)
    return make_plan(site, scenario)


def node_macs(fleet: Fleet, plan: Plan) -> list[bytes | None]:
    """The MAC of each node of the plan, or None where it has no board yet."""
    enrolled = {identity(member.name): mac for mac, member in fleet.boards.items()}
    macs = [enrolled.get(identity(name)) for name in plan.names]
    for node, name in enumerate(plan.names):
        if macs[node] is None and (own := parse_mac(name)) not in fleet.boards:
            macs[node] = own
    return macs


def board_settings(fleet: Fleet, plan: Plan) -> dict[bytes, dict[str, Any]]:
    """Each board's settings file, by MAC. Given weights need the MAC of every neighbor."""
    macs = node_macs(fleet, plan)
    missing = [name for name, mac in zip(plan.names, macs, strict=True) if mac is None]
    if missing and not plan.measured:
        raise InputError(
            f"too few boards for the site: {plan.site.name} has {len(macs)} nodes, and there is "
            f"no board yet for {listed(missing)}. Given weights need every neighbor's MAC, so "
            f"nothing was installed, but {fleet.path} now lists the boards seen so far. Attach "
            "the next ones and deploy again, or pass --weights measured"
        )
    known = [mac or b"" for mac in macs]
    return {
        mac: plan.settings(node, known, fleet.network)
        | {"log_to": fleet.settings.log_to}
        | fleet.boards[mac].own_settings()
        for node, mac in enumerate(known)
        if mac in fleet.boards
    }


def _site_of_names(fleet: Fleet) -> Site:
    members = list(fleet.boards.values())
    instance = Instance(tuple(member.name for member in members), np.empty((0, 2), dtype=np.int64))
    costs = {
        node: math.inf if member.can_be_center is False else member.center_cost
        for node, member in enumerate(members)
    }
    stated = {node: float(cost) for node, cost in costs.items() if cost is not None}
    return Site(fleet.path.stem, instance, stated_center_costs=stated)


def _check_members(fleet: Fleet, site: Site) -> None:
    nodes = {identity(name) for name in site.instance.names}
    for mac, member in fleet.boards.items():
        place = f"{fleet.path}, board {mac.hex(':')}"
        if identity(member.name) not in nodes:
            raise InputError(
                f"{place}: {site.name} has no node {member.name}. "
                "Give the board a node's name there, or delete its line"
            )
        if member.center_cost is not None or member.can_be_center is not None:
            raise InputError(f"{place}: with a site, center_cost and can_be_center go in the site")
