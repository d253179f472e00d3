"""Which boards of a fleet are gateways, and which are on batteries.

A board's own line says so. A node of the site that has no board yet waits in a list of that
name in `[settings]`, and its board takes the role over when it comes.
"""

from dataclasses import replace
from typing import Any

from beliefmesh.boards.fleet.file import Fleet, Member
from beliefmesh.errors import InputError
from beliefmesh.plan import Plan
from beliefmesh.sites.names import identity
from beliefmesh.sites.notices import listed

ROLES = ("gateway", "battery")


def named(fleet: Fleet) -> dict[str, list[str]]:
    """The nodes in each role. Without a site, a name means nothing until a board has it."""
    found = {}
    for role in ROLES:
        found[role] = [member.name for member in fleet.boards.values() if getattr(member, role)]
        for name in getattr(fleet.settings, role) or ():
            if member := _member(fleet, name):
                found[role].append(member.name)
            elif fleet.site:
                found[role].append(name)
    return found


def hand_over(fleet: Fleet) -> None:
    """Move each role from `[settings]` to its board's line, if there is one."""
    waiting: dict[str, Any] = {}
    for role in ROLES:
        left = []
        for name in dict.fromkeys(getattr(fleet.settings, role) or ()):
            if member := _member(fleet, name):
                setattr(member, role, True)
            elif fleet.site:
                left.append(name)
            else:
                known = listed([member.name for member in fleet.boards.values()])
                raise InputError(
                    f"--{role} {name}: no board has that name or MAC. With those that are "
                    f"attached, {fleet.path} has {known}"
                )
        waiting[role] = left or None
    fleet.settings = replace(fleet.settings, **waiting)


def why_all_are_needed(plan: Plan) -> list[str]:
    """What goes wrong while boards in the field know nothing of the roles."""
    routes = "before the fleet had a gateway neither publishes nor relays readings"
    sleepers = "before the fleet had a battery node keeps no place for one that sleeps"
    faults = (routes, plan.gateways), (sleepers, plan.batteries)
    return [f"a board that was last deployed {fault}" for fault, applies in faults if applies]


def _member(fleet: Fleet, name: str) -> Member | None:
    wanted = identity(name)
    boards = fleet.boards.items()
    return next((each for mac, each in boards if wanted in (identity(each.name), mac)), None)
