"""The steps of `collect`."""

import threading
from pathlib import Path
from typing import Any

from beliefmesh.boards.fleet.collect import Collection, fetch_log
from beliefmesh.boards.fleet.file import Fleet
from beliefmesh.boards.fleet.plan import board_settings, plan_fleet
from beliefmesh.boards.serial.discovery import choose_ports
from beliefmesh.boards.serial.problems import BoardError
from beliefmesh.cli import output
from beliefmesh.cli.attached import Attached, attach, labels
from beliefmesh.cli.deploying import fleet_site
from beliefmesh.cli.each_board import Report, each_board, raise_any
from beliefmesh.cli.finish import make_run
from beliefmesh.errors import InputError
from beliefmesh.runs.layout import Kind
from beliefmesh.sites.notices import listed
from beliefmesh.sites.site import Site
from beliefmesh_core import VERSION


def collect_logs(
    out: Path, ports: list[str] | None, fleet: Fleet | None, time_limit: float
) -> None:
    collection = Collection(out)
    site, planned = _intended(fleet)
    members = fleet.boards if fleet else {}
    expected = {mac: member.name for mac, member in members.items() if member.deployed}
    writing = threading.Lock()

    def fetch(board: Attached, report: Report) -> int:
        mac, label = board.identity.mac, board.connection.label
        if fleet and mac not in members:
            raise BoardError(
                f"{label}: {mac.hex(':')} is not in {fleet.path}. Name its own fleet with --fleet."
            )
        log = fetch_log(board.connection, report)
        name = members[mac].name if fleet else board.name or mac.hex(":")
        with writing:
            kind: Kind = "virtual" if board.identity.chip == "virtual" else "physical"
            collection.expect(expected | {mac: name}, kind, site)
            collection.add(mac, log)
        return len(log)

    with attach(choose_ports(ports)) as (boards, faults):
        fetched, failures = each_board(labels(boards), "fetching", fetch)
    for board, size in fetched.items():
        label = board.connection.label
        output.stdout.print(output.plain(f"{label}: {size:,} bytes of log"))
        if board.identity.firmware != VERSION:
            output.warn(
                f"{label} runs beliefmesh {board.identity.firmware}, and this is {VERSION}. "
                "Its log can be verified; run `beliefmesh deploy` before it goes back."
            )
        elif board.settings != planned.get(board.identity.mac, board.settings):
            output.warn(
                f"{label} has other settings than the fleet file and its site now give. "
                "Run `beliefmesh deploy` before it goes back."
            )
    raise_any(faults + failures)
    if missing := collection.missing():
        count = f"{len(collection.names) - len(missing)} of {len(collection.names)}"
        output.stdout.print(output.plain(f"{out}: {count} logs; still to fetch: {listed(missing)}"))
    elif fleet:
        make_run(lambda _: None, out=out, overwrite=True, time_limit=time_limit)
    else:
        count = output.counted(len(collection.names), "log")
        output.stdout.print(
            output.plain(f"{out}: {count}. After the last, run `beliefmesh verify`.")
        )


def _intended(fleet: Fleet | None) -> tuple[Site | None, dict[bytes, dict[str, Any]]]:
    """The site to judge on, and each board's settings. Logs are worth fetching without either."""
    if fleet is None:
        return None, {}
    try:
        plan = plan_fleet(fleet, fleet_site(fleet))
        return plan.site if fleet.site else None, board_settings(fleet, plan)
    except InputError as problem:
        output.warn(f"{problem}. Going on without the site.")
        return None, {}
