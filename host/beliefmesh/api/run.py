"""`beliefmesh.run`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from beliefmesh import feedback
from beliefmesh.api.load_site import AnyPath, open_site
from beliefmesh.api.options import RUN, BoardOptions, RecordingOptions, takes
from beliefmesh.api.recording import make_run, scenario_of
from beliefmesh.boards.fleet import network_key
from beliefmesh.boards.fleet.file import Fleet, Member, load_fleet
from beliefmesh.boards.fleet.plan import plan_fleet
from beliefmesh.boards.images.firmware import read_app
from beliefmesh.boards.serial.attached import Attached, attach
from beliefmesh.boards.serial.parallel import raise_any
from beliefmesh.boards.testbed.attached import Setup, assign, run_on_boards
from beliefmesh.boards.testbed.virtual import run_virtual
from beliefmesh.energy import EnergyModel
from beliefmesh.errors import InputError
from beliefmesh.plan import make_plan
from beliefmesh.result import Result
from beliefmesh.scenario import Scenario
from beliefmesh.sites.options import SiteOptions
from beliefmesh.sites.site import Site


@takes(RUN)
def run(site: Site | AnyPath | None = None, **options: Any) -> Result:
    """Install on attached or virtual boards, let them form a network, and verify it.

    Without a site, the attached boards measure their radio.
    """
    boards = BoardOptions.of(options)
    scenario = scenario_of(options, app=boards.app is not None)
    if boards.virtual and (boards.port or boards.fleet):
        other = "--port" if boards.port else "--fleet"
        raise InputError(f"--virtual and {other} exclude each other")
    for keyword in ("play_trace", "burst", "jam"):
        if options[keyword] and not boards.virtual:
            flag = RUN[keyword].flag
            raise InputError(f"{flag} needs --virtual: attached boards hear their own radio")
    of_a_site = [each.flag for each in SiteOptions.of(options).changed() if not each.default]
    of_a_site += ["--virtual"] if boards.virtual else []
    of_a_site += ["--weights given"] if scenario.weights == "given" else []
    if site is None and of_a_site:
        raise InputError(f"{of_a_site[0]} needs a SITE")
    loaded = None if site is None else open_site(site, options)
    source = read_app(boards.app) if boards.app else None
    setup = Setup(app=source, replace_main=boards.replace_main, overwrite=options["overwrite"])
    plan = make_plan(loaded, scenario) if loaded else None
    feedback.warn_ahead(plan.reach_warnings if plan else ())

    def record(folder: Path) -> None:
        if boards.virtual and plan:
            run_virtual(plan, folder, setup)
        else:
            _on_desk(loaded, scenario, folder, setup, boards)

    # An application's readings are in the folder.
    return make_run(
        record, RecordingOptions.of(options), EnergyModel.of(options), keep=scenario.app
    )


def _on_desk(
    site: Site | None, scenario: Scenario, folder: Path, setup: Setup, boards: BoardOptions
) -> None:
    members: dict[bytes, Member] = {}
    if boards.fleet:
        fleet = load_fleet(boards.fleet)
        if (key := network_key.read_key(fleet)) is None:
            raise InputError(f"{boards.fleet}: this fleet has no key yet; `deploy` makes one")
        members, setup = fleet.boards, replace(setup, key=key, network=fleet.network)
        setup = replace(setup, own_settings={mac: m.own_settings() for mac, m in members.items()})
        scenario = replace(scenario, tx_power=scenario.tx_power or fleet.settings.tx_power)
    plan = make_plan(site, scenario) if site else None
    if plan and plan.measured:
        feedback.note(
            f"The boards measure their own radio, so {plan.site.name} only names them. "
            "--weights given imposes its links."
        )
    with attach(boards.port) as (attached, faults):
        raise_any(faults)
        plan = plan or make_plan(_site_of(attached, members), replace(scenario, weights="measured"))
        names = {mac: member.name for mac, member in members.items()}
        nodes = assign(plan, [(each.connection, each.identity) for each in attached], names)
        roles = {found.mac: name for (_, found), name in zip(nodes, plan.names, strict=True)}
        _introduce(attached, roles)
        run_on_boards(plan, nodes, folder, setup)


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
            feedback.note(f"{board} is not needed")
        else:
            feedback.note(board if role == each.identity.mac.hex(":") else f"{board} runs {role}")
        if role is not None and each.in_the_field:
            feedback.warn(
                f"{board} was deployed as {each.name}. This run replaces its settings, but keeps "
                "its log: deploy it again before it goes back into the field"
            )
