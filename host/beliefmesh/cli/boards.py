"""`beliefmesh boards`."""

import json
from typing import TYPE_CHECKING, Annotated

import typer

from beliefmesh.cli import board_options, output
from beliefmesh_core import VERSION

if TYPE_CHECKING:
    from beliefmesh.cli.attached import Attached

_COLUMNS = {
    "port": "port",
    "chip": "chip",
    "mac": "MAC",
    "micropython": "MicroPython",
    "beliefmesh": "beliefmesh",
    "name": "name",
}


def boards(
    ports: board_options.Ports = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the list as JSON.")] = False,
) -> None:
    """List the attached boards. Each is stopped for a moment, and then restarts.

    Example: beliefmesh boards --port rfc2217://shed:4000
    """
    from beliefmesh.boards.serial.discovery import choose_ports
    from beliefmesh.cli.attached import attach
    from beliefmesh.cli.each_board import raise_any
    from beliefmesh.cli.table import print_table

    with attach(choose_ports(ports)) as (found, faults):
        rows = [_row(board) for board in found]
    if as_json:
        print(json.dumps({"format": 1, "boards": rows, "problems": list(map(str, faults))}))
    elif rows:
        print_table([list(_COLUMNS.values()), *([row[k] or "-" for k in _COLUMNS] for row in rows)])
    for board in found:
        if board.identity.firmware not in (None, VERSION):
            output.warn(
                f"{board.connection.label} runs beliefmesh {board.identity.firmware}, and this is "
                f"{VERSION}. Run `beliefmesh deploy`, so that all boards run the same."
            )
        if not board.identity.has_espnow:
            output.warn(f"{board.connection.label} has no espnow. See `beliefmesh flash`.")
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
