"""`beliefmesh collect`."""

from pathlib import Path
from typing import Annotated

import typer

from beliefmesh.cli import board_options, options
from beliefmesh.scenario import DEFAULT_TIME_LIMIT_S

Out = Annotated[Path, typer.Option(metavar="DIR", help="The run folder to start or add to.")]
FleetPath = Annotated[
    Path | None,
    typer.Option(
        "--fleet",
        metavar="FILE",
        help="The fleet file, which says what boards to expect.",
        show_default=f"{board_options.DEFAULT_FLEET}, if it exists",
    ),
]


def collect(
    out: Out,
    ports: board_options.Ports = None,
    fleet_path: FleetPath = None,
    time_limit: options.TimeLimit = DEFAULT_TIME_LIMIT_S,
) -> None:
    """Add the attached boards' logs to a run folder, and verify it once all are there.

    Example: beliefmesh collect --out runs/greenhouse
    """
    from beliefmesh.boards.fleet.file import load_fleet
    from beliefmesh.cli.collecting import collect_logs
    from beliefmesh.verdict.judge import require_time_limit

    require_time_limit(time_limit)
    if fleet_path is None and board_options.DEFAULT_FLEET.exists():
        fleet_path = board_options.DEFAULT_FLEET
    collect_logs(out, ports, load_fleet(fleet_path) if fleet_path else None, time_limit)
