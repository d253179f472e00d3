"""`beliefmesh deploy`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import beliefmesh
from beliefmesh import feedback
from beliefmesh.api.options import DEPLOY
from beliefmesh.cli import output
from beliefmesh.cli.options import with_flags
from beliefmesh.errors import BoardsFailed
from beliefmesh.wording import counted

if TYPE_CHECKING:
    from beliefmesh.api.deploy import Deployed

SitePath = Annotated[
    Path | None,
    typer.Argument(
        metavar="[SITE]",
        help="Names the nodes and gives their weights.",
        show_default="the fleet's; with none, the boards measure the radio",
    ),
]


@with_flags(DEPLOY)
def deploy(site: SitePath = None, **options: Any) -> None:
    """Set up the attached boards to run by themselves, as members of a fleet.

    Example: beliefmesh deploy -b 2 --connect --app thermometer.py
    """
    try:
        _summarize(beliefmesh.deploy(site, **options), options["fleet"])
    except BoardsFailed as failure:
        if failure.done:
            _summarize(failure.done, options["fleet"])
        raise


def _summarize(done: "Deployed", fleet: Path) -> None:
    from beliefmesh.sites.notices import listed

    rows = [["name", "port", "MAC", "files"]]
    for name, port, mac, files in done.boards:
        form = "bytecode" if files.bytecode else "source"
        counts = f"{files.written} written, {files.unchanged} unchanged, as {form}"
        rows.append([name, port, mac, counts])
    if done.boards:
        output.table(rows)
    current = f"{len(done.members) - len(done.behind)} of {counted(len(done.members), 'board')}"
    output.say(f"{fleet}: {current} up to date")
    again = "and run `beliefmesh deploy`."
    if done.behind:
        feedback.warn(f"still to deploy: {listed(done.behind)}. Attach them {again}")
    if done.without_board:
        feedback.warn(f"no board yet for {listed(done.without_board)}. Attach more {again}")
