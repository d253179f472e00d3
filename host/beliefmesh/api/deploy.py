"""`beliefmesh.deploy`."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

from beliefmesh import feedback
from beliefmesh.api.load_site import AnyPath, open_site
from beliefmesh.api.options import DEPLOY, KEPT, DeployOptions, as_path, takes
from beliefmesh.boards.fleet import network_key, roles
from beliefmesh.boards.fleet.deployment import Deployment, start
from beliefmesh.boards.fleet.file import Fleet, load_fleet
from beliefmesh.boards.fleet.plan import board_settings, enroll, node_macs, plan_fleet
from beliefmesh.boards.fleet.settings import FleetSettings
from beliefmesh.boards.images.firmware import read_app
from beliefmesh.boards.install import Installed, Job, install_all
from beliefmesh.boards.serial.attached import Attached, attach
from beliefmesh.boards.serial.parallel import raise_any
from beliefmesh.errors import InputError
from beliefmesh.plan import Plan
from beliefmesh.sites.options import SiteOptions
from beliefmesh.sites.site import Site


class DeployedBoard(NamedTuple):
    name: str
    port: str
    mac: str
    files: Installed


@dataclass(frozen=True)
class Deployed:
    boards: list[DeployedBoard]
    """Those that were set up just now, and whose nodes run."""
    members: list[str]
    """The names of all boards in the fleet file."""
    behind: list[str]
    """The members that still have to be deployed."""
    without_board: list[str]
    """The site's nodes that have no board yet."""


@takes(DEPLOY)
def deploy(site: AnyPath | None = None, **options: Any) -> Deployed:
    """Set up the attached boards to run by themselves, as members of a fleet.

    The site, and each option that is left out, stay as the fleet file has them.
    """
    request = DeployOptions.of(options)
    fleet = load_fleet(request.fleet) if request.fleet.exists() else Fleet(request.fleet)
    _amend(fleet, site, {key: options[key] for key in KEPT if options[key] is not None})
    return _deploy(fleet, fleet_site(fleet), request)


def _amend(fleet: Fleet, site: AnyPath | None, given: dict[str, Any]) -> None:
    if "app" in given:
        given["app"] = fleet.relative(Path(given["app"]))
    if site is not None and (path := fleet.relative(as_path(site, "a site"))) != fleet.site:
        fleet.site, fleet.site_options = path, SiteOptions()
    for keyword, each in SiteOptions.options().items():
        if keyword in given and not fleet.site:
            raise InputError(f"{each.flag}: this needs a SITE")
    for role in given.keys() & roles.ROLES:
        given[role] = [*(getattr(fleet.settings, role) or ()), *given[role]]
    fleet.settings = FleetSettings.of(asdict(fleet.settings) | given)
    fleet.site_options = SiteOptions.of(asdict(fleet.site_options) | given)


def _deploy(fleet: Fleet, site: Site | None, request: DeployOptions) -> Deployed:
    for warning in plan_fleet(fleet, site).warnings:
        feedback.warn(warning)
    app = None if fleet.settings.app is None else read_app(fleet.locate(fleet.settings.app))
    key = None if request.new_key else network_key.read_key(fleet)
    with attach(request.port) as (boards, faults):
        # A site's names go out in the order of the ports, which a silent port would shift.
        if not boards or (site and any(b.identity.mac not in fleet.boards for b in boards)):
            raise_any(faults)
        try:
            plan = _enroll(fleet, site, boards)
            settings = board_settings(fleet, plan)
        except InputError as problem:
            raise_any([*faults, problem])
        deployment = Deployment(fleet, settings, key or _make_key(fleet), app)
        installed, failures = _install(deployment, boards, request.replace_main)
    if network_key.others_may_read(fleet):
        feedback.warn(f"others may read {network_key.key_path(fleet)}. Run `chmod 600` on it.")
    behind = deployment.behind()
    if any(each.deployed for each in fleet.boards.values() if each.name in behind):
        for reason in roles.why_all_are_needed(plan):
            feedback.warn(reason)
    macs = zip(plan.names, node_macs(fleet, plan), strict=True)
    done = Deployed(
        [
            DeployedBoard(str(job.board.name), job.board.port, job.identity.mac.hex(":"), files)
            for job, files in installed.items()
        ],
        [member.name for member in fleet.boards.values()],
        behind,
        [name for name, mac in macs if mac not in fleet.boards],
    )
    raise_any(faults + failures, done)
    return done


def fleet_site(fleet: Fleet) -> Site | None:
    return open_site(fleet.locate(fleet.site), asdict(fleet.site_options)) if fleet.site else None


def _enroll(fleet: Fleet, site: Site | None, boards: list[Attached]) -> Plan:
    known = set(fleet.boards)
    enroll(fleet, site, {board.identity.mac: board.connection.port for board in boards})
    roles.hand_over(fleet)
    plan = plan_fleet(fleet, site)
    fleet.save()
    for board in boards:
        mac, earlier_name = board.identity.mac, board.name
        board.connection.name = fleet.boards[mac].name
        if mac in known:
            continue
        place = f"{board.connection.port} ({mac.hex(':')})"
        feedback.note(f"{place} is new, and named {board.name}")
        if board.in_the_field and board.settings.get("network") != fleet.network:
            feedback.warn(
                f"{place} was {earlier_name} of another fleet, and now leaves it. If that was not "
                "meant, deploy it again with that fleet's file as --fleet"
            )
    return plan


def _make_key(fleet: Fleet) -> bytes:
    key = network_key.new_key()
    network_key.write_key(fleet, key)
    feedback.note(
        f"The network's key is in {network_key.key_path(fleet)}. Keep it, and keep it secret."
    )
    return key


def _install(
    deployment: Deployment, boards: list[Attached], replace_main: bool
) -> tuple[dict[Job, Installed], list[InputError]]:
    def see_it_start(job: Job) -> None:
        start(job.board, job.settings)
        mac = job.identity.mac
        deployment.fleet.boards[mac].deployed = deployment.fingerprint(mac)

    settings, key, app = deployment.settings, deployment.key, deployment.app
    jobs = [Job(b.connection, b.identity, settings[b.identity.mac], key, app) for b in boards]
    try:
        return install_all(jobs, replace_main=replace_main, then=see_it_start)
    finally:
        deployment.fleet.save()
