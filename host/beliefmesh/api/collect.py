"""`beliefmesh.collect`."""

import threading
from dataclasses import dataclass
from typing import Any

from beliefmesh import feedback
from beliefmesh.api.deploy import fleet_site
from beliefmesh.api.load_site import AnyPath
from beliefmesh.api.options import COLLECT, DEFAULT_FLEET, RecordingOptions, as_path, takes
from beliefmesh.api.recording import make_run
from beliefmesh.boards.fleet.collect import Collection, fetch_log
from beliefmesh.boards.fleet.file import Fleet, load_fleet
from beliefmesh.boards.fleet.plan import board_settings, plan_fleet
from beliefmesh.boards.serial.attached import Attached, attach, labels
from beliefmesh.boards.serial.parallel import Report, each_board, raise_any
from beliefmesh.boards.serial.problems import BoardError
from beliefmesh.energy import EnergyModel
from beliefmesh.errors import InputError
from beliefmesh.result import Result
from beliefmesh.runs.layout import Kind
from beliefmesh.sites.site import Site
from beliefmesh_core import VERSION


@dataclass
class Collected:
    fetched: dict[str, int]
    """The bytes of log from each board of this visit, by its name and port."""
    expected: list[str]
    missing: list[str]
    """Those of the expected boards that are still to be fetched.

    A fleet's battery nodes are not waited for, since their centers' logs tell of them."""
    result: Result | None = None
    """The verdict, once a fleet's logs are all there."""


@takes(COLLECT)
def collect(out: AnyPath, **options: Any) -> Collected:
    """Add the attached boards' logs to a run folder, and verify it once all are there."""
    fleet_path = options["fleet"] or (DEFAULT_FLEET if DEFAULT_FLEET.exists() else None)
    fleet = load_fleet(fleet_path) if fleet_path else None
    collection = Collection(as_path(out, "a run folder"))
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

    with attach(options["port"]) as (boards, faults):
        fetched, failures = each_board(labels(boards), "fetching", fetch)
    for board in fetched:
        label = board.connection.label
        if board.identity.firmware != VERSION:
            feedback.warn(
                f"{label} runs beliefmesh {board.identity.firmware}, and this is {VERSION}. "
                "Its log can be verified; run `beliefmesh deploy` before it goes back."
            )
        elif board.settings != planned.get(board.identity.mac, board.settings):
            feedback.warn(
                f"{label} has other settings than the fleet file and its site now give. "
                "Run `beliefmesh deploy` before it goes back."
            )
    sizes = {board.connection.label: size for board, size in fetched.items()}
    asleep = {collection.names.get(mac) for mac, own in planned.items() if own.get("battery")}
    missing = [name for name in collection.missing() if name not in asleep]
    unfetched = set(collection.missing()) - set(missing)
    done = Collected(sizes, [n for n in collection.names.values() if n not in unfetched], missing)
    raise_any(faults + failures, done)
    if fleet and not done.missing:
        judged = RecordingOptions.of(options, out=collection.folder, overwrite=True)
        done.result = make_run(lambda _: None, judged, EnergyModel.of(options))
    return done


def _intended(fleet: Fleet | None) -> tuple[Site | None, dict[bytes, dict[str, Any]]]:
    """The site to judge on, and each board's settings. Logs are worth fetching without either."""
    if fleet is None:
        return None, {}
    try:
        plan = plan_fleet(fleet, fleet_site(fleet))
        return plan.site if fleet.site else None, board_settings(fleet, plan)
    except InputError as problem:
        feedback.warn(f"{problem}. Going on without the site.")
        return None, {}
