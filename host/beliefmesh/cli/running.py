"""The steps of `run` and `demo`. All that can be checked without a board is checked first."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from beliefmesh.boards.fleet import network_key
from beliefmesh.boards.fleet.file import Fleet, Member, load_fleet
from beliefmesh.boards.fleet.plan import plan_fleet
from beliefmesh.boards.serial import interrupts
from beliefmesh.boards.serial.discovery import choose_ports
from beliefmesh.boards.testbed.attached import Setup, assign, run_on_boards
from beliefmesh.boards.testbed.virtual import run_virtual
from beliefmesh.cli import output
from beliefmesh.cli.attached import Attached, attach
from beliefmesh.cli.each_board import raise_any
from beliefmesh.errors import InputError
from beliefmesh.plan import Plan, make_plan
from beliefmesh.scenario import Scenario
from beliefmesh.sites.site import Site


def on_virtual_boards(plan: Plan, folder: Path, setup: Setup) -> None:
    with interrupts.as_ctrl_c(), output.live_line() as show:
        run_virtual(plan, folder, replace(setup, show=show))


def on_desk(
    site: Site | None,
    scenario: Scenario,
    folder: Path,
    setup: Setup,
    ports: list[str] | None,
    fleet_path: Path | None,
) -> None:
    plan = make_plan(site, scenario) if site else None
    members: dict[bytes, Member] = {}
    if fleet_path:
        fleet = load_fleet(fleet_path)
        if (key := network_key.read_key(fleet)) is None:
            raise InputError(f"{fleet_path}: this fleet has no key yet; `deploy` makes one")
        members, setup = fleet.boards, replace(setup, key=key, network=fleet.network)
    if plan and plan.measured:
        output.note(
            f"The boards measure their own radio, so {plan.site.name} only names them. "
            "--weights given imposes its links."
        )
    with attach(choose_ports(ports)) as (attached, faults):
        raise_any(faults)
        plan = plan or make_plan(_site_of(attached, members), replace(scenario, weights="measured"))
        names = {mac: member.name for mac, member in members.items()}
        nodes = assign(plan, [(each.connection, each.identity) for each in attached], names)
        roles = {found.mac: name for (_, found), name in zip(nodes, plan.names, strict=True)}
        _introduce(attached, roles)
        with output.live_line() as show:
            run_on_boards(plan, nodes, folder, replace(setup, show=show, tell=output.note))


def _site_of(attached: Sequence[Attached], members: Mapping[bytes, Member]) -> Site:
    """A node for each board, under its name in the fleet or else its MAC."""
    macs = [each.identity.mac for each in attached]
    boards = {mac: members.get(mac) or Member(mac.hex(":")) for mac in macs}
    return plan_fleet(Fleet(Path("desk"), boards=boards), None).site


def _introduce(attached: Sequence[Attached], roles: Mapping[bytes, str]) -> None:
    for each in attached:
        role = roles.get(each.identity.mac)
        board = f"{each.connection.port} ({each.identity.mac.hex(':')})"
        if role is None:
            output.note(f"{board} is not needed")
        else:
            output.note(board if role == each.identity.mac.hex(":") else f"{board} runs {role}")
        if role is not None and each.in_the_field:
            output.warn(
                f"{board} was deployed as {each.name}. This run replaces its settings, but keeps "
                "its log: deploy it again before it goes back into the field"
            )
