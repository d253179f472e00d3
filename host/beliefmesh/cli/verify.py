"""`beliefmesh verify`."""

from typing import Annotated

import typer

from beliefmesh.cli import options, output
from beliefmesh.scenario import DEFAULT_TIME_LIMIT_S

Tolerance = Annotated[
    float | None,
    typer.Option(metavar="F", help="The gap that still passes.", show_default="the run's own"),
]


def verify(
    path: options.RunPath,
    tolerance: Tolerance = None,
    time_limit: options.TimeLimit = DEFAULT_TIME_LIMIT_S,
    network: options.Network = None,
    as_json: options.Json = False,
) -> None:
    """Check what the nodes of a run chose against the optimum.

    Example: beliefmesh verify runs/monday --tolerance 0.01
    """
    from beliefmesh.runs import open_run, verify_run

    output.finish(verify_run(open_run(path, network), tolerance, time_limit), as_json)
