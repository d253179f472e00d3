"""`beliefmesh boards`."""

import json
from typing import TYPE_CHECKING, Annotated, Any

import typer

from beliefmesh import feedback
from beliefmesh.api.options import RUN, only
from beliefmesh.cli import output
from beliefmesh.cli.options import with_flags
from beliefmesh_core import VERSION

if TYPE_CHECKING:
    from beliefmesh.boards.serial.attached import Attached

_COLUMNS = {
    "port": "port",
    "chip": "chip",
    "mac": "MAC",
    "micropython": "MicroPython",
    "beliefmesh": "beliefmesh",
    "name": "name",
}


@with_flags(only(RUN, "port"))
def boards(
    as_json: Annotated[bool, typer.Option("--json", help="Print the list as JSON.")] = False,
    **options: Any,
) -> None:
    """List the attached boards. Each is stopped for a moment, and then restarts.

    Example: beliefmesh boards --port rfc2217://shed:4000
    """
    from beliefmesh.boards.serial.attached import attach
    from beliefmesh.boards.serial.parallel import raise_any

    with attach(options["port"]) as (found, faults):
        rows = [_row(board) for board in found]
    if as_json:
        print(json.dumps({"format": 1, "boards": rows, "problems": list(map(str, faults))}))
    elif rows:
        output.table(
            [list(_COLUMNS.values()), *([row[k] or "-" for k in _COLUMNS] for row in rows)]
        )
    for board in found:
        if board.identity.firmware not in (None, VERSION):
            feedback.warn(
                f"{board.connection.label} runs beliefmesh {board.identity.firmware}, and this is "
                f"{VERSION}. Run `beliefmesh deploy`, so that all boards run the same."
            )
        if not board.identity.has_espnow:
            feedback.warn(f"{board.connection.label} has no espnow. See `beliefmesh flash`.")
    raise_any(faults)


def _row(board: "Attached") -> dict[str, str | None]:
    return {
        "port": board.connection.port,
        "chip": board.identity.chip,
        "mac": board.identity.mac.hex(":"),
        "micropython": board.micropython,
        "beliefmesh": board.identity.firmware,
        "name": board.name,
    }
