"""`beliefmesh watch`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import beliefmesh
from beliefmesh.api.options import WATCH
from beliefmesh.cli import output
from beliefmesh.cli.options import Json, with_flags

Out = Annotated[Path, typer.Option(metavar="DIR", help="The run folder to start or carry on in.")]


@with_flags(WATCH)
def watch(out: Out, as_json: Json = False, **options: Any) -> None:
    """Keep the readings that reach the gateways, and judge the whole site as it runs.

    Example: beliefmesh watch --port /dev/ttyUSB0 --out runs/orchard --mqtt mqtt://localhost
    """
    from beliefmesh.gateway import table
    from beliefmesh.runs.status import read_status

    result = beliefmesh.watch(out, **options)
    if not as_json and (status := read_status(out)):
        output.table(table.rows(status))
    output.finish(result, as_json)
