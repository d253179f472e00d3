"""The steps of `deploy`. All that can be checked without a board is checked first."""

from beliefmesh.boards.fleet import network_key
from beliefmesh.boards.fleet.deployment import Deployment, start
from beliefmesh.boards.fleet.file import Fleet
from beliefmesh.boards.fleet.plan import board_settings, enroll, node_macs, plan_fleet
from beliefmesh.boards.images.firmware import read_app
from beliefmesh.boards.install import Installed, Job, install
from beliefmesh.boards.serial.discovery import choose_ports
from beliefmesh.cli import output
from beliefmesh.cli.attached import Attached, attach, labels
from beliefmesh.cli.each_board import Report, each_board, raise_any
from beliefmesh.cli.site import open_site
from beliefmesh.cli.table import print_table
from beliefmesh.errors import InputError
from beliefmesh.plan import Plan
from beliefmesh.sites.geometry import DEFAULT_EXPONENT
from beliefmesh.sites.notices import listed
from beliefmesh.sites.site import Site


def deploy_fleet(
    fleet: Fleet, ports: list[str] | None, *, replace_main: bool, new_key: bool
) -> None:
    site = fleet_site(fleet)
    plan_fleet(fleet, site)
    app = None if fleet.settings.app is None else read_app(fleet.locate(fleet.settings.app))
    key = None if new_key else network_key.read_key(fleet)
    with attach(choose_ports(ports)) as (boards, faults):
        # A site's names go out in the order of the ports, which a silent port would shift.
        if not boards or (site and any(b.identity.mac not in fleet.boards for b in boards)):
            raise_any(faults)
        try:
            plan = _enroll(fleet, site, boards)
            settings = board_settings(fleet, plan)
        except InputError as problem:
            raise_any([*faults, problem])
        deployment = Deployment(fleet, settings, key or _make_key(fleet), app)
        installed, failures = _install(deployment, boards, replace_main)
    _summarize(installed, deployment, plan)
    raise_any(faults + failures)


def fleet_site(fleet: Fleet) -> Site | None:
    if (source := fleet.site) is None:
        return None
    return open_site(
        fleet.locate(source.path),
        source.radius,
        DEFAULT_EXPONENT if source.exponent is None else source.exponent,
        source.trace_channel,
        source.encoding,
        source.sheet,
        source.decimal,
    )


def _enroll(fleet: Fleet, site: Site | None, boards: list[Attached]) -> Plan:
    known = set(fleet.boards)
    enroll(fleet, site, {board.identity.mac: board.connection.port for board in boards})
    plan = plan_fleet(fleet, site)
    fleet.save()
    for board in boards:
        mac, earlier_name = board.identity.mac, board.name
        board.connection.name = fleet.boards[mac].name
        if mac in known:
            continue
        place = f"{board.connection.port} ({mac.hex(':')})"
        output.note(f"{place} is new, and named {board.name}")
        if board.in_the_field and board.settings.get("network") != fleet.network:
            output.warn(
                f"{place} was {earlier_name} of another fleet, and now leaves it. If that was not "
                "meant, deploy it again with that fleet's file as --fleet"
            )
    return plan


def _make_key(fleet: Fleet) -> bytes:
    key = network_key.new_key()
    network_key.write_key(fleet, key)
    output.note(
        f"The network's key is in {network_key.key_path(fleet)}. Keep it, and keep it secret."
    )
    return key


def _install(
    deployment: Deployment, boards: list[Attached], replace_main: bool
) -> tuple[dict[Attached, Installed], list[InputError]]:
    def install_one(board: Attached, report: Report) -> Installed:
        mac = board.identity.mac
        settings, key, app = deployment.settings[mac], deployment.key, deployment.app
        installed = install(
            Job(board.connection, board.identity, settings, key, app),
            replace_main=replace_main,
            progress=lambda _, done, total: report(done / (total or 1)),
        )
        start(board.connection)
        deployment.fleet.boards[mac].deployed = deployment.fingerprint(mac)
        return installed

    try:
        return each_board(labels(boards), "deploying", install_one)
    finally:
        deployment.fleet.save()


def _summarize(installed: dict[Attached, Installed], deployment: Deployment, plan: Plan) -> None:
    fleet = deployment.fleet
    rows = [["name", "port", "MAC", "files"]]
    for board, outcome in installed.items():
        form = "bytecode" if outcome.bytecode else "source"
        files = f"{outcome.written} written, {outcome.unchanged} unchanged, as {form}"
        rows.append([str(board.name), board.connection.port, board.identity.mac.hex(":"), files])
        if outcome.kept_main:
            output.note(f"{board.connection.label}: its own main.py is now {outcome.kept_main}")
    if installed:
        print_table(rows)
    behind = deployment.behind()
    current = f"{len(fleet.boards) - len(behind)} of {output.counted(len(fleet.boards), 'board')}"
    output.stdout.print(output.plain(f"{fleet.path}: {current} up to date"))
    if behind:
        output.warn(f"still to deploy: {listed(behind)}. Attach them and run `beliefmesh deploy`.")
    macs = zip(plan.names, node_macs(fleet, plan), strict=True)
    if unseen := [name for name, mac in macs if mac not in fleet.boards]:
        output.warn(f"no board yet for {listed(unseen)}. Attach more and run `beliefmesh deploy`.")
    if network_key.others_may_read(fleet):
        output.warn(f"others may read {network_key.key_path(fleet)}. Run `chmod 600` on it.")
